//! The progress in a workflow, and its JSON.
//!
//! Records stay JSON objects, so that fields unknown here, and their order, survive a change.

use std::collections::{HashMap, HashSet};

use serde::Serialize;
use serde_json::{Map, Value, json};

type Object = Map<String, Value>;

const VERSION: u64 = 1;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    /// Each value is an object, and so are its `outputs` and `artifacts` where it has them.
    completed: Object,
    artifacts: Object,
    unknown: Object,
    from_node: bool,
}

/// Why bytes are not a state.
#[derive(Debug)]
pub enum Unreadable {
    Damaged(String),
    Newer(String),
}

impl State {
    pub fn from_json(bytes: &[u8]) -> Result<Self, Unreadable> {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let mut fields: Object =
            serde_json::from_slice(bytes).map_err(|error| Unreadable::Damaged(error.to_string()))?;
        if let Some(version) = fields.shift_remove("version").as_ref().and_then(newer_version) {
            return Err(Unreadable::Newer(version));
        }
        Self::from_fields(fields).map_err(Unreadable::Damaged)
    }

    pub fn to_json(&self) -> serde_json::Result<Vec<u8>> {
        #[derive(Serialize)]
        struct Format<'a> {
            version: u64,
            completed: &'a Object,
            artifacts: &'a Object,
            #[serde(flatten)]
            unknown: &'a Object,
        }
        let Self { completed, artifacts, unknown, .. } = self;
        let mut bytes = serde_json::to_vec_pretty(&Format { version: VERSION, completed, artifacts, unknown })?;
        bytes.push(b'\n');
        Ok(bytes)
    }

    /// Whether this was read from the Node form, which writing does not preserve.
    pub fn is_from_node(&self) -> bool {
        self.from_node
    }

    pub fn is_completed(&self, id: &str) -> bool {
        self.completed.contains_key(id)
    }

    pub fn completed_ids(&self) -> impl Iterator<Item = &str> {
        self.completed.keys().map(String::as_str)
    }

    pub fn has_artifact(&self, key: &str) -> bool {
        self.artifacts.get(key).and_then(path_of).is_some()
    }

    /// Each artifact's key and path.
    pub fn artifacts(&self) -> impl Iterator<Item = (&str, &str)> {
        self.artifacts.iter().filter_map(|(key, value)| Some((key.as_str(), path_of(value)?)))
    }

    pub fn artifact_keys_of(&self, id: &str) -> impl Iterator<Item = &str> {
        self.completed.get(id).into_iter().flat_map(artifacts_in).map(|(key, _)| key.as_str())
    }

    /// Merges what is given into the step's record, and tells whether anything changed.
    pub fn complete(&mut self, id: &str, outputs: &Object, artifacts: &Object) -> bool {
        let mut changed = !self.is_completed(id);
        let record = self.completed.entry(id).or_insert_with(|| {
            let now = jiff::Timestamp::now().strftime("%Y-%m-%dT%H:%M:%SZ").to_string();
            json!({"at": now, "outputs": {}, "artifacts": {}})
        });
        let mut set = |field: &str, key: &str, value: &Value| {
            let differs = record[field].get(key) != Some(value);
            record[field][key] = value.clone();
            differs
        };
        for (key, value) in outputs {
            changed |= set("outputs", key, value);
        }
        for (key, path) in artifacts {
            // A mere repeat does not take a key back from a later step.
            if set("artifacts", key, path) || self.artifacts.get(key).and_then(path_of).is_none() {
                self.artifacts.insert(key.clone(), path.clone());
                changed = true;
            }
        }
        changed
    }

    /// Forgets steps and artifacts. An artifact that a remaining step recorded has that step's path.
    pub fn reopen(&mut self, ids: &HashSet<&str>, artifacts: &HashSet<&str>) {
        self.completed.retain(|id, _| !ids.contains(id.as_str()));
        let mut remaining: HashMap<&String, Vec<&Value>> = HashMap::new();
        for (key, path) in self.completed.values().flat_map(artifacts_in) {
            remaining.entry(key).or_default().push(path);
        }
        self.artifacts.retain(|key, path| {
            if !artifacts.contains(key.as_str()) {
                return true;
            }
            let Some(paths @ [.., latest]) = remaining.get(key).map(Vec::as_slice) else {
                return false;
            };
            if !paths.contains(&&*path) {
                path.clone_from(latest);
            }
            true
        });
    }

    pub fn clear(&mut self) {
        self.completed.clear();
        self.artifacts.clear();
    }

    fn from_fields(mut fields: Object) -> Result<Self, String> {
        let completed = object(fields.shift_remove("completed"), "completed")?;
        let artifacts = object(fields.shift_remove("artifacts"), "artifacts")?;
        let node_tools = fields.shift_remove("completedTools").filter(|tools| !tools.is_null());
        let mut state = Self { completed, artifacts, unknown: fields, from_node: node_tools.is_some() };
        for (id, record) in &state.completed {
            let fits = |field| record[field].is_object() || record[field].is_null();
            if !(record.is_object() && fits("outputs") && fits("artifacts")) {
                return Err(format!("the record of `{id}` has the wrong shape"));
            }
        }
        if let Some(tools) = node_tools {
            state.adopt_node_form(tools)?;
        }
        Ok(state)
    }

    fn adopt_node_form(&mut self, tools: Value) -> Result<(), String> {
        let Value::Array(tools) = tools else {
            return Err("`completedTools` is not a list".into());
        };
        for tool in tools {
            let mut tool = object(Some(tool), "completedTools[]")?;
            let Some(Value::String(id)) = tool.shift_remove("id") else {
                return Err("an entry of `completedTools` has no id".into());
            };
            let mut record = Object::new();
            record.extend(tool.shift_remove("completedAt").map(|at| ("at".into(), at)));
            record.insert("outputs".into(), object(tool.shift_remove("outputs"), "outputs")?.into());
            let listed = tool.shift_remove("artifacts").unwrap_or_default();
            record.insert("artifacts".into(), self.node_artifacts(&listed).into());
            record.extend(tool);
            self.completed.insert(id, record.into());
        }
        for (key, artifact) in &mut self.artifacts {
            let Some(path) = path_of(artifact).map(Value::from) else {
                continue;
            };
            if let Some(record) = artifact["source"].as_str().and_then(|id| self.completed.get_mut(id)) {
                record["artifacts"][key] = path.clone();
            }
            *artifact = path;
        }
        for (key, path) in self.completed.values().flat_map(artifacts_in) {
            self.artifacts.entry(key).or_insert_with(|| path.clone());
        }
        Ok(())
    }

    /// A tool's artifacts, given by key, as a list of `{name, uri}` or as a list of keys.
    fn node_artifacts(&self, listed: &Value) -> Object {
        let by_key = listed.as_object().into_iter().flatten().map(|(key, value)| (key.as_str(), value));
        let in_list = listed.as_array().into_iter().flatten().filter_map(|item| match item {
            Value::String(key) => Some((key.as_str(), self.artifacts.get(key)?)),
            _ => Some((item["name"].as_str()?, item)),
        });
        by_key.chain(in_list).filter_map(|(key, value)| Some((key.to_owned(), path_of(value)?.into()))).collect()
    }
}

/// The `version` of a state or a graph, if it is later than the one read here.
pub fn newer_version(version: &Value) -> Option<String> {
    let written = version.as_str().map_or_else(|| version.to_string(), String::from);
    let major: f64 = written.split('.').next()?.parse().ok()?;
    (major > VERSION as f64).then_some(written)
}

fn object(value: Option<Value>, name: &str) -> Result<Object, String> {
    match value {
        Some(Value::Object(object)) => Ok(object),
        Some(Value::Null) | None => Ok(Object::new()),
        Some(_) => Err(format!("`{name}` is not an object")),
    }
}

fn artifacts_in(record: &Value) -> impl Iterator<Item = (&String, &Value)> {
    record["artifacts"].as_object().into_iter().flatten()
}

fn path_of(artifact: &Value) -> Option<&str> {
    artifact.as_str().or_else(|| artifact["uri"].as_str())
}
