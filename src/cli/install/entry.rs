//! What a client is to start: this binary, with this command line's options, from any folder.

use std::ffi::OsStr;
use std::fmt;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, CommandFactory};
use serde::Serialize;

use super::NAME;
use super::client::Client;
use crate::cli::{Cli, Result, options, workspace};

/// Keys by which clients know a server on the network. Beside a command, they would win or clash.
const REMOTE_KEYS: [&str; 2] = ["url", "httpUrl"];

#[derive(Serialize)]
pub(super) struct Entry {
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub(super) transport: Option<&'static str>,
    pub(super) command: String,
    pub(super) args: Vec<String>,
}

impl Entry {
    pub(super) fn new(client: Client, root: &Path, matches: &ArgMatches) -> Result<Self> {
        let binary = std::env::current_exe().map_err(|error| format!("Cannot find this program's path: {error}."))?;
        let mut args = vec!["--root".into(), unicode(root.as_os_str())?];
        for option in options::declare(Cli::command()).get_arguments() {
            let Some(long) = option.get_long().filter(|long| *long != "root") else { continue };
            let flag = format!("--{long}");
            let mut words = as_given(option, &flag, matches)?;
            if words.is_empty() {
                let own = client.own_options().iter().filter(|(name, _)| *name == long);
                words.extend(own.flat_map(|(_, value)| with_value(&flag, value)));
            }
            args.extend(words);
        }
        Ok(Self { transport: client.transport(), command: unicode(dunce::simplified(&binary).as_os_str())?, args })
    }

    /// The paths, other than the workspace, that lead nowhere. The server puts up with them, which hides a typo.
    pub(super) fn missing_paths(&self, root: &Path) -> impl Iterator<Item = &Path> {
        self.args.iter().map(Path::new).filter(move |path| path.is_absolute() && *path != root && !path.exists())
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let words = std::iter::once(&self.command).chain(&self.args).map(String::as_str);
        f.write_str(&shlex::try_join(words.clone()).unwrap_or_else(|_| words.collect::<Vec<_>>().join(" ")))
    }
}

/// The variables that set options here, and that a client will not pass on.
pub(super) fn option_variables() -> impl Iterator<Item = String> {
    std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()).filter(|name| name.starts_with("PROMPTS_MCP_"))
}

/// Refuses to turn the entry of a remote server, which only shares our name, into ours.
pub(super) fn refuse_remote(has_key: impl Fn(&str) -> bool) -> std::result::Result<(), String> {
    match REMOTE_KEYS.into_iter().find(|key| has_key(key)) {
        Some(key) => Err(format!("its entry `{NAME}` has a `{key}`, so it is another server's and needs another name")),
        None => Ok(()),
    }
}

/// The words that repeat an option as the command line gave it, with paths made absolute.
fn as_given(option: &Arg, flag: &str, matches: &ArgMatches) -> Result<Vec<String>> {
    let id = option.get_id().as_str();
    let levels = std::iter::successors(Some(matches), |level| Some(level.subcommand()?.1))
        .filter(|level| level.try_contains_id(id).unwrap_or(false))
        .filter(|level| level.value_source(id) == Some(ValueSource::CommandLine))
        // Every level repeats a global option.
        .take(if option.is_global_set() { 1 } else { usize::MAX });
    let mut words = Vec::new();
    for level in levels {
        if !option.get_action().takes_values() {
            words.push(flag.to_owned());
        } else if let Ok(Some(paths)) = level.try_get_many::<PathBuf>(id) {
            for path in paths {
                words.extend(with_value(flag, &unicode(workspace::absolute(path, flag)?.as_os_str())?));
            }
        } else {
            for value in level.get_raw(id).into_iter().flatten() {
                words.extend(with_value(flag, &unicode(value)?));
            }
        }
    }
    Ok(words)
}

fn with_value(flag: &str, value: &str) -> Vec<String> {
    // On its own, such a value would be read as a flag.
    if value.starts_with('-') { vec![format!("{flag}={value}")] } else { vec![flag.into(), value.into()] }
}

fn unicode(word: &OsStr) -> Result<String> {
    let refusal = || format!("{} is not Unicode, so a settings file cannot hold it. Rename it.", word.display());
    Ok(word.to_str().ok_or_else(refusal)?.to_owned())
}
