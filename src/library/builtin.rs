//! The files of `resources/`, compiled into the binary.

use std::path::Path;

/// The folder that built-in files seem to lie in.
pub const ROOT: &str = "/prompts-mcp-server";

macro_rules! files {
    ($($path:literal),* $(,)?) => { &[$(($path, include_str!(concat!("../../", $path)))),*] };
}

/// Each file's path from the root of a workspace, and its text.
pub const FILES: &[(&str, &str)] = files![
    "resources/prompts.meta.yaml",
    "resources/default-graph.json",
    "resources/prompts/discover_research.md",
    "resources/prompts/define_prd.md",
    "resources/prompts/design_architecture.md",
    "resources/prompts/plan_tasks.md",
    "resources/prompts/implement_stub.md",
    "resources/prompts/write_tests.md",
    "resources/prompts/review_changes.md",
    "resources/prompts/prepare_release.md",
];

pub fn file(path: impl AsRef<Path>) -> Option<&'static str> {
    FILES.iter().find(|(name, _)| Path::new(name) == path.as_ref()).map(|&(_, text)| text)
}
