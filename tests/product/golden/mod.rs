//! Replays `protocol-fixtures/golden/*.txt` on the real binary. [`transcript`] plays one file, and
//! [`schema`] holds what was said against the official schemas. `docs/protocol.md` has the format.

mod schema;
mod transcript;

use std::path::PathBuf;

use fs_err as fs;

use crate::harness::repository;

fn transcripts() -> Vec<PathBuf> {
    let entries = fs::read_dir(repository("protocol-fixtures/golden")).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "txt"));
    paths.sort();
    assert!(!paths.is_empty(), "no transcripts");
    paths
}

#[test]
fn transcripts_replay_byte_for_byte() {
    let update = std::env::var_os("UPDATE_GOLDEN").is_some_and(|value| value == "1");
    let mut differences = String::new();
    for path in transcripts() {
        println!("playing {}", path.display());
        let expected = fs::read_to_string(&path).unwrap();
        let actual = transcript::play(&expected).text;
        if actual == expected {
            continue;
        }
        if update {
            fs::write(&path, actual).unwrap();
            continue;
        }
        let same = expected.lines().zip(actual.lines()).take_while(|(a, b)| a == b).count();
        let [expected, actual] = [&expected, &actual].map(|text| text.lines().nth(same).unwrap_or("(the end)"));
        differences += &format!("{}:{}\nexpected {expected}\n  actual {actual}\n", path.display(), same + 1);
    }
    assert!(differences.is_empty(), "{differences}If that is intended, run again with UPDATE_GOLDEN=1.");
}
