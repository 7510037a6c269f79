//! A server process, spoken to over its standard streams. Start at [`Child`].
//!
//! `lines` cuts its output, `tail` drains its log, and `group` sees to it that nothing stays behind.

mod group;
mod lines;
mod tail;

use std::io;
use std::pin::Pin;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Mutex;
use std::task::Poll;

use smol::channel::{self, Receiver, Sender};
use smol::io::AsyncWrite;
use smol::process::{ChildStdin, ChildStdout};
use smol::{future, lock::Mutex as AsyncMutex};

use crate::lock;
use group::Group;
use lines::Lines;
use tail::Tail;

/// A running server. It carries lines and does not look into them; [`Client`](crate::mcp::Client) does.
///
/// Dropping it kills the server. On Unix that takes the server's whole process group along, and where there is a
/// `/bin/sh` it happens even if this process is killed. Elsewhere the server then only sees its input end.
#[derive(Debug)]
pub struct Child {
    group: Group,
    input: Mutex<Option<ChildStdin>>,
    /// Keeps the bytes of one `send` together.
    turn: AsyncMutex<()>,
    /// Carries nothing. Closing it wakes a `send` that waits on a full pipe.
    closing: (Sender<()>, Receiver<()>),
    output: AsyncMutex<Lines<ChildStdout>>,
    log: Tail,
}

impl Child {
    /// Starts the command, with pipes in place of whatever streams it was given.
    pub fn spawn(command: Command) -> io::Result<Self> {
        let (log, stderr) = Tail::start()?;
        let (group, input, output) = Group::spawn(command, Stdio::from(stderr))?;
        Ok(Self {
            group,
            input: Mutex::new(Some(input)),
            turn: AsyncMutex::new(()),
            closing: channel::bounded(1),
            output: AsyncMutex::new(Lines::new(output)),
            log,
        })
    }

    /// Writes the bytes as they are: the caller adds the line feed. If cancelled, it may have written a part.
    pub async fn send(&self, mut bytes: &[u8]) -> io::Result<()> {
        let closed = || io::Error::new(io::ErrorKind::BrokenPipe, "the server's input is closed");
        let write = async {
            let _turn = self.turn.lock().await;
            future::poll_fn(|context| {
                let mut input = lock(&self.input);
                let Some(input) = input.as_mut() else { return Poll::Ready(Err(closed())) };
                while !bytes.is_empty() {
                    match std::task::ready!(Pin::new(&mut *input).poll_write(context, bytes))? {
                        0 => return Poll::Ready(Err(closed())),
                        count => bytes = &bytes[count..],
                    }
                }
                Pin::new(input).poll_flush(context)
            })
            .await
        };
        future::or(write, async { self.closing.1.recv().await.map_err(|_| closed()) }).await
    }

    /// The next line as it came, even if blank, without its line feed. `None` at the end of the output.
    ///
    /// A line of more than 16 MiB is an [`io::ErrorKind::InvalidData`] error, and the next call goes on after it.
    /// Cancelling loses nothing. Nothing is read ahead, so a server that floods waits on its pipe.
    pub async fn receive(&self) -> io::Result<Option<Vec<u8>>> {
        self.output.lock().await.next().await
    }

    /// Ends the server's input, which asks it to exit. Any `send` fails from here on.
    pub fn close_input(&self) {
        lock(&self.input).take();
        self.closing.0.close();
    }

    /// Waits until the server has exited. Its input stays open.
    pub async fn wait(&self) -> io::Result<ExitStatus> {
        let status = self.group.wait().await?;
        self.log.settle().await;
        Ok(status)
    }

    /// The last lines that the server wrote to stderr: at most 20, and at most 8 KiB.
    pub fn stderr_tail(&self) -> String {
        self.log.text()
    }

    /// For the binary's golden transcripts, which send signals. Not part of the stable API.
    #[doc(hidden)]
    pub fn id(&self) -> u32 {
        self.group.id()
    }

    /// Asks the server to exit, more firmly than [`Self::close_input`].
    pub(crate) fn terminate(&self) {
        self.group.terminate();
    }

    pub(crate) fn kill(&self) {
        self.group.kill();
    }
}
