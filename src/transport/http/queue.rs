//! The messages that wait for one response. Writing never blocks, and never grows without bound.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use crate::lock;

const MAX_WAITING_BYTES: usize = 256 << 10;

pub(super) struct Message {
    pub(super) json: Vec<u8>,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A notification, or a request to the client.
    Interim,
    /// It always has room, and ends the queue.
    Reply { error: Option<i64> },
}

/// What becomes of a message for which there is no room.
#[derive(Clone, Copy)]
pub(super) enum Overflow {
    /// It is left out. A reply matters more than the progress before it.
    Skip,
    /// The stream ends, which is how its client learns that it has missed a change.
    End,
}

#[derive(Default)]
struct State {
    messages: VecDeque<Message>,
    bytes: usize,
    ended: bool,
    reader: Option<Waker>,
}

/// Dropping it ends the queue.
pub(super) struct Writer {
    state: Arc<Mutex<State>>,
    overflow: Overflow,
}

/// Dropping it discards what waits, and all that follows.
pub(super) struct Reader(Arc<Mutex<State>>);

pub(super) fn new(overflow: Overflow) -> (Writer, Reader) {
    let state = Arc::default();
    (Writer { state: Arc::clone(&state), overflow }, Reader(state))
}

impl Writer {
    /// False if the message was left out.
    pub(super) fn push(&self, kind: Kind, write: &dyn Fn(&mut Vec<u8>)) -> bool {
        let mut json = Vec::with_capacity(256);
        write(&mut json);
        self.change(|state| {
            if state.ended {
                return false;
            }
            if kind == Kind::Interim && state.bytes >= MAX_WAITING_BYTES {
                state.ended = matches!(self.overflow, Overflow::End);
                return false;
            }
            state.ended = kind != Kind::Interim;
            state.bytes += json.len();
            state.messages.push_back(Message { json, kind });
            true
        })
    }

    fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = lock(&self.state);
        let (outcome, reader) = (change(&mut state), state.reader.take());
        drop(state);
        if let Some(reader) = reader {
            reader.wake();
        }
        outcome
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.change(|state| state.ended = true);
    }
}

impl Reader {
    pub(super) fn poll_next(&mut self, cx: &mut Context<'_>) -> Poll<Option<Message>> {
        let mut state = lock(&self.0);
        match state.messages.pop_front() {
            Some(message) => {
                state.bytes -= message.json.len();
                Poll::Ready(Some(message))
            }
            None if state.ended => Poll::Ready(None),
            None => {
                state.reader = Some(cx.waker().clone());
                Poll::Pending
            }
        }
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        *lock(&self.0) = State { ended: true, ..State::default() };
    }
}
