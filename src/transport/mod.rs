//! Carries messages between a [`Server`](crate::mcp::Server) and its clients. Start at [`stdio::serve`].

mod patient;
mod room;
pub mod stdio;
