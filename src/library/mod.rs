//! The prompts that a workspace offers. It knows nothing of the wire.
//!
//! Start at [`Library`], an immutable snapshot that [`load`] builds from the [`Layers`]. Each of
//! the `formats` parses into the one [`Prompt`] type, whose text is a compiled `template`.

pub mod builtin;
mod catalog;
mod diagnostic;
mod formats;
mod id;
mod layers;
mod load;
mod prompt;
mod render;
mod template;
mod walk;

use std::sync::Arc;

pub use catalog::{CATALOG_FILE, Catalog};
pub use diagnostic::{Diagnostic, Severity};
pub use id::PromptId;
pub use layers::{LayerKind, Layers};
pub use load::load;
pub use prompt::{Content, Origin, Prompt};
pub use render::{Caps, RenderError};

use crate::safety::near;

#[derive(Debug, Default)]
pub struct Library {
    /// Sorted by id, with no id twice.
    prompts: Vec<Arc<Prompt>>,
    diagnostics: Vec<Diagnostic>,
}

#[derive(Debug, thiserror::Error)]
#[error("Unknown prompt `{id:.100}`.{near}")]
pub struct UnknownPrompt {
    id: String,
    near: String,
}

impl Library {
    pub fn prompts(&self) -> &[Arc<Prompt>] {
        &self.prompts
    }

    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub fn get(&self, id: &str) -> Option<&Arc<Prompt>> {
        let index = self.prompts.binary_search_by(|prompt| prompt.id.as_str().cmp(id)).ok()?;
        Some(&self.prompts[index])
    }

    /// Like [`Self::get`], with near matches in the error.
    pub fn find(&self, id: &str) -> Result<&Arc<Prompt>, UnknownPrompt> {
        self.get(id).ok_or_else(|| UnknownPrompt {
            id: id.to_owned(),
            near: near::suggest(id, self.prompts.iter().map(|prompt| prompt.id.as_str())),
        })
    }
}
