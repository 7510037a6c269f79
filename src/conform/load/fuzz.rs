//! Any text as a file of checks.

use super::{BUILT_IN, add, vet};
use crate::fuzz;

const TOKENS: &str = "${ } $${ ${id} ${item/0} { [ ] , : - * & ~ null -1 0.5 1e99 {} [] steps: each: save: as: $ref:";

#[test]
fn a_check_that_loads_takes_its_id() {
    let entries = BUILT_IN.iter().flat_map(|(_, text)| text.split("\n- ").skip(1));
    let seeds: Vec<String> = entries.map(|entry| format!("- {entry}\n")).collect();
    fuzz::run(&seeds, &Vec::from_iter(TOKENS.split_whitespace()), |bytes| {
        let (text, mut checks) = (String::from_utf8_lossy(bytes), Vec::new());
        if add(&mut checks, &text).is_err() || checks.is_empty() {
            return false;
        }
        assert!(add(&mut checks, &text).unwrap_err().contains("is taken"));
        checks.iter().try_for_each(vet).is_ok()
    });
}
