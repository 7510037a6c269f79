//! Changes the values of a Gemini CLI command where they stand, so that its comments survive.

use serde_json::{Map, Value};
use toml::de::DeTable;

use crate::document::Fault;

pub(super) fn set(text: &str, fields: &Map<String, Value>, body: Option<&str>) -> Result<String, Fault> {
    let mut text = text.to_owned();
    let body = body.map(Value::from);
    for (key, value) in
        fields.iter().map(|(key, value)| (key.as_str(), value)).chain(body.iter().map(|body| ("prompt", body)))
    {
        let table = DeTable::parse(&text).map_err(|error| format!("is not valid TOML: {}", error.message()))?;
        let old = table.get_ref().iter().find(|(name, _)| name.get_ref().eq_ignore_ascii_case(key));
        let spans = old.map(|(name, value)| (name.span(), value.span()));
        drop(table);
        match spans {
            Some((name, old)) if text.get(name.end..old.start).is_some_and(|between| between.trim() == "=") => {
                text.replace_range(old, &inline(value));
            }
            Some(_) => return Err(format!("has `{key}` as a table of many lines. Change that by hand").into()),
            // Only above the first header is a key sure to be the file's own.
            None => text.insert_str(0, &format!("{key} = {}\n", inline(value))),
        }
    }
    Ok(text)
}

/// TOML writes strings, numbers and truth values as JSON does.
fn inline(value: &Value) -> String {
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Object(map) => {
            let pairs = map.iter().map(|(key, value)| format!("{} = {}", Value::from(key.as_str()), inline(value)));
            format!("{{ {} }}", pairs.collect::<Vec<_>>().join(", "))
        }
        scalar => scalar.to_string(),
    }
}
