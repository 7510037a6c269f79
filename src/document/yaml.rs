//! The only caller of `serde_yaml`, which is archived upstream and may have to be replaced.

mod weight;

use serde_json::Value;

use super::{Fault, MAX_NESTING, line_at};

const MAX_ALIAS_BYTES: usize = 2 << 20;
/// Far above [`MAX_NESTING`], because those in prose count too.
const MAX_OPEN_BRACKETS: usize = 1000;

pub fn parse(text: &str) -> Result<Value, Fault> {
    parse_within(text, MAX_ALIAS_BYTES)
}

/// For one of a file's many parts, which must not each grow by as much as a file may.
pub(super) fn parse_part(text: &str) -> Result<Value, Fault> {
    parse_within(text, 0)
}

fn parse_within(text: &str, alias_bytes: usize) -> Result<Value, Fault> {
    check_brackets(text)?;
    if text.contains('&') && text.contains('*') && weight::grows_by_more_than(text, alias_bytes) {
        let limit = MAX_ALIAS_BYTES >> 20;
        return Err(format!("has aliases that repeat more than {limit} MiB. Repeat less").into());
    }
    let mut value: serde_yaml::Value = serde_yaml::from_str(text).map_err(fault)?;
    value.apply_merge().map_err(fault)?;
    Ok(serde_json::to_value(value)
        .map_err(|error| format!("has a key that is not text ({error}). Put quotes around it"))?)
}

fn fault(error: serde_yaml::Error) -> Fault {
    let line = error.location().map_or(1, |location| location.line());
    match error.to_string() {
        cause if cause.starts_with("recursion limit") => Fault::too_deep(line),
        cause => Fault::at(line, format!("is not valid YAML: {cause}")),
    }
}

/// The parser scans the whole text before it counts levels, at a cost for each token that grows with the depth.
fn check_brackets(text: &str) -> Result<(), Fault> {
    const { assert!(MAX_OPEN_BRACKETS > MAX_NESTING) };
    let mut open = 0_usize;
    let too_deep = text.bytes().position(|byte| {
        match byte {
            b'[' | b'{' => open += 1,
            b']' | b'}' => open = open.saturating_sub(1),
            _ => {}
        }
        open > MAX_OPEN_BRACKETS
    });
    too_deep.map_or(Ok(()), |at| {
        let message = format!("has more than {MAX_OPEN_BRACKETS} brackets open at once. Close them, or nest less");
        Err(Fault::at(line_at(text, at), message))
    })
}
