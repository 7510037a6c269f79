//! All that differs from one client to the next.

use std::path::PathBuf;

use super::entry::Entry;
use super::{json, toml};

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Client {
    ClaudeDesktop,
    ClaudeCode,
    Cursor,
    Vscode,
    Gemini,
    Codex,
}

/// A file's syntax, with the top-level key that holds its servers.
#[derive(Clone, Copy)]
pub(super) enum Format {
    Json(&'static str),
    Toml(&'static str),
}

impl Client {
    /// Options that this client needs, as long name and value. The command line overrides each.
    pub(super) fn own_options(self) -> &'static [(&'static str, &'static str)] {
        match self {
            // A hidden tool list needs a client that heeds `list_changed` and has a process for each chat.
            Self::ClaudeDesktop | Self::Codex => &[("gate-mode", "open")],
            Self::ClaudeCode | Self::Cursor | Self::Vscode | Self::Gemini => &[],
        }
    }

    /// The settings that apply to all of this user's projects.
    pub(super) fn settings_file(self) -> Option<PathBuf> {
        let moved_by = |variable| std::env::var_os(variable).filter(|folder| !folder.is_empty()).map(PathBuf::from);
        let in_home = |folder| Some(dirs::home_dir()?.join(folder));
        Some(match self {
            Self::ClaudeDesktop => dirs::config_dir()?.join("Claude/claude_desktop_config.json"),
            Self::ClaudeCode => moved_by("CLAUDE_CONFIG_DIR").or_else(dirs::home_dir)?.join(".claude.json"),
            Self::Cursor => in_home(".cursor")?.join("mcp.json"),
            Self::Vscode => dirs::config_dir()?.join("Code/User/mcp.json"),
            Self::Gemini => in_home(".gemini")?.join("settings.json"),
            Self::Codex => moved_by("CODEX_HOME").or_else(|| in_home(".codex"))?.join("config.toml"),
        })
    }

    pub(super) fn format(self) -> Format {
        match self {
            Self::ClaudeDesktop | Self::ClaudeCode | Self::Cursor | Self::Gemini => Format::Json("mcpServers"),
            Self::Vscode => Format::Json("servers"),
            Self::Codex => Format::Toml("mcp_servers"),
        }
    }

    /// The entry's `type`, for the clients that have that key.
    pub(super) fn transport(self) -> Option<&'static str> {
        matches!(self, Self::ClaudeCode | Self::Cursor | Self::Vscode).then_some("stdio")
    }

    pub(super) fn next_step(self) -> &'static str {
        match self {
            Self::ClaudeDesktop => "quit Claude Desktop (closing its window is not enough) and open it again.",
            Self::ClaudeCode => "start Claude Code anew; `/mcp` lists the server.",
            Self::Cursor => "restart Cursor; its MCP settings list the server.",
            Self::Vscode => "in VS Code, run `MCP: List Servers` and start `prompts`.",
            Self::Gemini => "start Gemini CLI anew; `/mcp` lists the server.",
            Self::Codex => "start Codex anew; `/mcp` lists the server.",
        }
    }
}

impl Format {
    /// `text` with the entry, or `None` if it has it already.
    pub(super) fn set(self, text: &str, entry: &Entry) -> Result<Option<String>, String> {
        match self {
            Self::Json(section) => json::set(text, section, entry),
            Self::Toml(section) => toml::set(text, section, entry),
        }
    }

    /// `text` without the entry, or `None` if it has none.
    pub(super) fn remove(self, text: &str) -> Result<Option<String>, String> {
        match self {
            Self::Json(section) => json::remove(text, section),
            Self::Toml(section) => toml::remove(text, section),
        }
    }
}
