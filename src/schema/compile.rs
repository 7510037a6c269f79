//! Makes a validator, unless the schema's references would exhaust the stack or take ages to follow.

use std::ptr;

use jsonschema::Validator;
use serde_json::Value;

const MAX_DEPTH: usize = 128;
const MAX_REFERRED_VALUES: usize = 200_000;
/// References by anchor or `$id` are not followed here, so there may be only a few.
const MAX_NAMED_REFERENCES: usize = 32;

pub(super) fn validator(schema: &Value) -> Result<Validator, String> {
    Expansion { root: schema, open: Vec::new(), referred_values: 0, named_references: 0 }.visit(schema, 0)?;
    jsonschema::validator_for(schema).map_err(|error| error.to_string())
}

/// Walks a schema as if each `$ref` were replaced by what it points to.
struct Expansion<'a> {
    root: &'a Value,
    /// The targets being walked. A schema may well refer to itself, so these are not entered again.
    open: Vec<&'a Value>,
    referred_values: usize,
    named_references: usize,
}

impl<'a> Expansion<'a> {
    fn visit(&mut self, value: &'a Value, depth: usize) -> Result<(), String> {
        self.referred_values += usize::from(!self.open.is_empty());
        if depth > MAX_DEPTH {
            return Err(format!("it nests more than {MAX_DEPTH} levels deep once each `$ref` is followed"));
        }
        if self.referred_values > MAX_REFERRED_VALUES {
            return Err(format!("its `$ref`s repeat more than {MAX_REFERRED_VALUES} values"));
        }
        let target = super::referred(self.root, value);
        let is_named = value["$dynamicRef"].is_string() || (value["$ref"].is_string() && target.is_none());
        self.named_references += usize::from(is_named && self.open.is_empty());
        if self.named_references > MAX_NAMED_REFERENCES {
            return Err(format!("more than {MAX_NAMED_REFERENCES} of its references are not like `#/$defs/name`"));
        }
        if let Some(target) = target.filter(|&target| !self.open.iter().any(|&open| ptr::eq(open, target))) {
            self.open.push(target);
            self.visit(target, depth + 1)?;
            self.open.pop();
        }
        match value {
            Value::Array(items) => items.iter().try_for_each(|item| self.visit(item, depth + 1)),
            Value::Object(members) => members.values().try_for_each(|member| self.visit(member, depth + 1)),
            _ => Ok(()),
        }
    }
}
