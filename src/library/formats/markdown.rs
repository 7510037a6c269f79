//! Markdown with optional front matter.

use std::hash::BuildHasher;
use std::sync::Arc;

use serde_json::Map;

use super::Source;
use super::describe::describe;
use crate::document::{Fault, Fields, front_matter};
use crate::library::template::{ARGUMENTS, Template};
use crate::library::{Content, Diagnostic, Prompt, PromptId, Severity};
use crate::schema::Schema;

pub(super) fn parse(source: Source<'_>, diagnostics: &mut Vec<Diagnostic>) -> Result<Prompt, Fault> {
    let Source { origin, relative, text, entry } = source;
    let mut front = front_matter::parse(&text)?;
    front.fields.extend(entry.map(|entry| entry.fields.clone()).unwrap_or_default());
    let fields = Fields(&front.fields);
    let id = match fields.text("id")? {
        Some(id) => PromptId::new(&id)?,
        None => PromptId::from_path(&relative.with_extension(""))?,
    };
    let mut arguments = match fields.first(&["inputs", "variables", "arguments"]) {
        Some((key, declaration)) => Schema::declared(declaration).map_err(|cause| format!("`{key}` {cause}"))?,
        None => Schema::empty(),
    };
    let text: Arc<str> = text.into();
    let template = Template::command(Arc::clone(&text), front.body_start, &arguments);
    if template.uses(ARGUMENTS) || (entry.is_none() && arguments.arguments().next().is_none()) {
        arguments = arguments.with_text(ARGUMENTS, fields.text("argument-hint")?.as_deref());
    }
    let description = fields.text("description")?.or_else(|| describe(&text[front.body_start..]));
    let hints: Map<_, _> =
        fields.get("handoffs").map(|value| ("handoffs".to_owned(), value.clone())).into_iter().collect();
    diagnostics.extend(front.invalid_yaml.map(|fault| Diagnostic::new(Severity::Lenient, &origin.path, fault)));
    Ok(Prompt {
        title: fields.text("title")?,
        description: description.unwrap_or_else(|| id.to_string()),
        id,
        arguments: Arc::new(arguments),
        hints: (!hints.is_empty()).then(|| hints.into()),
        origin,
        fingerprint: foldhash::fast::FixedState::default().hash_one(&text),
        content: Arc::new(Content { source: text, template }),
    })
}
