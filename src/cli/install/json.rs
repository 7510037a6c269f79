//! Edits the entry in JSON, keeping comments, order, indentation and line ends.

use jsonc_parser::cst::{CstInputValue, CstObject, CstObjectProp, CstRootNode};
use serde_json::Value;

use super::NAME;
use super::entry::{self, Entry};
use crate::document::json::DIALECT;

pub(super) fn set(text: &str, section: &str, entry: &Entry) -> Result<Option<String>, String> {
    let root = parse(text)?;
    let ours = object_at(&object_at(&top_level(&root)?, section)?, NAME)?;
    entry::refuse_remote(|key| ours.get(key).is_some())?;
    if let Some(transport) = entry.transport {
        put(&ours, "type", transport)?;
    }
    put(&ours, "command", entry.command.as_str())?;
    put(&ours, "args", entry.args.clone())?;
    Ok(Some(root.to_string()).filter(|edited| edited != text))
}

pub(super) fn remove(text: &str, section: &str) -> Result<Option<String>, String> {
    let root = parse(text)?;
    let Some(servers) = property(&top_level(&root)?, section)?.and_then(|servers| servers.object_value()) else {
        return Ok(None);
    };
    Ok(property(&servers, NAME)?.map(|ours| {
        ours.remove();
        root.to_string()
    }))
}

fn parse(text: &str) -> Result<CstRootNode, String> {
    CstRootNode::parse(text, &DIALECT).map_err(|error| format!("it is not valid JSON: {error}"))
}

fn top_level(root: &CstRootNode) -> Result<CstObject, String> {
    root.object_value_or_create().ok_or_else(|| "it does not hold a JSON object".into())
}

fn object_at(parent: &CstObject, key: &str) -> Result<CstObject, String> {
    let is_null = |node: jsonc_parser::cst::CstNode| node.as_null_keyword().is_some();
    match property(parent, key)? {
        Some(found) if !found.value().is_some_and(is_null) => {
            found.object_value().ok_or_else(|| format!("`{key}` is not an object"))
        }
        _ => Ok(parent.object_value_or_set(key)),
    }
}

/// A repeated key is refused: an edit to one could be hidden by the other.
fn property(object: &CstObject, key: &str) -> Result<Option<CstObjectProp>, String> {
    let mut found = object.properties().into_iter().filter(|found| found.decoded_name().as_deref() == Some(key));
    match (found.next(), found.next()) {
        (first, None) => Ok(first),
        _ => Err(format!("`{key}` is there twice")),
    }
}

/// Leaves a value that is right already as its author wrote it.
fn put(object: &CstObject, key: &str, value: impl Into<Value> + Into<CstInputValue> + Clone) -> Result<(), String> {
    match property(object, key)? {
        Some(found) if found.to_serde_value() == Some(value.clone().into()) => {}
        Some(found) => found.set_value(value.into()),
        None => drop(object.append(key, value.into())),
    }
    Ok(())
}
