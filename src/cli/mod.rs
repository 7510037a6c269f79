//! The command line. Start at [`run`].

mod options;
mod serve;
mod workspace;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::options::Flags;
use crate::logging;

/// Serves prompt files and a planned workflow to any MCP client.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Subcommand)]
enum Command {
    /// Serve on stdin and stdout (the default)
    Serve,
}

pub fn run() -> ExitCode {
    let matches = options::with_prompts_flag(Cli::command()).get_matches();
    let Cli { command: None | Some(Command::Serve), mut flags } =
        Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    flags.gather_prompts(&matches);
    logging::init("info");
    let status = serve::run(&flags).map_or_else(
        |error| {
            log::error!(event = "server_failed"; "{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    );
    logging::flush();
    status
}
