//! Finds the files of one layer.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::layers::{Layer, LayerKind};
use super::{Diagnostic, Severity, formats};

/// The prompt files under a layer's folder, sorted by path.
pub(super) fn files(layer: &Layer, diagnostics: &mut Vec<Diagnostic>) -> Vec<PathBuf> {
    let (mut files, mut folders, mut seen) = (Vec::new(), vec![layer.folder.clone()], HashSet::new());
    while let Some(folder) = folders.pop() {
        let entries = match open(layer, &folder, &mut seen) {
            Ok(entries) => entries,
            Err(diagnostic) => {
                diagnostics.push(diagnostic);
                continue;
            }
        };
        for entry in entries.into_iter().flatten().flatten() {
            let (path, name) = (entry.path(), entry.file_name());
            let Some(kind) = entry.file_type().ok().filter(|_| !is_passed_over(&name.to_string_lossy())) else {
                continue;
            };
            if kind.is_dir() || (kind.is_symlink() && path.is_dir()) {
                folders.push(path);
            } else if formats::is_prompt_file(&path) {
                match kind.is_symlink().then(|| layer.bound.resolve(&path)) {
                    Some(Err(escape)) => diagnostics.push(Diagnostic::error(&path, escape.to_string())),
                    _ => files.push(path),
                }
            }
        }
    }
    files.sort_unstable_by(|one, other| one.as_os_str().cmp(other.as_os_str()));
    files
}

/// `None` for a folder that need not be there, or that a link has already led to.
fn open(layer: &Layer, folder: &Path, seen: &mut HashSet<PathBuf>) -> Result<Option<std::fs::ReadDir>, Diagnostic> {
    let entries = match std::fs::read_dir(folder) {
        Ok(entries) => entries,
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            let fault = "is not a folder. Create it, or correct `--prompts`".to_owned();
            return if layer.kind == LayerKind::Folder {
                Err(Diagnostic::new(Severity::Warning, folder, fault))
            } else {
                Ok(None)
            };
        }
        Err(error) => return Err(Diagnostic::error(folder, format!("cannot be listed: {error}"))),
    };
    let real = layer.bound.resolve(folder).map_err(|escape| Diagnostic::error(folder, escape.to_string()))?;
    Ok(seen.insert(real).then_some(entries))
}

/// Hidden files, editors' temporary files and the folder's own README.
fn is_passed_over(name: &str) -> bool {
    name.starts_with(['.', '#', '~']) || name.eq_ignore_ascii_case("README.md")
}
