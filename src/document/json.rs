//! JSON files.

use serde_json::Value;

use super::Fault;

pub fn parse(text: &str) -> Result<Value, Fault> {
    serde_json::from_str(text).map_err(|error| Fault::at(error.line().max(1), format!("is not valid JSON: {error}")))
}
