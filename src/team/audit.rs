//! The record of who changed what.

/// Logs one write that took place.
pub fn audit(actor: &str, project: &str, action: &str, target: &str) {
    log::info!(event = "audit", actor, project, action, subject = target; "{actor}: {action} `{target}` in {project}");
}
