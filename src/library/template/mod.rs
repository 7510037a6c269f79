//! The compiled form of a prompt's text. Rendering is one pass, so a value is never expanded.

use std::ops::Range;
use std::sync::Arc;

use serde_json::{Map, Value};

use crate::document::{Fault, Fields};
use crate::safety::cap::{self, Window};
use crate::schema::Schema;

/// The argument that fills `$ARGUMENTS`.
pub const ARGUMENTS: &str = "arguments";

/// Which placeholders a body has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Syntax {
    Markdown,
    Copilot,
    Gemini,
    Mustache,
    Registry,
}

/// A body, and the fields that declare its arguments.
pub struct Input<'a> {
    /// The body is `text[start..]`.
    pub text: Arc<str>,
    pub start: usize,
    pub syntax: Syntax,
    pub fields: Fields<'a>,
    pub is_catalog_entry: bool,
}

pub struct Compiled {
    pub template: Template,
    /// Those declared, and those that the body implies.
    pub arguments: Schema,
}

pub fn compile(input: Input<'_>) -> Result<Compiled, Fault> {
    let mut arguments = match input.fields.first(&["input_schema", "inputs", "variables", "arguments"]) {
        Some((key, declaration)) => Schema::declared(declaration).map_err(|cause| format!("`{key}` {cause}"))?,
        None => Schema::empty(),
    };
    let template = Template::command(input.text, input.start, input.syntax, &arguments);
    if template.uses(ARGUMENTS) || (!input.is_catalog_entry && arguments.arguments().next().is_none()) {
        arguments = arguments.with_text(ARGUMENTS, input.fields.text("argument-hint")?.as_deref());
    }
    Ok(Compiled { template, arguments })
}

#[derive(Debug)]
pub struct Template {
    text: Arc<str>,
    start: usize,
    syntax: Syntax,
    nodes: Vec<Node>,
}

#[derive(Debug)]
enum Node {
    Text(Range<usize>),
    Value { name: String, default: String },
}

impl Template {
    /// Compiles `text[start..]`, where `$ARGUMENTS` and `{{name}}` for a declared name are placeholders.
    pub fn command(text: Arc<str>, start: usize, syntax: Syntax, declared: &Schema) -> Self {
        let (mut nodes, mut done) = (Vec::new(), start);
        for at in memchr::memchr2_iter(b'$', b'{', &text.as_bytes()[start..]).map(|at| start + at) {
            if at >= done
                && !text[..at].ends_with('$')
                && let Some((node, len)) = placeholder(&text[at..], declared)
            {
                nodes.extend([Node::Text(done..at), node]);
                done = at + len;
            }
        }
        nodes.push(Node::Text(done..text.len()));
        Self { text, start, syntax, nodes }
    }

    pub fn body(&self) -> &str {
        &self.text[self.start..]
    }

    pub fn syntax(&self) -> Syntax {
        self.syntax
    }

    pub fn uses(&self, argument: &str) -> bool {
        self.nodes.iter().any(|node| matches!(node, Node::Value { name, .. } if name == argument))
    }

    pub fn render(&self, values: &Map<String, Value>, value_cap: usize, out: &mut Window) {
        let push = |value: &Value, out: &mut Window| match value {
            Value::String(text) => out.push(&cap::cut(text, value_cap)),
            other => out.push(&cap::cut(&other.to_string(), value_cap)),
        };
        out.reserve(self.text.len());
        for node in &self.nodes {
            match node {
                Node::Text(range) => out.push(&self.text[range.clone()]),
                Node::Value { name, default } => match values.get(name) {
                    Some(value) => push(value, out),
                    None => out.push(default),
                },
            }
        }
        if let Some(value) = values.get(ARGUMENTS).filter(|_| !self.uses(ARGUMENTS)) {
            out.push(if self.text.ends_with('\n') { "\nARGUMENTS: " } else { "\n\nARGUMENTS: " });
            push(value, out);
        }
    }
}

/// The placeholder that `text` starts with, and its length.
fn placeholder(text: &str, declared: &Schema) -> Option<(Node, usize)> {
    if let Some(rest) = text.strip_prefix("$ARGUMENTS") {
        let is_whole_word = !rest.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_');
        return is_whole_word
            .then(|| (Node::Value { name: ARGUMENTS.into(), default: String::new() }, text.len() - rest.len()));
    }
    let (tag, _) = text[..text.floor_char_boundary(1024)].strip_prefix("{{")?.split_once("}}")?;
    let (name, default) = match tag.split_once('|') {
        Some((name, filter)) => (name.trim(), filter.trim().strip_prefix("default:")?.trim().trim_matches(['\'', '"'])),
        None => (tag.trim(), ""),
    };
    declared.has(name).then(|| (Node::Value { name: name.into(), default: default.into() }, tag.len() + "{{}}".len()))
}
