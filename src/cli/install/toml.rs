//! Edits the entry in TOML, keeping comments, order and line ends.

use toml_edit::{Document, DocumentMut, Item, Table, TableLike, Value};

use super::NAME;
use super::entry::{self, Entry};

pub(super) fn set(text: &str, section: &str, entry: &Entry) -> Result<Option<String>, String> {
    let mut document = parse(text)?;
    let ours = table_at(table_at(document.as_table_mut(), section)?, NAME)?;
    entry::refuse_remote(|key| ours.contains_key(key))?;
    let has_command = ours.get("command").and_then(Item::as_str) == Some(&entry.command);
    let has_args = (ours.get("args").and_then(Item::as_array))
        .is_some_and(|args| args.iter().map(Value::as_str).eq(entry.args.iter().map(|arg| Some(arg.as_str()))));
    if !has_command {
        put(ours, "command", entry.command.as_str().into());
    }
    if !has_args {
        put(ours, "args", entry.args.iter().collect());
    }
    Ok((!has_command || !has_args).then(|| with_line_ends_of(text, &document.to_string())))
}

pub(super) fn remove(text: &str, section: &str) -> Result<Option<String>, String> {
    let mut document = parse(text)?;
    let Some(servers) = document.get_mut(section).and_then(Item::as_table_like_mut) else { return Ok(None) };
    let edited = match servers.get_mut(NAME) {
        None => return Ok(None),
        Some(Item::Table(ours)) if has_comment_above(ours) => {
            // Removing the table would take that comment along, though it may be about what comes before.
            ours.clear();
            without_header(document.to_string(), section)
        }
        Some(_) => {
            servers.remove(NAME);
            document.to_string()
        }
    };
    Ok(Some(with_line_ends_of(text, &edited)))
}

fn parse(text: &str) -> Result<DocumentMut, String> {
    crate::document::toml::check_nesting(text).map_err(|fault| format!("it {fault}"))?;
    text.parse().map_err(|error: toml_edit::TomlError| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or(text);
        format!("it is not valid TOML: {} on line {}", error.message(), before.split('\n').count())
    })
}

fn table_at<'a>(parent: &'a mut dyn TableLike, key: &str) -> Result<&'a mut dyn TableLike, String> {
    if !parent.contains_key(key) {
        let mut table = Table::new();
        table.set_implicit(true);
        parent.insert(key, Item::Table(table));
    }
    parent.get_mut(key).and_then(Item::as_table_like_mut).ok_or_else(|| format!("`{key}` is not a table"))
}

/// Keeps the comments around a value that it replaces.
fn put(table: &mut dyn TableLike, key: &str, mut value: Value) {
    match table.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => drop(table.insert(key, Item::Value(value))),
    }
}

fn has_comment_above(table: &Table) -> bool {
    table.decor().prefix().and_then(|prefix| prefix.as_str()).is_some_and(|prefix| prefix.contains('#'))
}

/// Cuts out the header of our emptied table.
fn without_header(mut text: String, section: &str) -> String {
    let header = Document::parse(text.as_str()).ok().and_then(|document| document.get(section)?.get(NAME)?.span());
    if let Some(header) = header {
        let line_end = usize::from(text[header.end..].starts_with('\n'));
        text.replace_range(header.start..header.end + line_end, "");
    }
    text
}

/// `toml_edit` writes line feeds, whatever it read.
fn with_line_ends_of(original: &str, edited: &str) -> String {
    let uses_crlf = original.split_once('\n').is_some_and(|(line, _)| line.ends_with('\r'));
    if uses_crlf { edited.replace("\r\n", "\n").replace('\n', "\r\n") } else { edited.to_owned() }
}
