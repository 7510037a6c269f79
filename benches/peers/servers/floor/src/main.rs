//! The limit of the pipe: no JSON parsing, canned replies of the peers' size.
//! Not an MCP server: it understands only the driver's requests and the generated corpus.

use std::cell::LazyCell;
use std::fs;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::os::fd::AsFd;

const BUFFER: usize = 64 * 1024;
const INITIALIZE: &str =
    r#"{"protocolVersion":"2025-06-18","capabilities":{"prompts":{}},"serverInfo":{"name":"floor","version":"0"}}"#;

/// One entry for each file in the folder; no file is opened.
fn canned_list(dir: &str) -> String {
    let entry = r#"{"name":"prompt-00000","description":"Review part 00000 of the project and report the risks","arguments":[{"name":"arguments","required":false}]}"#;
    let count = fs::read_dir(dir).expect("corpus folder").count();
    format!(r#"{{"prompts":[{}]}}"#, vec![entry; count].join(","))
}

/// The first prompt, rendered once. `{:?}` is valid JSON for the ASCII corpus.
fn canned_get(dir: &str) -> String {
    let text = fs::read_to_string(format!("{dir}/prompt-00000.md")).expect("first prompt");
    let (_, body) = text.split_once("\n---\n").expect("front matter");
    let body = body.replace("$ARGUMENTS", "benchmark input");
    format!(r#"{{"messages":[{{"role":"user","content":{{"type":"text","text":{body:?}}}}}]}}"#)
}

fn main() -> io::Result<()> {
    let dir = std::env::args().nth(1).expect("usage: floor DIR");
    let list = LazyCell::new(|| canned_list(&dir));
    let get = LazyCell::new(|| canned_get(&dir));

    // A File on stdout avoids the line buffering of `io::Stdout`.
    let stdout = fs::File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let mut output = BufWriter::with_capacity(BUFFER, stdout);
    let mut input = BufReader::with_capacity(BUFFER, io::stdin().lock());
    let mut line = String::new();
    while input.read_line(&mut line)? > 0 {
        // Notifications have no id and get no reply.
        let request = line.strip_prefix(r#"{"jsonrpc":"2.0","id":"#);
        if let Some((id, rest)) = request.and_then(|rest| rest.split_once(',')) {
            let result = if rest.starts_with(r#""method":"prompts/get""#) {
                get.as_str()
            } else if rest.starts_with(r#""method":"prompts/list""#) {
                list.as_str()
            } else {
                INITIALIZE
            };
            writeln!(output, r#"{{"jsonrpc":"2.0","id":{id},"result":{result}}}"#)?;
        }
        if input.buffer().is_empty() {
            output.flush()?;
        }
        line.clear();
    }
    output.flush()
}
