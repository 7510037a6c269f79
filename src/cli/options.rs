//! The flags, each with its variable.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::builder::{BoolishValueParser, OsStringValueParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, Command};

use super::workspace;
use crate::library::{Caps, Sources};
use crate::project::{self, watch};
use crate::server::{self, ToolSelection};

#[derive(Args)]
pub(super) struct Flags {
    /// The workspace [default: the current folder]
    #[arg(long, global = true, value_name = "DIR", env = "PROMPTS_MCP_ROOT")]
    root: Option<PathBuf>,
    /// See [`with_prompts_flag`].
    #[arg(skip)]
    prompts: Vec<PathBuf>,
    /// Serve only prompts_data/ and the --prompts folders, with no workflow
    #[arg(long, global = true, env = "PROMPTS_MCP_NO_DEFAULTS", value_parser = BoolishValueParser::new())]
    no_defaults: bool,
    /// Skip the files whose front matter is not valid YAML, or that have no description
    #[arg(long, global = true, env = "PROMPTS_MCP_STRICT", value_parser = BoolishValueParser::new())]
    strict: bool,
    /// Follow symbolic links wherever they lead
    #[arg(long, global = true, env = "PROMPTS_MCP_FOLLOW_LINKS", value_parser = BoolishValueParser::new())]
    follow_links: bool,
    /// Which prompts get a tool of their own
    #[arg(long, global = true, env = "PROMPTS_MCP_TOOLS", default_value = "catalog")]
    tools: ToolSelection,
    /// How changed files are noticed
    #[arg(long, global = true, env = "PROMPTS_MCP_WATCH", default_value = "auto")]
    pub(super) watch: watch::Mode,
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

/// Adds `--prompts` to a command and all below it. As a global flag, those after a command would
/// replace those before it.
pub(super) fn with_prompts_flag(command: Command) -> Command {
    let flag = Arg::new("prompts")
        .long("prompts")
        .value_name("DIR")
        .action(ArgAction::Append)
        .value_parser(OsStringValueParser::new().map(PathBuf::from))
        .help("One more folder of prompts; repeatable, and the first wins [env: PROMPTS_MCP_PROMPTS]");
    // A bundle's host puts any number of folders after one flag. Elsewhere that would swallow a command or an id.
    let flag = if command.get_name() == "serve" { flag.num_args(0..) } else { flag };
    command.arg(flag).mut_subcommands(with_prompts_flag)
}

impl Flags {
    pub(super) fn gather_prompts(&mut self, matches: &ArgMatches) {
        let levels = std::iter::successors(Some(matches), |level| Some(level.subcommand()?.1));
        self.prompts = levels.flat_map(|level| level.get_many("prompts").into_iter().flatten().cloned()).collect();
        self.prompts.retain(|folder| !folder.as_os_str().is_empty());
        if let Some(list) = std::env::var_os("PROMPTS_MCP_PROMPTS").filter(|_| self.prompts.is_empty()) {
            self.prompts.extend(std::env::split_paths(&list).filter(|folder| !folder.as_os_str().is_empty()));
        }
    }

    pub(super) fn project(&self) -> Result<project::Options, String> {
        if std::env::var_os("PROMPTS_MCP_STATE_KEY").is_some_and(|key| !key.is_empty()) {
            return Err("This build cannot encrypt the state. Unset PROMPTS_MCP_STATE_KEY.".into());
        }
        let workspace = workspace::choose(self.root.as_deref())?;
        Ok(project::Options {
            root: workspace.root,
            sources: Sources {
                prompt_folders: self
                    .prompts
                    .iter()
                    .map(|folder| workspace::absolute(folder, "--prompts"))
                    .collect::<Result<_, _>>()?,
                has_defaults: !self.no_defaults,
                home: workspace::home(),
                follow_links: self.follow_links,
                strict: self.strict,
            },
            read_only: self.read_only || !workspace.can_store,
            enforce_order: self.enforce_order,
            caps: Caps {
                payload: self.max_payload_bytes.get(),
                argument: self.max_argument_bytes.unwrap_or(self.max_payload_bytes).get(),
            },
        })
    }

    /// The project, with its files read.
    pub(super) fn open(&self) -> Result<project::Project, String> {
        let project = project::Project::new(self.project()?);
        project.reload();
        Ok(project)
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
