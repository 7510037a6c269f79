//! Carries messages between a [`Server`](crate::mcp::Server) and its clients. Start at [`stdio::serve`].
//! [`child`] is the other side: it runs a server. `http`, behind the feature of that name, serves many clients.

pub mod child;
#[cfg(feature = "http")]
pub mod http;
mod patient;
mod room;
pub mod stdio;
