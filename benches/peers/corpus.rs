//! Folders of generated prompts, 4,096 bytes each. They are written once and reused.

use std::path::{Path, PathBuf};

use crate::Result;

pub const SMALL: usize = 100;
pub const LARGE: usize = 10_000;
pub const HUGE: usize = 100_000;

const PROMPT_BYTES: usize = 4096;
/// A few words need JSON escaping, as in real prompts.
const WORDS: &str = "review the change and explain each risk in plain words then list tests that \
    cover it before you edit any file keep `code` small \"quoted\" **bold** module";

pub struct Corpus {
    pub folder: PathBuf,
    pub size: usize,
}

pub fn prepare(peers_folder: &Path, size: usize) -> Result<Corpus> {
    let folder = peers_folder.join(format!("corpus-{size}"));
    if !folder.exists() {
        eprintln!("Writing {size} prompts");
        // An interrupted run must not leave what looks like a whole corpus.
        let draft = folder.with_extension("draft");
        fs_err::create_dir_all(&draft)?;
        for index in 0..size {
            fs_err::write(draft.join(file_name(index)), prompt(index))?;
        }
        fs_err::rename(draft, &folder)?;
    }
    Ok(Corpus { folder, size })
}

pub fn file_name(index: usize) -> String {
    format!("prompt-{index:05}.md")
}

pub fn prompt(index: usize) -> String {
    let words: Vec<&str> = WORDS.split(' ').collect();
    let mut random = fastrand::Rng::with_seed(index as u64);
    let mut text = format!(
        "---\ndescription: Review part {index:05} of the project and report the risks\n---\n\
         # Task {index:05}\n\nWork on this: $ARGUMENTS\n\n"
    );
    while text.len() < PROMPT_BYTES {
        text.push('-');
        text.extend((0..12).flat_map(|_| [" ", words[random.usize(..words.len())]]));
        text.push('\n');
    }
    text.truncate(PROMPT_BYTES - 1);
    text + "\n"
}
