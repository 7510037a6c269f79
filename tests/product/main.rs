//! Tests of the real binary, one module a topic. Start with [`harness`].

mod harness;

mod arguments;
mod catalog;
#[cfg(unix)]
mod golden;
mod limits;
mod logs;
mod options;
mod ordering;
mod scaffolds;
#[cfg(unix)]
mod signals;
mod state;
mod stdio;
mod workflow;
mod workspace;
