//! Removes a prompt, and what belongs to it alone.

use std::path::{Path, PathBuf};

use super::{EditError, Editor, Step, json};
use crate::document::Fields;
use crate::library::{Diagnostic, Format, LayerKind, Prompt, formats};

impl Editor<'_> {
    pub fn delete(&self, prompt: &Prompt) -> Result<Vec<Step>, EditError> {
        let path = &prompt.origin.path;
        if prompt.origin.layer != LayerKind::Edits {
            return Err(EditError::LowerLayer { id: prompt.id.clone(), path: path.clone() });
        }
        let mut steps = vec![match (prompt.origin.element, path.parent()) {
            (Some(index), _) => {
                let rest = json::remove(&self.read(path)?, index).map_err(|fault| Diagnostic::error(path, fault))?;
                self.write(path, rest)?
            }
            (None, Some(folder)) if prompt.origin.format == Format::Skill => self.set_aside(folder)?,
            (None, _) => Step::Remove(self.unfollowed(path)?),
        }];
        // Left behind, it would be served as a prompt of its own.
        if let Some(file) = self.own_content_file(prompt)? {
            steps.push(Step::Remove(self.unfollowed(&file)?));
        }
        Ok(steps)
    }

    /// The prompt's `contentFile`, if that lies in `prompts_data/` and no other prompt takes its text from it.
    pub(super) fn own_content_file(&self, prompt: &Prompt) -> Result<Option<PathBuf>, EditError> {
        let Some(file) = self.content_file(prompt) else { return Ok(None) };
        let bound = &self.layers.bound;
        let Ok(real) = bound.resolve(&file) else { return Ok(None) };
        let all = self.library.prompts.iter().chain(&self.library.system).chain(&self.library.shadowed);
        let users = all.filter_map(|other| bound.resolve(&self.content_file(other)?).ok()).filter(|used| *used == real);
        let is_own = real.starts_with(bound.resolve(&self.layer().folder)?) && users.count() == 1;
        Ok((is_own && file != prompt.origin.path).then_some(file))
    }

    fn content_file(&self, prompt: &Prompt) -> Option<PathBuf> {
        let content = (prompt.origin.format == Format::Registry).then(|| prompt.content().ok())??;
        Fields(&content.fields).get("contentFile")?;
        formats::parse(&self.source(&prompt.origin.path), Ok(content.source.to_string())).content_files.pop()
    }

    /// A skill's folder may hold work that its prompt does not show, so it is hidden and not erased.
    fn set_aside(&self, folder: &Path) -> Result<Step, EditError> {
        let from = self.unfollowed(folder)?;
        let name = from.file_name().unwrap_or_default().to_string_lossy();
        let mut places = (1..).map(|number| from.with_file_name(format!(".{name:.48}.deleted-{number}")));
        let to = places.find(|place| place.symlink_metadata().is_err()).unwrap_or_default();
        Ok(Step::Move { from, to })
    }

    /// Resolves all but the last name, so that removing a link leaves what it leads to.
    fn unfollowed(&self, path: &Path) -> Result<PathBuf, EditError> {
        Ok(self.layers.bound.resolve(path.parent().unwrap_or(path))?.join(path.file_name().unwrap_or_default()))
    }
}
