//! One small parser for each format, all into [`Prompt`]. Start at [`parse`].

mod describe;
mod markdown;

use std::path::Path;

use super::catalog::Entry;
use super::{Diagnostic, Origin, Prompt};
use crate::document::Fault;

/// A file that has been read.
pub(super) struct Source<'a> {
    pub(super) origin: Origin,
    /// Its path within its layer, from which an id is made.
    pub(super) relative: &'a Path,
    pub(super) text: String,
    /// The catalog entry that names it.
    pub(super) entry: Option<&'a Entry>,
}

pub(super) fn is_prompt_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("md"))
}

/// Lenient readings are noted in `diagnostics`.
pub(super) fn parse(source: Source<'_>, diagnostics: &mut Vec<Diagnostic>) -> Result<Prompt, Fault> {
    markdown::parse(source, diagnostics)
}
