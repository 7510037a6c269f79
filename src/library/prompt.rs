//! The one type that every format parses into.

use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Map, Value};

use super::layers::LayerKind;
use super::template::Template;
use super::{Diagnostic, PromptId};
use crate::schema::Schema;

#[derive(Debug)]
pub struct Prompt {
    pub id: PromptId,
    pub title: Option<String>,
    pub description: String,
    pub arguments: Arc<Schema>,
    /// What the author addressed to clients: `handoffs` and `requires_tools`.
    pub hints: Option<Box<Map<String, Value>>>,
    pub origin: Origin,
    /// Differs whenever the source does. It means nothing outside this process.
    pub fingerprint: u64,
    pub(super) content: Arc<Content>,
}

/// Where a prompt comes from.
#[derive(Debug, Clone, PartialEq)]
pub struct Origin {
    pub layer: LayerKind,
    /// Absolute. For a built-in prompt it is under [`super::builtin::ROOT`], and names no real file.
    pub path: PathBuf,
}

/// The bulky part of a prompt.
#[derive(Debug)]
pub struct Content {
    /// The text of the file.
    pub source: Arc<str>,
    pub(super) template: Template,
}

impl Prompt {
    pub fn content(&self) -> Result<Arc<Content>, Diagnostic> {
        Ok(Arc::clone(&self.content))
    }
}
