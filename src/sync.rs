//! What threads share: a lock that survives a panic, and a [`Queue`] that keeps work in order.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// For data that is whole between statements, so that one failed request does not fail the rest.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs blocking jobs aside, one at a time, in the order given. It holds no thread while idle.
#[derive(Default)]
pub struct Queue(Arc<Mutex<Jobs>>);

#[derive(Default)]
struct Jobs {
    waiting: VecDeque<Box<dyn FnOnce() + Send>>,
    is_running: bool,
}

impl Queue {
    /// The job takes its place now, not when the future is polled. Dropping the future cancels a
    /// job that has not started; one that has started always ends. `None` means that it panicked.
    pub fn run<T: Send + 'static, F: FnOnce() -> T + Send + 'static>(
        &self,
        job: F,
    ) -> impl Future<Output = Option<T>> + use<T, F> {
        let (sender, receiver) = smol::channel::bounded(1);
        self.push(move || {
            if !sender.is_closed() {
                let _ = sender.try_send(job());
            }
        });
        async move { receiver.recv().await.ok() }
    }

    /// Adds a job that nothing waits for.
    pub fn push(&self, job: impl FnOnce() + Send + 'static) {
        let mut jobs = lock(&self.0);
        jobs.waiting.push_back(Box::new(job));
        if !std::mem::replace(&mut jobs.is_running, true) {
            let jobs = Arc::clone(&self.0);
            blocking::unblock(move || drain(&jobs)).detach();
        }
    }
}

fn drain(jobs: &Mutex<Jobs>) {
    let next = || {
        let mut jobs = lock(jobs);
        jobs.is_running = !jobs.waiting.is_empty();
        jobs.waiting.pop_front()
    };
    while let Some(job) = next() {
        // The panic hook has logged it, and later jobs must still run.
        let _ = catch_unwind(AssertUnwindSafe(job));
    }
}
