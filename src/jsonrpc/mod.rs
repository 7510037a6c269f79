//! Line-delimited JSON-RPC 2.0. It knows nothing of MCP.
//!
//! `framing` cuts a byte stream into lines, `message` reads a line without building a JSON tree,
//! and `write` appends replies to a buffer. Handlers return an [`Error`], and a client talks to a [`Child`].

mod child;
mod error;
mod fields;
mod framing;
mod message;
mod response;
pub(crate) mod write;

pub use child::Child;
pub use error::Error;
pub(crate) use fields::Fields;
pub(crate) use framing::{Frame, LineReader, MAX_LINE_BYTES};
pub(crate) use message::{Id, Invalid, Line, Message};
pub(crate) use response::Response;
