//! Undoes what clients do to arguments: unset ones sent as `""` or null, typed ones sent as
//! strings, and the plain keys that were listed in place of odd ones.

use serde_json::{Map, Value};

use super::plain::{alternatives, key};
use super::properties;

pub(super) fn arguments(root: &Value, arguments: &mut Map<String, Value>) {
    let is_unset = |value: &Value| value.is_null() || value.as_str() == Some("");
    if arguments.values().any(is_unset) {
        arguments.retain(|_, value| !is_unset(value));
    }
    members(root, root, arguments);
}

fn members(root: &Value, schema: &Value, object: &mut Map<String, Value>) {
    for (name, property) in properties(schema) {
        let mut root = root;
        if !object.contains_key(name) {
            let listed = object.shift_remove(&*key(name));
            if listed.is_none() {
                // No `$ref` is followed into a default: one that leads back here would fill in defaults for ever.
                root = &Value::Null;
            }
            match listed.or_else(|| property.get("default").filter(|default| !default.is_null()).cloned()) {
                Some(given) => object.insert(name.clone(), given),
                None => continue,
            };
        }
        value(root, property, &mut object[name]);
    }
}

fn value(root: &Value, schema: &Value, given: &mut Value) {
    if given.is_string() && schema["type"] == "string" {
        return;
    }
    let choices = alternatives(root, schema);
    if let Value::String(text) = given
        && !choices.iter().any(|choice| takes_strings(choice))
        && let Ok(decoded) = serde_json::from_str::<Value>(text)
        && !decoded.is_string()
    {
        *given = decoded;
    }
    match given {
        Value::Object(object) => {
            if let Some(choice) = choices.iter().find(|choice| choice.get("properties").is_some()) {
                members(root, choice, object);
            }
        }
        Value::Array(items) => {
            if let Some(item_schema) = choices.iter().find_map(|choice| choice.get("items")) {
                items.iter_mut().for_each(|item| value(root, item_schema, item));
            }
        }
        _ => {}
    }
}

fn takes_strings(schema: &Value) -> bool {
    match &schema["type"] {
        Value::String(kind) => kind == "string",
        Value::Array(kinds) => kinds.iter().any(|kind| kind == "string"),
        _ if schema["contentMediaType"] == "application/json" => false,
        _ => super::plain::implied_type(schema) == "string",
    }
}
