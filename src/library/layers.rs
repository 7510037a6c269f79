//! The folders that prompts are read from, highest first.

use std::path::{Path, PathBuf};

use crate::safety::confine::Bound;

/// Where the catalog's files lie by default, from the root of the workspace.
pub(super) const CATALOG_FOLDER: &str = "resources/prompts";

/// In order of precedence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LayerKind {
    /// A `--prompts` folder.
    Folder,
    /// The workspace's `resources/prompts/`, and the files that its catalog names.
    Catalog,
    BuiltIn,
}

#[derive(Clone)]
pub(super) struct Layer {
    pub(super) kind: LayerKind,
    pub(super) folder: PathBuf,
    /// How far a link may lead.
    pub(super) bound: Bound,
}

pub struct Layers {
    pub root: PathBuf,
    /// How far a path in the workspace may lead.
    pub bound: Bound,
    /// False under `--no-defaults`.
    pub has_defaults: bool,
    pub(super) folders: Vec<Layer>,
}

impl Layers {
    /// All paths are absolute, with their links resolved.
    pub fn new(root: &Path, prompt_folders: &[PathBuf], has_defaults: bool) -> Self {
        let bound = Bound::new(root);
        let given =
            |folder: &PathBuf| Layer { kind: LayerKind::Folder, folder: folder.clone(), bound: Bound::new(folder) };
        let mut folders: Vec<Layer> = prompt_folders.iter().map(given).collect();
        if has_defaults {
            folders.push(Layer { kind: LayerKind::Catalog, folder: root.join(CATALOG_FOLDER), bound: bound.clone() });
        }
        Self { root: root.to_owned(), bound, has_defaults, folders }
    }
}
