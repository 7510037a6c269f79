//! `install` and `uninstall`. Each names its file, or runs where the home folder can be replaced.

use serde_json::json;

use crate::harness::{Output, Workspace, assert_mentions, parse};

const JSON: &str = "\u{feff}{\r\n\t// mine\r\n\t\"z\": 1.50,\r\n\t\"mcpServers\": {\r\n\t\t\"other\": { \"command\": \"x\" }\r\n\t}\r\n}\r\n";
const TOML: &str = "\u{feff}# mine\r\nmodel = 'm'\r\n\r\n[mcp_servers.other]\r\ncommand = \"x\" # kept\r\n";

fn edit(workspace: &Workspace, verb: &str, client: &str) -> Output {
    workspace.run(&[verb, client, "--file", "settings"], "")
}

#[cfg(target_os = "linux")]
#[test]
fn each_client_has_its_own_file_and_shape() {
    let workspace = Workspace::empty();
    for (client, file, parts) in [
        ("claude-desktop", ".config/Claude/claude_desktop_config.json", &["\"mcpServers\""][..]),
        ("claude-code", ".claude.json", &["\"mcpServers\"", "stdio"]),
        ("cursor", ".cursor/mcp.json", &["\"mcpServers\"", "stdio"]),
        ("vscode", ".config/Code/User/mcp.json", &["\"servers\"", "stdio"]),
        ("gemini", ".gemini/settings.json", &["\"mcpServers\""]),
        ("codex", ".codex/config.toml", &["[mcp_servers.prompts]"]),
    ] {
        let mut command = workspace.command(&["install", client]);
        let output = command.env_remove("CODEX_HOME").env_remove("CLAUDE_CONFIG_DIR").output().unwrap();
        assert_mentions(String::from_utf8_lossy(&output.stdout), &["It starts", "Next:"]);
        assert_mentions(workspace.read(workspace.home.join(file)), parts);
    }
}

#[test]
fn options_are_passed_on_with_absolute_paths() {
    let workspace = Workspace::empty();
    workspace.write("a/one.md", "One").write("b/two.md", "Two");
    let line = "--prompts a --strict install gemini --file settings --prompts b --tools all --json";
    let report = parse(&workspace.run(&line.split(' ').collect::<Vec<_>>(), "").exits(0).stdout);
    let entry = &workspace.read_json("settings")["mcpServers"]["prompts"];
    let (root, a, b) = (&workspace.root, workspace.root.join("a"), workspace.root.join("b"));
    assert_eq!(entry["args"], json!(["--root", root, "--strict", "--tools", "all", "--prompts", a, "--prompts", b]));
    assert_eq!(&report["entry"], entry);
    assert!(report["tools"].as_u64().unwrap() > 2);
}

#[test]
fn a_missing_folder_and_a_variable_left_behind_are_named() {
    let workspace = Workspace::empty();
    let mut command = workspace.command(&["install", "cursor", "--file", "settings", "--prompts", "typo"]);
    let output = command.env("PROMPTS_MCP_STRICT", "1").output().unwrap();
    assert_mentions(String::from_utf8_lossy(&output.stdout), &["typo does not exist", "not set PROMPTS_MCP_STRICT"]);
    assert!(!workspace.read("settings").contains("--strict"));
}

#[test]
fn installing_can_be_repeated_and_undone_to_the_byte() {
    for (client, original) in [("cursor", JSON), ("codex", TOML)] {
        let workspace = Workspace::empty();
        workspace.write("settings", original);
        edit(&workspace, "install", client).exits(0);
        let installed = workspace.read("settings");
        assert_eq!(installed.matches('\n').count(), installed.matches("\r\n").count());
        let before = workspace.snapshot();
        assert_mentions(edit(&workspace, "install", client).exits(0).stdout, &["already"]);
        assert_eq!(workspace.snapshot(), before);
        edit(&workspace, "uninstall", client).exits(0);
        assert_eq!(workspace.read("settings"), original);
        assert_eq!(workspace.read("settings.bak"), original);
        assert_eq!(workspace.read("settings.bak2"), installed);
    }
}

#[test]
fn keys_that_the_user_added_are_kept() {
    for (client, original) in [
        ("gemini", r#"{"mcpServers": {"prompts": {"command": "stale", "env": {"A": "kept"}}}}"#),
        ("codex", "[mcp_servers.prompts]\ncommand = 'stale'\n[mcp_servers.prompts.env]\nA = 'kept'\n"),
        ("codex", "mcp_servers = { prompts = { command = 'stale', env = { A = 'kept' } } }\n"),
        ("codex", "mcp_servers = { kept = { command = 'x' } }\n"),
    ] {
        let workspace = Workspace::empty();
        edit(workspace.write("settings", original), "install", client).exits(0);
        assert_mentions(workspace.read("settings"), &["kept", "--root"]);
        assert!(!workspace.read("settings").contains("stale"));
    }
}

#[test]
fn a_comment_above_the_removed_table_stays() {
    let workspace = Workspace::empty();
    workspace.write("settings", "# mine\n[mcp_servers.prompts]\ncommand = 'x'\n\n[other]\n");
    edit(&workspace, "uninstall", "codex").exits(0);
    assert_eq!(workspace.read("settings"), "# mine\n\n[other]\n");
}

#[test]
fn a_file_that_cannot_be_edited_is_left_alone() {
    for (client, original, cause) in [
        ("cursor", &b"{\n\"a\": }"[..], "line 2"),
        ("cursor", b"[]", "JSON object"),
        ("cursor", b"\xff\xfe{\0}\0", "UTF-8"),
        ("cursor", br#"{"mcpServers": []}"#, "not an object"),
        ("cursor", br#"{"mcpServers": {}, "mcpServers": {}}"#, "twice"),
        ("cursor", br#"{"mcpServers": {"prompts": {"url": "u"}}}"#, "another server"),
        ("codex", b"a = 1\nb =", "line 2"),
        ("codex", b"mcp_servers = 1", "not a table"),
    ] {
        let workspace = Workspace::empty();
        let before = workspace.write("settings", original).snapshot();
        assert_mentions(edit(&workspace, "install", client).exits(1).stderr, &["was not changed", cause]);
        assert_eq!(workspace.snapshot(), before);
    }
}

#[test]
fn a_dry_run_and_a_needless_uninstall_write_nothing() {
    let workspace = Workspace::empty();
    let before = workspace.snapshot();
    let output = workspace.run(&["install", "codex", "--file", "settings", "--dry-run"], "").exits(0);
    assert_mentions(output.stdout, &["would be written", "--root"]);
    assert_mentions(edit(&workspace, "uninstall", "cursor").exits(0).stdout, &["no entry"]);
    assert_eq!(workspace.snapshot(), before);
}

#[cfg(unix)]
#[test]
fn a_link_stays_a_link_and_a_private_file_private() {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};
    let workspace = Workspace::empty();
    let at = |name| workspace.root.join(name);
    symlink("dotfiles/real", at("settings")).unwrap();
    edit(&workspace, "install", "cursor").exits(0);
    fs::set_permissions(at("dotfiles/real"), fs::Permissions::from_mode(0o600)).unwrap();
    edit(&workspace, "uninstall", "cursor").exits(0);
    assert!(at("settings").is_symlink());
    for name in ["dotfiles/real", "dotfiles/real.bak"] {
        assert_eq!(at(name).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
}
