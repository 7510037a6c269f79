//! JSON files, with the comments and trailing commas that editors allow.

use jsonc_parser::ParseOptions;
use serde_json::Value;

use super::{Fault, MAX_NESTING};

/// Nothing looser is let through, for it would hide a typing mistake.
pub const DIALECT: ParseOptions = ParseOptions {
    allow_comments: true,
    allow_trailing_commas: true,
    allow_loose_object_property_names: false,
    allow_missing_commas: false,
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

pub fn parse(text: &str) -> Result<Value, Fault> {
    let fault =
        |line: usize, cause: &dyn std::fmt::Display| Fault::at(line.max(1), format!("is not valid JSON: {cause}"));
    match serde_json::from_str(text) {
        Ok(value) => Ok(value),
        Err(error) if text.trim().is_empty() => Err(fault(error.line(), &error)),
        Err(error) if error.to_string().starts_with("recursion") => Err(Fault::too_deep(error.line())),
        Err(_) => {
            let value = jsonc_parser::parse_to_serde_value(text, &DIALECT).map_err(|error| {
                let is_too_deep = error.to_string().starts_with("Maximum nesting");
                if is_too_deep { Fault::too_deep(error.line_display()) } else { fault(error.line_display(), &error) }
            })?;
            // This parser goes deeper than the strict one, and than clients that are sent the value.
            if levels(&value) < MAX_NESTING { Ok(value) } else { Err(Fault::too_deep(1)) }
        }
    }
}

fn levels(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(levels).max().unwrap_or(0),
        Value::Object(members) => 1 + members.values().map(levels).max().unwrap_or(0),
        _ => 0,
    }
}
