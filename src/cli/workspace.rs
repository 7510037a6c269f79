//! Finds the workspace, however a desktop client starts the program.

use std::path::{Path, PathBuf};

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
}

pub(super) fn choose(given: Option<&Path>) -> Result<Workspace, String> {
    let root = absolute(given.unwrap_or(Path::new(".")), "--root")?;
    if !root.is_dir() {
        return Err(format!("The workspace {} is not a folder. Create it, or correct `--root`.", root.display()));
    }
    let is_home = home().is_some_and(|home| home == root);
    // Whoever spells out the home folder means it.
    let is_meant = given.is_some_and(|given| given.is_absolute() || given.starts_with("~"));
    if !is_system_folder(&root) && (!is_home || is_meant) {
        return Ok(Workspace { root, can_store: true });
    }
    let data = dirs::data_dir();
    let fallback = real(&data.as_deref().unwrap_or(&root).join(env!("CARGO_PKG_NAME")).join("workspace"));
    log::info!(event = "workspace_fallback"; "{} is no workspace, so {} serves as one. `--root` chooses another", root.display(), fallback.display());
    Ok(Workspace { root: fallback, can_store: data.is_some() })
}

pub(super) fn home() -> Option<PathBuf> {
    dirs::home_dir().map(|home| real(&home))
}

/// A path from the settings of a client, which expands nothing. `option` names it in an error.
pub(super) fn absolute(path: &Path, option: &str) -> Result<PathBuf, String> {
    let text = path.to_string_lossy();
    if let Some(start) = text.find("${") {
        let variable = text[start..].split_inclusive('}').next().unwrap_or_default();
        return Err(format!(
            "`{option}` holds `{variable}`, which the client did not expand. Write the full path in its place."
        ));
    }
    let expanded = match path.strip_prefix("~") {
        Ok(rest) => dirs::home_dir()
            .ok_or_else(|| format!("`{option}` starts with `~`, but there is no home folder. Write the full path."))?
            .join(rest),
        Err(_) => path.to_owned(),
    };
    let absolute = std::path::absolute(expanded)
        .map_err(|error| format!("`{option}` cannot be resolved: {error}. Write the full path."))?;
    Ok(real(&absolute))
}

/// Resolves the links in as much of a path as exists.
fn real(path: &Path) -> PathBuf {
    let resolve = |existing: &Path| {
        Some(dunce::canonicalize(existing).ok()?.join(path.strip_prefix(existing).ok()?).components().collect())
    };
    path.ancestors().find_map(resolve).unwrap_or_else(|| path.to_owned())
}

fn is_system_folder(path: &Path) -> bool {
    let windows_trees = WINDOWS_TREE_VARIABLES.iter().filter_map(std::env::var_os).map(|tree| real(Path::new(&tree)));
    path.parent().is_none()
        || path.file_name().is_some_and(|name| name.eq_ignore_ascii_case("system32"))
        || SYSTEM_FOLDERS.iter().any(|folder| path == Path::new(folder))
        || SYSTEM_TREES.iter().map(PathBuf::from).chain(windows_trees).any(|tree| path.starts_with(tree))
}
