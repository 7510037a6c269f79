//! `serve`: runs the server until its input ends or a signal stops it.

use std::error::Error;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;

use async_signal::{Signal, Signals};
use prompts_mcp_server::transport::stdio;
use smol::stream::StreamExt;

use super::options::Flags;
use crate::logging;
use crate::project::{self, Project};
use crate::server::projects::{Declared, Other, Projects};
use crate::server::{self, PromptServer};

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
    let server = Arc::new(start(flags, options, choices(flags)));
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

/// One started server for each declared project, in the order of the file. None of them reaches another.
#[expect(dead_code, reason = "the HTTP server gives each project an address")]
pub(super) fn start_each(flags: &Flags) -> Result<Vec<(String, PromptServer)>, String> {
    let start_one = |name: &str| {
        let flags = flags.for_project(name)?;
        Ok((name.to_owned(), start(&flags, flags.project()?, Projects::default())))
    };
    flags.settings().projects.iter().map(|project| start_one(&project.name)).collect()
}

fn start(flags: &Flags, project: project::Options, projects: Projects) -> PromptServer {
    PromptServer::start(Project::new(project), server::Options { projects, ..flags.server() }, flags.watch)
}

/// The projects that the workflow tools can name.
fn choices(flags: &Flags) -> Projects {
    let all = &flags.settings().projects;
    if all.len() < 2 || flags.names_project() {
        return Projects::default();
    }
    let declare = |name: &str| {
        if flags.declared_project().is_some_and(|served| served.name == name) {
            return Declared::Served;
        }
        let other = flags.for_project(name).and_then(|flags| Ok(Other::new(flags.project()?, flags.server())));
        other.map_or_else(Declared::Unusable, |other| Declared::Other(other.into()))
    };
    all.iter().map(|project| (project.name.clone(), declare(&project.name))).collect()
}
