//! The `prompts-mcp-server` command.

fn main() {}
