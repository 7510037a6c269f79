//! Keeps checks from calling a tool that the user has not named.

use std::collections::HashSet;

use serde_json::Value;

/// Which tools must not be called.
pub enum Guard {
    /// The server's list is unknown, so any name may be a tool.
    AllBut(Vec<Value>),
    Only(HashSet<Value>),
}

impl Guard {
    /// The name of the tool, if `message` calls one that it must not.
    pub fn refuses<'a>(&self, message: &'a Value) -> Option<&'a Value> {
        let name = &message["params"]["name"];
        let is_guarded = match self {
            Self::AllBut(allowed) => name.is_string() && !allowed.contains(name),
            Self::Only(listed) => listed.contains(name),
        };
        (message["method"] == "tools/call" && is_guarded).then_some(name)
    }
}
