//! Which folder is the workspace, and what the server may write there.

use std::path::PathBuf;
use std::process::Command;

use fs_err as fs;
use serde_json::json;

use crate::harness::{LEGACY, STATE, Server, Workspace, assert_mentions};

/// Where a server started this way keeps its state.
fn state_path(command: Command) -> PathBuf {
    let reply = Server::start(command, LEGACY).advance("discover_research", &[]);
    let path = PathBuf::from(reply["statePath"].as_str().unwrap());
    assert!(path.is_file());
    path
}

#[test]
fn the_root_is_the_flag_else_the_variable_else_the_current_folder() {
    let workspace = Workspace::empty();
    workspace.write("flag/file", "").write("variable/file", "");
    assert_eq!(state_path(workspace.command(&[])), workspace.root.join(STATE));
    for (args, folder) in [(&[][..], "variable"), (&["--root", "flag"], "flag")] {
        let mut command = workspace.command(args);
        command.env("PROMPTS_MCP_ROOT", "variable");
        assert_eq!(state_path(command), workspace.root.join(folder).join(STATE));
    }
}

#[cfg(unix)]
#[test]
fn the_home_folder_gives_way_to_the_data_directory() {
    let workspace = Workspace::empty();
    let mut command = workspace.command(&[]);
    command.current_dir(&workspace.home);
    let path = state_path(command);
    assert!(path.starts_with(&workspace.home) && path != workspace.home.join(STATE), "{path:?}");
    assert_mentions(path.display(), &["prompts-mcp-server"]);
}

#[cfg(unix)]
#[test]
fn a_system_folder_gives_way_to_the_data_directory() {
    let workspace = Workspace::empty();
    for folder in ["/", "/usr/bin", "/etc"] {
        // Read-only, so that a fault here could not write to those folders.
        let mut command = workspace.command(&["--read-only"]);
        command.current_dir(folder);
        let start = Server::start(command, LEGACY).stop().log("server_start");
        assert!(start["root"].as_str().unwrap().starts_with(workspace.home.to_str().unwrap()), "{start}");
    }
}

#[cfg(unix)]
#[test]
fn a_tilde_is_expanded() {
    let workspace = Workspace::empty();
    workspace.write(workspace.home.join("project/mine.md"), "Mine.");
    assert_eq!(state_path(workspace.command(&["--root", "~/project"])), workspace.home.join("project").join(STATE));
    assert_eq!(workspace.serve(&["--prompts", "~/project"]).prompt("mine", json!({})), "Mine.");
}

#[test]
fn a_root_that_cannot_be_used_is_refused_by_name() {
    let workspace = Workspace::empty();
    let before = workspace.write("file.txt", "").snapshot();
    for args in [
        ["--root", "${workspaceFolder}"],
        ["--prompts", "${workspaceFolder}"],
        ["--root", "missing"],
        ["--root", "file.txt"],
    ] {
        assert_mentions(workspace.run(&args, "").exits(1).stderr, &args[1..]);
    }
    assert_eq!(workspace.snapshot(), before);
}

#[test]
fn starting_and_reading_write_nothing() {
    let workspace = Workspace::empty();
    for folder in [&workspace.root, &workspace.home] {
        let mut command = workspace.command(&[]);
        command.current_dir(folder);
        let mut server = Server::start(command, LEGACY);
        for kind in ["tools", "prompts", "resources"] {
            assert!(!server.names(kind).is_empty());
        }
        assert_eq!(server.suggestions(), ["discover_research"]);
        server.call("define_prd", json!({})).text();
        server.call("export_task_list", json!({})).text();
        server.stop();
    }
    for folder in [&workspace.root, &workspace.home] {
        assert_eq!(fs::read_dir(folder).unwrap().count(), 0, "{folder:?}");
    }
}

#[test]
fn a_workspace_that_cannot_be_written_serves_prompts_and_refuses_writes() {
    let workspace = Workspace::fixture();
    // A file in the folder's place stops even root, which permissions would not.
    let mut server = workspace.write(".mcp", "").serve(&[]);
    assert_mentions(server.call("advance_state", json!({"id": "research"})).error(), &[".mcp"]);
    assert_mentions(server.call("research", json!({"topic": "tides"})).text(), &["Research tides."]);
}

#[cfg(unix)]
#[test]
fn the_state_is_not_written_through_a_link_that_leaves_the_workspace() {
    let workspace = Workspace::fixture();
    std::os::unix::fs::symlink(&workspace.home, workspace.root.join(".mcp")).unwrap();
    let before = workspace.snapshot();
    assert_mentions(workspace.serve(&[]).call("advance_state", json!({"id": "research"})).error(), &[".mcp"]);
    assert_eq!(workspace.snapshot(), before);
}

#[test]
fn an_empty_value_is_absent() {
    let workspace = Workspace::empty();
    let mut command = workspace.command(&["--root", "", "--prompts", "", "--config", "", "--project", ""]);
    command.env("PROMPTS_MCP_PAGE_SIZE", "").env("PROMPTS_MCP_ROOT", "variable");
    workspace.write("variable/file", "");
    assert_eq!(state_path(command), workspace.root.join("variable").join(STATE));
}

#[cfg(unix)]
#[test]
fn two_servers_started_in_system32_share_one_state() {
    let workspace = Workspace::empty();
    workspace.write("System32/file", "");
    let [mut first, mut second] = [(); 2].map(|()| {
        let mut command = workspace.command(&[]);
        command.current_dir(workspace.root.join("System32"));
        Server::start(command, LEGACY)
    });
    first.advance("discover_research", &[]);
    assert!(!second.suggestions().contains(&"discover_research".into()));
    assert!(!workspace.root.join("System32/.mcp").exists());
}

#[cfg(unix)]
#[test]
fn an_empty_environment_is_enough() {
    let workspace = Workspace::empty();
    // Without `HOME` the account's own folders apply, so its settings are replaced and nothing is written.
    let settings = workspace.write("c.yaml", "readOnly: true").root.join("c.yaml");
    let mut command = workspace.command(&["--config", settings.to_str().unwrap()]);
    command.env_clear().current_dir("/");
    assert!(Server::start(command, LEGACY).names("prompts").contains(&"discover_research".into()));
}
