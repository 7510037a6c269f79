//! Fills a prompt in.

use serde_json::{Map, Value};

use super::{Diagnostic, Library, Prompt};
use crate::safety::cap::{Capped, Window};
use crate::schema::Violations;

/// Limits in bytes.
#[derive(Debug, Clone, Copy)]
pub struct Caps {
    /// On a returned text.
    pub payload: usize,
    /// On one argument's value.
    pub argument: usize,
}

#[derive(Debug, thiserror::Error)]
pub enum RenderError {
    #[error("Invalid arguments: {0}.")]
    Arguments(#[from] Violations),
    #[error(transparent)]
    Source(#[from] Diagnostic),
}

impl Library {
    /// The prompt's text from byte `offset` on, with `arguments` checked and filled in.
    pub fn render(
        &self,
        prompt: &Prompt,
        arguments: Map<String, Value>,
        offset: usize,
        caps: Caps,
    ) -> Result<Capped, RenderError> {
        let values = prompt.arguments.accept(arguments)?;
        let mut window = Window::new(offset, caps.payload);
        prompt.content()?.template.render(&values, caps.argument, &mut window);
        Ok(window.finish())
    }
}
