//! Changes a Markdown prompt line by line, so that front matter need not be valid YAML to survive.

use serde_json::{Map, Value};

use crate::document::{Fault, front_matter};

const EMPTY_FRONT_MATTER: &str = "---\n---\n";

pub(super) fn set(text: &str, fields: &Map<String, Value>, body: Option<&str>) -> Result<String, Fault> {
    let (head, old_body) = text.split_at(front_matter::parse(text)?.body_start);
    let body = body.unwrap_or(old_body);
    let head = match head.trim() {
        // A body that opens with a fence must not be taken for front matter.
        "" if !fields.is_empty() || body.trim_start().starts_with("---") => EMPTY_FRONT_MATTER,
        _ => head,
    };
    let mut lines: Vec<String> = head.lines().map(str::to_owned).collect();
    for (key, value) in fields {
        let fence = lines.iter().rposition(|line| !line.trim().is_empty()).unwrap_or_default();
        let start = lines[..fence].iter().position(|line| key_of(line) == Some(key));
        let old = start.map_or(fence..fence, |start| start..start + 1 + continuation(&lines[start + 1..fence]));
        // One line of JSON is YAML too, whatever text it holds.
        lines.splice(old, [format!("{key}: {value}")]);
    }
    Ok(lines.iter().flat_map(|line| [line, "\n"]).chain([body]).collect())
}

fn key_of(line: &str) -> Option<&str> {
    Some(line.split_once(':')?.0.trim_end().trim_matches(['"', '\'']))
}

/// How many of `lines` go on with the value above them.
fn continuation(lines: &[String]) -> usize {
    let is_nested = |line: &String| line.starts_with([' ', '\t', '-', ']', '}']);
    let before_next_key = lines.iter().take_while(|line| is_nested(line) || line.is_empty() || line.starts_with('#'));
    lines[..before_next_key.count()].iter().rposition(is_nested).map_or(0, |last| last + 1)
}
