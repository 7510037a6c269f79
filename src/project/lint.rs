//! Lints a whole project: its library, and whether its catalog and graph fit together.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::PathBuf;

use serde_json::Value;

use super::plan::GRAPH_FILE;
use super::{Project, Snapshot};
use crate::document::{self, line_at};
use crate::library::lint::{Finding, Kind, Level};
use crate::library::{Catalog, builtin};
use crate::safety::near;
use crate::workflow::{Graph, Step};

/// The files that define the steps.
struct Definition<'a> {
    catalog: &'a Catalog,
    /// The path and text of the workspace's own graph.
    graph_file: Option<(PathBuf, String)>,
}

impl Project {
    /// Every finding, by path and line.
    pub fn lint(&self, snapshot: &Snapshot) -> Vec<Finding> {
        let Snapshot { library, plan, .. } = snapshot;
        let path = self.options.root.join(GRAPH_FILE);
        let text = self.layers.bound.resolve(&path).ok().and_then(|real| document::read(&real).ok());
        let definition = Definition { catalog: &plan.catalog, graph_file: text.map(|text| (path, text)) };

        let mut findings = library.lint(&plan.catalog, self.options.caps);
        findings.extend(plan.fault.clone().map(|fault| definition.pinpoint(fault.into())));
        if let Ok(graph) = plan.graph() {
            findings.extend(definition.unproduced_artifacts(graph));
            findings.extend(definition.mismatches(graph, snapshot));
        }
        findings.sort();
        findings.dedup();
        findings
    }
}

impl Definition<'_> {
    fn unproduced_artifacts(&self, graph: &Graph) -> Vec<Finding> {
        let tasks = self.catalog.entries.iter().filter_map(|entry| graph.step(entry.id.as_str()));
        let produced: BTreeSet<&str> =
            graph.steps().iter().chain(tasks).flat_map(|step| &step.produces).map(String::as_str).collect();
        let mut findings = Vec::new();
        for step in graph.steps() {
            for key in step.requires_artifacts.iter().filter(|key| !produced.contains(key.as_str())) {
                let near = near::suggest(key, produced.iter().copied());
                let message = format!(
                    "`{}` requires the artifact `{key}`, which no step produces. Add it to a step's `produces`.{near}",
                    step.id
                );
                findings.push(self.warning(&step.id, Kind::UnproducedArtifact, message));
            }
        }
        findings
    }

    fn mismatches(&self, graph: &Graph, snapshot: &Snapshot) -> Vec<Finding> {
        // A graph of the workspace's own is free to use the built-in prompts in its own way.
        let has_own_catalog = !self.catalog.path.starts_with(builtin::ROOT);
        let entries: HashMap<&str, &Step> =
            self.catalog.entries.iter().map(|entry| (entry.id.as_str(), &entry.step)).collect();
        let mut findings = Vec::new();
        let mut warn = |id: &str, problem: &str| {
            findings.push(self.warning(id, Kind::CatalogMismatch, format!("`{id}` {problem}")));
        };
        for step in graph.steps() {
            match entries.get(step.id.as_str()) {
                None if has_own_catalog => warn(&step.id, "has no catalog entry. Add one, or remove the node"),
                None if snapshot.library.get(&step.id).is_none() => {
                    warn(&step.id, "has no prompt. Add one with that id, or remove the node");
                }
                Some(entry) if has_own_catalog => {
                    for field in differing_fields(entry, step) {
                        warn(
                            &step.id,
                            &format!("has another `{field}` in the catalog. The graph wins: make them agree"),
                        );
                    }
                }
                _ => {}
            }
        }
        let nodes: HashSet<&str> = graph.steps().iter().map(|step| step.id.as_str()).collect();
        for id in entries.keys().filter(|id| !nodes.contains(*id)) {
            warn(id, "is no node of the graph, so it is never suggested. Add a node, or remove the entry");
        }
        findings
    }

    fn warning(&self, id: &str, kind: Kind, message: String) -> Finding {
        let (path, line) = self.place(id).unwrap_or_else(|| match &self.graph_file {
            Some((path, _)) => (path.clone(), 1),
            None => (self.catalog.path.clone(), 1),
        });
        Finding { path, line, level: Level::Warning, kind, message }
    }

    /// Moves a fault of a file as a whole to the first step that it names.
    fn pinpoint(&self, finding: Finding) -> Finding {
        let mut quoted = finding.message.split('`').skip(1).step_by(2);
        match quoted.find_map(|name| self.place(name)) {
            Some((path, line)) if finding.line == 1 && path == finding.path => Finding { line, ..finding },
            _ => finding,
        }
    }

    /// Where a step is defined: its node, else its catalog entry.
    fn place(&self, id: &str) -> Option<(PathBuf, usize)> {
        let node = self.graph_file.as_ref().and_then(|(path, text)| {
            let is_id = |before: &str| before.trim_end().trim_end_matches([':', ' ']).ends_with("\"id\"");
            let (at, _) = text.match_indices(&Value::from(id).to_string()).find(|&(at, _)| is_id(&text[..at]))?;
            Some((path.clone(), line_at(text, at)))
        });
        node.or_else(|| {
            let entry = self.catalog.entries.iter().find(|entry| entry.id.as_str() == id)?;
            Some((self.catalog.path.clone(), entry.line))
        })
    }
}

/// The fields that a catalog entry states and its node overrules.
fn differing_fields(entry: &Step, node: &Step) -> impl Iterator<Item = &'static str> {
    let differ = |stated: &[String], actual: &[String]| {
        !stated.is_empty() && BTreeSet::from_iter(stated) != BTreeSet::from_iter(actual)
    };
    let fields = [
        ("title", !entry.title.is_empty() && entry.title != node.title),
        ("phase", differ(entry.phase.as_slice(), node.phase.as_slice())),
        ("dependsOn", differ(&entry.depends_on, &node.depends_on)),
        ("requiresArtifacts", differ(&entry.requires_artifacts, &node.requires_artifacts)),
        ("produces", differ(&entry.produces, &node.produces)),
        ("exitCriteria", differ(&entry.exit_criteria, &node.exit_criteria)),
    ];
    fields.into_iter().filter_map(|(field, differs)| differs.then_some(field))
}
