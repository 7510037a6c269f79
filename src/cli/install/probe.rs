//! Starts an entry as a desktop client would, to see that it answers.

use std::io;
use std::process::{Output, Stdio};
use std::time::Duration;

use serde_json::{Value, json};
use smol::io::AsyncWriteExt;
use smol::process::Command;
use smol::{Timer, future};

use super::entry::{self, Entry};

const PATIENCE: Duration = Duration::from_secs(20);
const LIST_ID: u8 = 2;

/// The error completes a sentence about the entry.
pub(super) fn count_tools(entry: &Entry) -> Result<usize, String> {
    let answer = async { converse(entry).await.map_err(|error| format!("it cannot be started: {error}.")) };
    let time_out = async {
        Timer::after(PATIENCE).await;
        Err(format!("it did not answer within {PATIENCE:?}."))
    };
    let Output { status, stdout, stderr } = smol::block_on(future::or(answer, time_out))?;
    let reply = json_lines(&stdout).find(|reply| reply["id"] == LIST_ID).unwrap_or_default();
    reply["result"]["tools"].as_array().map(Vec::len).ok_or_else(|| {
        let said = if reply.is_null() { String::from_utf8_lossy(&stderr).trim().into() } else { reply.to_string() };
        format!("it listed no tools ({status}). It said: {said}")
    })
}

async fn converse(entry: &Entry) -> io::Result<Output> {
    let mut command = Command::new(&entry.command);
    command.args(&entry.args).current_dir("/").env("RUST_LOG", "error").kill_on_drop(true);
    for variable in entry::option_variables() {
        command.env_remove(variable);
    }
    let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    if let Some(mut stdin) = server.stdin.take() {
        // If the server has stopped already, its log says more than a broken pipe does.
        let _ = stdin.write_all(requests().as_bytes()).await;
        let _ = stdin.flush().await;
    }
    server.output().await
}

fn requests() -> String {
    let client = json!({"name": "install", "version": env!("CARGO_PKG_VERSION")});
    let hello = json!({"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": client});
    let messages = [
        json!({"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": hello}),
        json!({"jsonrpc": "2.0", "method": "notifications/initialized"}),
        json!({"jsonrpc": "2.0", "id": LIST_ID, "method": "tools/list"}),
    ];
    messages.map(|message| format!("{message}\n")).concat()
}

fn json_lines(bytes: &[u8]) -> impl Iterator<Item = Value> {
    serde_json::Deserializer::from_slice(bytes).into_iter().map_while(Result::ok)
}
