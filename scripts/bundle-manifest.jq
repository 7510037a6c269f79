# Turns the output of `cargo metadata` into the manifest of an MCP bundle. Takes $platform and $entry.
.packages[0] | {
  manifest_version: "0.3",
  name,
  display_name: "Prompts",
  version,
  description,
  author: { name: "The \(.name) authors" },
  license,
  keywords,
  compatibility: { platforms: [$platform] },
  # Both lists depend on the user's files, and a host blocks what is neither listed nor marked so.
  prompts_generated: true,
  tools_generated: true,
  server: {
    type: "binary",
    entry_point: $entry,
    mcp_config: {
      command: "${__dirname}/\($entry)",
      args: [
        "serve",
        # The separator turns an empty setting into `/`, for which the server picks a workspace of its own.
        "--root=${user_config.workspace}${/}",
        # The host writes one argument for each folder, so there may be none.
        "--prompts", "${user_config.prompt_folders}"
      ]
    }
  },
  # Without a default, the host would leave the placeholder of an unset setting in the arguments.
  user_config: {
    workspace: {
      type: "directory",
      title: "Workspace",
      description: "The project whose prompts are served and whose progress is kept. If empty, the server uses a folder in your application data.",
      default: ""
    },
    prompt_folders: {
      type: "directory",
      title: "Prompt folders",
      description: "More folders of prompt files. Where two hold the same prompt, the first wins.",
      multiple: true,
      default: []
    }
  }
}
