//! The flags, each with its variable.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use clap::builder::BoolishValueParser;

use super::workspace;
use crate::library::Caps;
use crate::project;
use crate::server::{self, ToolSelection};

#[derive(Args)]
pub(super) struct Flags {
    /// The workspace [default: the current folder]
    #[arg(long, global = true, value_name = "DIR", env = "PROMPTS_MCP_ROOT")]
    root: Option<PathBuf>,
    /// One more folder of prompts; repeatable, and the first wins
    #[arg(long, global = true, value_name = "DIR", env = "PROMPTS_MCP_PROMPTS")]
    prompts: Vec<PathBuf>,
    /// Serve only prompts_data/ and the --prompts folders, with no workflow
    #[arg(long, global = true, env = "PROMPTS_MCP_NO_DEFAULTS", value_parser = BoolishValueParser::new())]
    no_defaults: bool,
    /// Which prompts get a tool of their own
    #[arg(long, global = true, env = "PROMPTS_MCP_TOOLS", default_value = "catalog")]
    tools: ToolSelection,
    /// List no tool that writes, and write nothing
    #[arg(long, global = true, env = "PROMPTS_MCP_READ_ONLY", value_parser = BoolishValueParser::new())]
    read_only: bool,
    /// Refuse a step that is not ready, in place of a warning
    #[arg(long, global = true, env = "PROMPTS_MCP_ENFORCE_ORDER", value_parser = BoolishValueParser::new())]
    enforce_order: bool,
    /// List the artifacts inside the workspace as resources
    #[arg(long, global = true, env = "PROMPTS_MCP_EXPOSE_ARTIFACTS", value_parser = BoolishValueParser::new())]
    expose_artifacts: bool,
    /// Give prompt tools an output schema, {id, text}
    #[arg(long, global = true, env = "PROMPTS_MCP_STRUCTURED_PROMPTS", value_parser = BoolishValueParser::new())]
    structured_prompts: bool,
    /// Cap on a returned text
    #[arg(long, global = true, value_name = "N", env = "PROMPTS_MCP_MAX_PAYLOAD_BYTES", default_value = "1000000")]
    max_payload_bytes: NonZeroUsize,
    /// Cap on one argument's value [default: the payload cap]
    #[arg(long, global = true, value_name = "N", env = "PROMPTS_MCP_MAX_ARGUMENT_BYTES")]
    max_argument_bytes: Option<NonZeroUsize>,
    /// Entries on a list's page
    #[arg(long, global = true, value_name = "N", env = "PROMPTS_MCP_PAGE_SIZE", default_value = "10000")]
    page_size: NonZeroUsize,
}

impl Flags {
    pub(super) fn project(&self) -> Result<project::Options, String> {
        if std::env::var_os("PROMPTS_MCP_STATE_KEY").is_some_and(|key| !key.is_empty()) {
            return Err("This build cannot encrypt the state. Unset PROMPTS_MCP_STATE_KEY.".into());
        }
        let workspace = workspace::choose(self.root.as_deref())?;
        Ok(project::Options {
            root: workspace.root,
            prompt_folders: self
                .prompts
                .iter()
                .map(|folder| workspace::absolute(folder, "--prompts"))
                .collect::<Result<_, _>>()?,
            no_defaults: self.no_defaults,
            read_only: self.read_only || !workspace.can_store,
            enforce_order: self.enforce_order,
            caps: Caps {
                payload: self.max_payload_bytes.get(),
                argument: self.max_argument_bytes.unwrap_or(self.max_payload_bytes).get(),
            },
        })
    }

    pub(super) fn server(&self) -> server::Options {
        server::Options {
            tools: self.tools,
            page_size: self.page_size,
            structured_prompts: self.structured_prompts,
            expose_artifacts: self.expose_artifacts,
        }
    }
}
