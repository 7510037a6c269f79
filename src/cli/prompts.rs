//! `list`, `search`, `show` and `render`: the commands that only read the library.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use clap::Subcommand;
use clap::error::ErrorKind;
use serde_json::{Map, Value, json};

use super::options::Flags;
use super::output::{self, Report, printable};
use super::table::{table, table_without};
use super::{Result, input, projects};
use crate::library::{LayerKind, Library, Origin, Prompt, RenderError, Severity};
use crate::project::Snapshot;
use crate::safety::near;

#[derive(Subcommand)]
pub(super) enum Command {
    /// List the prompts
    #[command(after_help = "Example:\n  prompts-mcp-server list --tag review")]
    List {
        /// Cover every project in the settings
        #[arg(short = 'A', long)]
        all_projects: bool,
        /// Only those with this tag; repeat it to ask for several at once
        #[arg(long = "tag", value_name = "TAG")]
        tags: Vec<String>,
        #[command(flatten)]
        report: Report,
    },
    /// Find prompts by words, best first
    #[command(after_help = "Example:\n  prompts-mcp-server search commit message")]
    Search {
        /// Keywords, a task, or part of a name
        #[arg(required = true)]
        query: Vec<String>,
        #[command(flatten)]
        report: Report,
    },
    /// Show a prompt's source, arguments and text
    #[command(after_help = "Example:\n  prompts-mcp-server show code_review")]
    Show {
        /// The prompt, as `list` names it
        id: String,
        #[command(flatten)]
        report: Report,
    },
    /// Print a prompt's text with its arguments filled in
    #[command(after_help = "Example:\n  git diff --staged | prompts-mcp-server render commit_message diff=@-")]
    Render {
        /// The prompt, as `list` names it
        id: String,
        /// NAME=@FILE reads a file, NAME=@- reads stdin, and NAME=@@TEXT gives @TEXT
        #[arg(value_name = "NAME=VALUE", value_parser = assignment)]
        values: Vec<(String, String)>,
    },
}

impl Command {
    pub(super) fn run(self, flags: &Flags) -> Result {
        if let Self::List { all_projects: true, tags, report } = &self
            && !flags.settings().projects.is_empty()
        {
            let (all, is_complete) = projects::read_all(flags);
            let shelves: Vec<_> = all.iter().map(|(name, snapshot)| (Some(*name), &**snapshot)).collect();
            let status = list_tagged(&shelves, tags, *report)?;
            return Ok(if is_complete { status } else { ExitCode::FAILURE });
        }
        let project = flags.open()?;
        let (snapshot, root) = (project.snapshot(), &project.options.root);
        let library = &snapshot.library;
        match self {
            Self::List { tags, report, .. } => list_tagged(&[(None, &snapshot)], &tags, report),
            Self::Search { query, report } => {
                let if_none = "No prompt matches. Try other words, or `prompts-mcp-server list`.";
                list(&[(None, &snapshot)], |library| library.search(&query.join(" ")), if_none, report)
            }
            Self::Show { id, report } => {
                let prompt = find(library, &id)?;
                let content = prompt.content()?;
                report.print(&project.details(&snapshot, prompt)?, || sheet(library, prompt, content.body(), root))
            }
            Self::Render { id, values } => {
                check_assignments(&values)?;
                let prompt = find(library, &id)?;
                let rendered = library.render(prompt, read_values(prompt, values)?, 0, project.options.caps);
                let rendered = rendered.map_err(|error| match error {
                    RenderError::Arguments(_) => {
                        format!("{error} Give each as NAME=VALUE; `prompts-mcp-server show {id}` lists them.")
                    }
                    RenderError::Source(_) => error.to_string(),
                })?;
                if rendered.is_cut {
                    output::note("The text was cut. Raise `--max-payload-bytes` to get all of it.");
                }
                if io::stdout().is_terminal() {
                    return output::exact(&(output::printable_lines(rendered.text.trim_end_matches('\n')) + "\n"));
                }
                output::exact(&rendered.text)
            }
        }
    }
}

pub(super) fn find<'a>(library: &'a Library, id: &str) -> Result<&'a Prompt> {
    Ok(library.find(id).map_err(|unknown| format!("{unknown} `prompts-mcp-server list` shows every id."))?)
}

/// Where a prompt lies, from the workspace if it is inside.
pub(super) fn place(origin: &Origin, root: &Path) -> String {
    match origin.layer {
        LayerKind::BuiltIn => "the built-in library".into(),
        _ => output::path(&origin.path, root),
    }
}

/// A project's files, with its name if the table is to show that.
type Shelf<'a> = (Option<&'a str>, &'a Snapshot);

fn list_tagged(shelves: &[Shelf<'_>], tags: &[String], report: Report) -> Result {
    let if_none = match tags {
        [] => "There are no prompts. `prompts-mcp-server create ID` adds one.",
        _ => "No prompt has all those tags. `prompts-mcp-server list` shows every prompt.",
    };
    list(shelves, |library| library.tagged(tags), if_none, report)
}

fn list(shelves: &[Shelf<'_>], select: impl Fn(&Library) -> Vec<&Prompt>, if_none: &str, report: Report) -> Result {
    let prompts: Vec<_> = shelves
        .iter()
        .flat_map(|&(project, snapshot)| select(&snapshot.library).into_iter().map(move |prompt| (project, prompt)))
        .collect();
    let hidden: &[&str] = if shelves.iter().all(|(project, _)| project.is_none()) { &["project"] } else { &[] };
    let entry = |&(project, prompt): &(Option<&str>, &Prompt)| {
        let mut entry = prompt.overview();
        if let Some(project) = project {
            entry["project"] = project.into();
        }
        entry["priority"] = prompt.priority.into();
        entry["layer"] = json!(prompt.origin.layer);
        entry["path"] = prompt.origin.path.to_string_lossy().into();
        entry
    };
    let row = |&(project, prompt): &(Option<&str>, &Prompt)| {
        let project = project.unwrap_or_default().to_owned();
        [project, prompt.id.to_string(), prompt.priority.to_string(), layer(prompt), prompt.description.clone()]
    };
    let status = report.print(&prompts.iter().map(entry).collect::<Vec<_>>(), || {
        if prompts.is_empty() {
            output::note(if_none);
            return String::new();
        }
        table_without(hidden, ["project", "id", "priority", "layer", "description"], prompts.iter().map(row))
    })?;
    if shelves
        .iter()
        .flat_map(|(_, snapshot)| snapshot.diagnostics())
        .any(|diagnostic| diagnostic.severity == Severity::Error)
    {
        output::note("Some files could not be read. `prompts-mcp-server check` says which, and why.");
    }
    Ok(status)
}

fn layer(prompt: &Prompt) -> String {
    json!(prompt.origin.layer).as_str().unwrap_or_default().to_owned()
}

/// A prompt's fields, then its arguments, then its text.
fn sheet(library: &Library, prompt: &Prompt, body: &str, root: &Path) -> String {
    let hidden: Vec<_> = library.shadowed(prompt.id.as_str()).iter().map(|each| place(&each.origin, root)).collect();
    let fields = [
        ("Id", prompt.id.to_string()),
        ("Title", prompt.title.clone().unwrap_or_default()),
        ("Description", prompt.description.clone()),
        ("Tags", prompt.tags.join(", ")),
        ("Priority", prompt.priority.to_string()),
        ("Layer", layer(prompt)),
        ("Source", place(&prompt.origin, root)),
        ("Hides", hidden.join(", ")),
        ("Rules", prompt.rules.join(", ")),
    ];
    let given = fields.iter().filter(|(_, value)| !value.is_empty());
    let mut parts: Vec<String> = vec![given.map(|(name, value)| format!("{name:13}{}\n", printable(value))).collect()];
    let arguments = prompt.arguments.arguments().map(|argument| {
        let when_absent = match argument.schema.get("default") {
            _ if argument.required => "required".into(),
            Some(default) => default.to_string(),
            None => "optional".into(),
        };
        [argument.name.to_string(), when_absent, argument.schema["description"].as_str().unwrap_or_default().into()]
    });
    let arguments: Vec<_> = arguments.collect();
    if !arguments.is_empty() {
        parts.push(table(["argument", "default", "description"], arguments));
    }
    parts.push(output::printable_lines(body));
    parts.join("\n")
}

fn assignment(text: &str) -> std::result::Result<(String, String), &'static str> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.into(), value.into())),
        _ => Err("write it as NAME=VALUE, in quotes if it holds spaces"),
    }
}

/// Refuses what would silently lose a value.
fn check_assignments(values: &[(String, String)]) -> std::result::Result<(), clap::Error> {
    let conflict = |message: String| Err(clap::Error::raw(ErrorKind::ArgumentConflict, message + "\n"));
    for (index, (name, value)) in values.iter().enumerate() {
        let earlier = &values[..index];
        if earlier.iter().any(|(other, _)| other == name) {
            return conflict(format!("`{}` is given twice. Keep one of them.", printable(name)));
        }
        if value == "@-" && earlier.iter().any(|(_, other)| other == "@-") {
            return conflict("Only one value can come from stdin. Use NAME=@FILE for the others.".into());
        }
    }
    Ok(())
}

fn read_values(prompt: &Prompt, values: Vec<(String, String)>) -> Result<Map<String, Value>> {
    let read = |(name, value): (String, String)| {
        if !prompt.arguments.has(&name) {
            let known: Vec<_> = prompt.arguments.arguments().map(|argument| argument.name.to_string()).collect();
            let near = near::suggest(&name, known.iter().map(String::as_str));
            output::note(&format!("`{}` declares no argument `{name}`.{near}", prompt.id));
        }
        let text = match value.strip_prefix('@') {
            None => value,
            Some(literal) if literal.starts_with('@') => literal.to_owned(),
            Some(path) => input::read(Path::new(path))
                .map_err(|error| format!("{error} For a value that starts with `@`, write `{name}=@@…`."))?,
        };
        Ok((name, text.into()))
    };
    values.into_iter().map(read).collect()
}
