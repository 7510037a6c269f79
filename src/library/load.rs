//! Builds a [`Library`]. Loading never fails as a whole: a bad file costs only itself.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::catalog::Entry;
use super::formats::{self, Source};
use super::layers::{Layer, LayerKind};
use super::{Catalog, Diagnostic, Layers, Library, Origin, Prompt, Severity, builtin, walk};
use crate::document::{self, Fault};

pub fn load(layers: &Layers, catalog: &Catalog) -> Library {
    let mut loader = Loader { layers, found: Vec::new(), diagnostics: catalog.diagnostics.clone() };
    let named: HashSet<PathBuf> = catalog.entries.iter().filter_map(|entry| loader.add_entry(catalog, entry)).collect();
    for (rank, layer) in layers.folders.iter().enumerate() {
        for path in walk::files(layer, &mut loader.diagnostics) {
            if !named.contains(&path) {
                loader.add_file(rank, layer, path);
            }
        }
    }
    loader.finish()
}

struct Loader<'a> {
    layers: &'a Layers,
    /// Each prompt with the rank of its layer; the lowest wins.
    found: Vec<(usize, Arc<Prompt>)>,
    diagnostics: Vec<Diagnostic>,
}

impl Loader<'_> {
    fn add_file(&mut self, rank: usize, layer: &Layer, path: PathBuf) {
        let relative = path.strip_prefix(&layer.folder).unwrap_or(&path);
        let origin = Origin { layer: layer.kind, path: path.clone() };
        self.add(rank, &path, document::read(&path).map(|text| Source { origin, relative, text, entry: None }));
    }

    /// Returns the path of the file that the entry names.
    fn add_entry(&mut self, catalog: &Catalog, entry: &Entry) -> Option<PathBuf> {
        let places =
            [&self.layers.root, &self.layers.root.join("resources")].map(|folder| folder.join(&entry.resource));
        let builtin = builtin::file(&entry.resource).filter(|_| catalog.path.starts_with(builtin::ROOT));
        let (origin, text) = match (places.iter().find(|path| path.symlink_metadata().is_ok()), builtin) {
            (Some(path), _) => {
                let real = self.layers.bound.resolve(path).map_err(|escape| Fault::from(escape.to_string()));
                let origin = Origin { layer: LayerKind::Catalog, path: path.components().collect() };
                (origin, real.and_then(|real| document::read(&real)))
            }
            (None, Some(text)) => (
                Origin { layer: LayerKind::BuiltIn, path: Path::new(builtin::ROOT).join(&entry.resource) },
                Ok(text.to_owned()),
            ),
            (None, None) => {
                let message = format!(
                    "`{}` has no file {}. Create it, or correct `resource`",
                    entry.id,
                    entry.resource.display()
                );
                self.diagnostics.push(Diagnostic::error(&catalog.path, Fault::at(entry.line, message)));
                return None;
            }
        };
        let rank = self.layers.folders.iter().position(|layer| layer.kind == origin.layer).unwrap_or(usize::MAX);
        let path = origin.path.clone();
        self.add(rank, &path, text.map(|text| Source { origin, relative: &entry.resource, text, entry: Some(entry) }));
        Some(path)
    }

    fn add(&mut self, rank: usize, path: &Path, source: Result<Source<'_>, Fault>) {
        match source.and_then(|source| formats::parse(source, &mut self.diagnostics)) {
            Ok(prompt) => self.found.push((rank, Arc::new(prompt))),
            Err(fault) => self.diagnostics.push(Diagnostic::error(path, fault)),
        }
    }

    fn finish(mut self) -> Library {
        self.found.sort_by(|(rank, prompt), (other_rank, other)| (&prompt.id, rank).cmp(&(&other.id, other_rank)));
        self.found.dedup_by(|(rank, prompt), (winning_rank, winner)| {
            if prompt.id == winner.id && rank == winning_rank {
                let message = format!(
                    "repeats the id `{}` of {}, which wins. Rename one",
                    prompt.id,
                    winner.origin.path.display()
                );
                self.diagnostics.push(Diagnostic::new(Severity::Warning, &prompt.origin.path, message));
            }
            prompt.id == winner.id
        });
        Library { prompts: self.found.into_iter().map(|(_, prompt)| prompt).collect(), diagnostics: self.diagnostics }
    }
}
