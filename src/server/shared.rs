//! What the team server needs of a project beside MCP.

use std::sync::Arc;

use super::PromptServer;
use super::hub::Access;
use crate::project::{Project, Snapshot};

impl PromptServer {
    /// Runs `job`, which may block, in its turn among the requests. `None` if it panicked.
    pub async fn read<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Project, &Arc<Snapshot>) -> T + Send + 'static,
    ) -> Option<T> {
        self.hub.in_turn(Access::Disk, |hub, view| job(&hub.project, &view.snapshot)).await
    }

    /// As [`Self::read`], for a change to the library. Later requests see it, and clients are told.
    pub async fn write<T: Send + 'static>(
        &self,
        job: impl FnOnce(&Project, &Arc<Snapshot>) -> T + Send + 'static,
    ) -> Option<T> {
        self.hub.in_turn(Access::Write, |hub, view| job(&hub.project, &view.snapshot)).await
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
