//! JSON files, with the comments and trailing commas that editors allow.

use jsonc_parser::ParseOptions;
use serde_json::Value;

use super::Fault;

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
        Err(error) if text.trim().is_empty() || error.to_string().starts_with("recursion") => {
            Err(fault(error.line(), &error))
        }
        Err(_) => {
            jsonc_parser::parse_to_serde_value(text, &DIALECT).map_err(|error| fault(error.line_display(), &error))
        }
    }
}
