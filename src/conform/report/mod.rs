//! Shows verdicts: [`progress`] and [`text`] for people, [`json`] and [`junit`] for programs.

mod junit;
#[cfg(test)]
mod tests;
mod text;

use std::io::{self, IsTerminal, Write};

use serde_json::{Value, json};

use super::outcome::{Status, Verdict};
pub use junit::junit;
pub use text::text;

/// One mark on stderr for each verdict, if a person is watching.
pub fn progress(verdict: &Verdict) {
    let mark = match verdict.status {
        Status::Passed => b".",
        Status::Failed => b"F",
        Status::Warned => b"w",
        Status::Skipped => b"-",
    };
    let mut stderr = io::stderr();
    if stderr.is_terminal() {
        let _ = stderr.write_all(mark);
    }
}

pub fn json(verdicts: &[Verdict]) -> Value {
    let check = |Verdict { id, revision, level, status, detail, .. }: &Verdict| json!({"id": id, "revision": revision, "level": level, "status": status, "detail": detail});
    json!({
        "passed": count(verdicts, Status::Passed),
        "failed": count(verdicts, Status::Failed),
        "warned": count(verdicts, Status::Warned),
        "skipped": count(verdicts, Status::Skipped),
        "checks": verdicts.iter().map(check).collect::<Value>(),
    })
}

fn count<'a>(verdicts: impl IntoIterator<Item = &'a Verdict>, status: Status) -> usize {
    verdicts.into_iter().filter(|verdict| verdict.status == status).count()
}

/// Groups the verdicts that have the same key, in order of first appearance.
fn grouped<'a, K: PartialEq>(
    verdicts: impl IntoIterator<Item = &'a Verdict>,
    key: impl Fn(&'a Verdict) -> K,
) -> Vec<Vec<&'a Verdict>> {
    let mut groups: Vec<Vec<&Verdict>> = Vec::new();
    for verdict in verdicts {
        match groups.iter_mut().find(|group| key(group[0]) == key(verdict)) {
            Some(group) => group.push(verdict),
            None => groups.push(vec![verdict]),
        }
    }
    groups
}
