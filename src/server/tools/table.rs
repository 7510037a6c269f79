//! The tools of one snapshot, and the names under which prompts are listed.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use prompts_mcp_server::mcp::{self, Listing};

use super::prompt::{self, Style};
use super::{FixedTool, workflow};
use crate::library::{LayerKind, Prompt};
use crate::project::{self, Snapshot};
use crate::schema::plain;
use crate::server::projects::Projects;
use crate::server::{Options, ToolSelection};

/// Clients put their own prefix before a name, within 64 characters.
const MAX_NAME_BYTES: usize = 36;

pub struct ToolTable {
    pub listing: Listing<mcp::Tool>,
    tools: Arc<Tools>,
    by_name: HashMap<String, Arc<Prompt>>,
}

struct Tools {
    fixed: Vec<&'static FixedTool>,
    prompts: Vec<(String, Arc<Prompt>)>,
    style: Style,
    projects: Projects,
}

impl ToolTable {
    pub fn new(snapshot: &Snapshot, options: &Options, project: &project::Options) -> Self {
        let library = &snapshot.library;
        let in_catalog = snapshot.plan.catalog.entries.iter().filter_map(|entry| library.get(entry.id.as_str()));
        let is_selected =
            |prompt: &&Arc<Prompt>| options.tools == ToolSelection::All || prompt.origin.layer == LayerKind::Catalog;
        let mut seen = HashSet::new();
        let selected = in_catalog.chain(library.prompts().iter().filter(is_selected));
        let selected = selected.filter(|prompt| options.tools != ToolSelection::None && seen.insert(&prompt.id));

        let (mut prompts, mut by_name) = (Vec::new(), HashMap::new());
        for prompt in selected {
            let id = prompt.id.as_str();
            let mut name = id.to_owned();
            // A prompt whose id is the name keeps it, whatever hashes to the same.
            let is_taken = |name: &str| {
                FixedTool::named(name).is_some()
                    || by_name.contains_key(name)
                    || (name != id && library.get(name).is_some())
            };
            while !plain::is_plain(&name, MAX_NAME_BYTES) || is_taken(&name) {
                name = plain::hashed(&name, MAX_NAME_BYTES);
            }
            by_name.insert(name.clone(), Arc::clone(prompt));
            prompts.push((name, Arc::clone(prompt)));
        }

        let style = Style { structured: options.structured_prompts, read_only: project.read_only };
        let tools = Arc::new(Tools {
            fixed: FixedTool::all()
                .filter(|tool| tool.is_offered(project) || workflow::is_offered_elsewhere(tool, &options.projects))
                .collect(),
            projects: options.projects.clone(),
            prompts,
            style,
        });
        let listed = Arc::clone(&tools);
        let listing = Listing::paged(tools.fixed.len() + tools.prompts.len(), options.page_size, move |index| {
            listed.entry(index)
        });
        Self { listing, tools, by_name }
    }

    pub(super) fn prompt(&self, name: &str) -> Option<&Prompt> {
        self.by_name.get(name).map(Arc::as_ref)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.tools.fixed.iter().map(|tool| tool.name).chain(self.tools.prompts.iter().map(|(name, _)| name.as_str()))
    }

    pub fn differs_from(&self, other: &Self) -> bool {
        let (ours, theirs, style) = (&self.tools.prompts, &other.tools.prompts, self.tools.style);
        ours.len() != theirs.len()
            || ours.iter().zip(theirs).any(|((name, one), (other_name, other))| {
                name != other_name
                    || (!Arc::ptr_eq(one, other)
                        && prompt::entry(name, one, style) != prompt::entry(name, other, style))
            })
    }
}

impl Tools {
    fn entry(&self, index: usize) -> mcp::Tool {
        match index.checked_sub(self.fixed.len()) {
            None => workflow::entry(self.fixed[index], &self.projects),
            Some(index) => prompt::entry(&self.prompts[index].0, &self.prompts[index].1, self.style),
        }
    }
}
