//! `serve`: runs the server until its input ends or a signal stops it.

use std::error::Error;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;

use async_signal::{Signal, Signals};
use prompts_mcp_server::transport::stdio;
use smol::stream::StreamExt;

use super::options::Flags;
use crate::logging;
use crate::project::Project;
use crate::server::PromptServer;

/// Windows has only the first.
pub(super) const SIGNALS: &[Signal] =
    if cfg!(unix) { &[Signal::Int, Signal::Term, Signal::Hup] } else { &[Signal::Int] };

pub(super) fn run(flags: &Flags) -> Result<(), Box<dyn Error>> {
    let mut signals = Signals::new(SIGNALS)?;
    let options = flags.project()?;
    log::info!(
        event = "server_start", version = env!("CARGO_PKG_VERSION"), root:% = options.root.display(), env:serde = logging::environment();
        "serving on stdio"
    );
    if io::stdin().is_terminal() {
        let _ = writeln!(
            io::stderr(),
            "Waiting for an MCP client to send JSON-RPC on stdin. Ctrl-D stops; --help shows the usage."
        );
    }
    let server = Arc::new(PromptServer::start(Project::new(options), flags.server(), flags.watch));
    let stop = async {
        while let Some(Ok(Signal::Hup)) = signals.next().await {
            log::info!(event = "reload"; "reloading on SIGHUP");
            server.reload();
        }
    };
    let outcome = smol::block_on(stdio::serve(Arc::clone(&server), stop));
    log::info!(event = "server_stop", dropped_log_lines = logging::dropped_lines(); "stopped");
    Ok(outcome?)
}
