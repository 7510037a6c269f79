//! Changes one prompt of a JSON file. Comments, layout and the other elements stay as they are.

use jsonc_parser::cst::{CstInputValue, CstNode, CstRootNode};
use serde_json::{Map, Value};

use crate::document::json::DIALECT;
use crate::document::{Fault, Fields};

/// Sets `fields`, and the body under its key.
pub(super) fn set(
    text: &str,
    element: Option<usize>,
    fields: &Map<String, Value>,
    body: Option<(&str, &str)>,
) -> Result<String, Fault> {
    let root = parse(text)?;
    let object = node(&root, element)?.as_object().ok_or_else(changed_meanwhile)?;
    let mut fields = fields.clone();
    if let Some((key, body)) = body {
        let keys = object.properties().into_iter().filter_map(|property| Some((property.decoded_name()?, Value::Null)));
        let keys = keys.collect();
        fields.insert(Fields(&keys).spelling(key).map_or(key, String::as_str).to_owned(), body.into());
        if let Some(reference) = Fields(&keys).spelling("contentFile").and_then(|key| object.get(key)) {
            reference.remove();
        }
    }
    for (key, value) in fields {
        // Of a key that is there twice, the last counts.
        match object.properties().into_iter().rfind(|property| property.decoded_name().as_ref() == Some(&key)) {
            Some(property) => property.set_value(input(value)),
            None => _ = object.append(&key, input(value)),
        }
    }
    Ok(root.to_string())
}

/// The array without one element.
pub(super) fn remove(text: &str, element: usize) -> Result<String, Fault> {
    let root = parse(text)?;
    node(&root, Some(element))?.remove();
    let rest = root.to_string();
    parse(&rest)?;
    Ok(rest)
}

fn parse(text: &str) -> Result<CstRootNode, Fault> {
    CstRootNode::parse(text, &DIALECT)
        .map_err(|error| Fault::at(error.line_display(), format!("is not valid JSON: {error}")))
}

fn node(root: &CstRootNode, element: Option<usize>) -> Result<CstNode, Fault> {
    let node = match element {
        Some(index) => root.array_value().and_then(|array| array.elements().into_iter().nth(index)),
        None => root.value(),
    };
    node.ok_or_else(changed_meanwhile)
}

fn changed_meanwhile() -> Fault {
    "was saved by another program during the edit. Try again".to_owned().into()
}

fn input(value: Value) -> CstInputValue {
    match value {
        Value::Null => CstInputValue::Null,
        Value::Bool(flag) => CstInputValue::Bool(flag),
        Value::Number(number) => CstInputValue::Number(number.to_string()),
        Value::String(text) => CstInputValue::String(text),
        Value::Array(items) => CstInputValue::Array(items.into_iter().map(input).collect()),
        Value::Object(map) => CstInputValue::Object(map.into_iter().map(|(key, value)| (key, input(value))).collect()),
    }
}
