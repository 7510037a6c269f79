//! The only caller of `serde_yaml`, which is archived upstream and may have to be replaced.

use serde_json::Value;

use super::Fault;

pub fn parse(text: &str) -> Result<Value, Fault> {
    let fault = |error: serde_yaml::Error| {
        Fault::at(error.location().map_or(1, |location| location.line()), format!("is not valid YAML: {error}"))
    };
    let mut value: serde_yaml::Value = serde_yaml::from_str(text).map_err(fault)?;
    value.apply_merge().map_err(fault)?;
    Ok(serde_json::to_value(value)
        .map_err(|error| format!("has a key that is not text ({error}). Put quotes around it"))?)
}
