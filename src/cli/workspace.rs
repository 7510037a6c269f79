//! Finds the workspace, however a desktop client starts the program.

use std::path::{Path, PathBuf};

pub(super) use crate::settings::paths::absolute;
use crate::settings::paths::real;

const SYSTEM_FOLDERS: [&str; 14] = [
    "/bin",
    "/sbin",
    "/etc",
    "/lib",
    "/opt",
    "/var",
    "/usr",
    "/usr/bin",
    "/usr/sbin",
    "/usr/lib",
    "/usr/local",
    "/usr/local/bin",
    "/home",
    "/Users",
];
/// These are the system's with all that they hold.
const SYSTEM_TREES: [&str; 5] = ["/System", "/Applications", "/Library", "/proc", "/sys"];
const WINDOWS_TREE_VARIABLES: [&str; 3] = ["SystemRoot", "ProgramFiles", "ProgramFiles(x86)"];

pub(super) struct Workspace {
    pub(super) root: PathBuf,
    /// False where there is no place to keep anything.
    pub(super) can_store: bool,
    /// The folder that was unfit to be the workspace.
    pub(super) replaces: Option<PathBuf>,
}

pub(super) fn choose(given: Option<&Path>) -> Result<Workspace, String> {
    let root = absolute(given.unwrap_or(Path::new(".")), "--root")?;
    if !root.is_dir() {
        return Err(format!(
            "The workspace {} is not a folder. Create it, or correct `--root` or `root` in the settings.",
            root.display()
        ));
    }
    let is_home = home().is_some_and(|home| home == root);
    // Whoever spells out the home folder means it.
    let is_meant = given.is_some_and(|given| given.is_absolute() || given.starts_with("~"));
    if !is_system_folder(&root) && (!is_home || is_meant) {
        return Ok(Workspace { root, can_store: true, replaces: None });
    }
    let data = dirs::data_dir();
    let fallback = real(&data.as_deref().unwrap_or(&root).join(env!("CARGO_PKG_NAME")).join("workspace"));
    Ok(Workspace { root: fallback, can_store: data.is_some(), replaces: Some(root) })
}

pub(super) fn home() -> Option<PathBuf> {
    dirs::home_dir().map(|home| real(&home))
}

fn is_system_folder(path: &Path) -> bool {
    let windows_trees = WINDOWS_TREE_VARIABLES.iter().filter_map(std::env::var_os).map(|tree| real(Path::new(&tree)));
    path.parent().is_none()
        || path.file_name().is_some_and(|name| name.eq_ignore_ascii_case("system32"))
        || SYSTEM_FOLDERS.iter().any(|folder| path == Path::new(folder))
        || SYSTEM_TREES.iter().map(PathBuf::from).chain(windows_trees).any(|tree| path.starts_with(tree))
}
