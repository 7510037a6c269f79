//! Carries messages between a [`Server`](crate::mcp::Server) and its clients. Start at [`stdio::serve`].
//! [`child`] is the other side: it runs a server.

pub mod child;
mod patient;
mod room;
pub mod stdio;
