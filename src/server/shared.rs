//! What the team server needs of a project beside MCP.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::PromptServer;
use super::hub::Access;
use crate::project::{Project, Snapshot};

impl PromptServer {
    /// Runs `job` after the changes before it, but in no queue, so it may block for long. `None` if it panicked.
    pub async fn aside<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Project, &Arc<Snapshot>) -> T + Send + 'static,
    ) -> Option<T> {
        let view = match self.hub.settled_view() {
            Some(view) => view,
            None => self.hub.in_turn(Access::Disk, |_, view| view).await?,
        };
        let hub = Arc::clone(&self.hub);
        blocking::unblock(move || catch_unwind(AssertUnwindSafe(|| job(&hub.project, &view.snapshot))).ok()).await
    }

    /// Runs a change to the library in its turn. Later requests see it, and clients are told.
    pub async fn write<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Project, &Arc<Snapshot>) -> T + Send + 'static,
    ) -> Option<T> {
        self.hub.in_turn(Access::Write, |hub, view| job(&hub.project, &view.snapshot)).await
    }

    pub fn is_read_only(&self) -> bool {
        self.hub.project.options.read_only
    }

    pub fn is_gated(&self) -> bool {
        self.hub.gate.is_gated()
    }

    /// `text`, with the server's own paths made to start at the project's name.
    pub fn hide_paths(&self, text: &str) -> String {
        let mut text = text.to_owned();
        self.hub.options.aliases.hide(&mut text);
        text
    }
}
