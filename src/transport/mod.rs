//! Carries messages between a [`Server`](crate::mcp::Server) and its clients. Start at [`stdio::serve`].
//! `http`, behind the feature of that name, serves many clients.

#[cfg(feature = "http")]
pub mod http;
mod patient;
mod room;
pub mod stdio;
