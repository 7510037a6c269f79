//! Accepts connections, runs HTTP/1.1 on each, and stops in order.

use std::convert::Infallible;
use std::io;
use std::net::{TcpListener, TcpStream};
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;
use http::{Request, Response, StatusCode};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use smol::channel::{self, Receiver, Sender};
use smol::future::FutureExt;
use smol::{Async, Timer};
use smol_hyper::rt::{FuturesIo, SmolTimer};

use super::executor::executor;
use super::gate::{self, Denial};
use super::socket::Socket;
use super::{Body, Options, cors};

/// Leaves the process time to exit within five seconds.
const GRACE: Duration = Duration::from_millis(4500);
/// So many connections over the limit are told why. Any more are just closed.
const MAX_TURNED_AWAY: usize = 64;
const TURNED_AWAY_TIMEOUT: Duration = Duration::from_secs(2);
/// Bounds a request's headers, and what waits in hyper for a slow reader.
const BUFFER_BYTES: usize = 64 << 10;
/// Lets descriptors come free after `accept` has failed.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// Serves until `stop` completes. Then it accepts no more, and finishes the responses under way,
/// for less than five seconds. Call [`Endpoint::close`](super::Endpoint::close) as `stop` ends, or
/// open streams use up that time.
///
/// `handler` gets each request that passes the checks of `options`, with its whole body. It runs
/// on one of a thread for each core, which it must not block, and is dropped if the client leaves.
/// Other requests get a status and `{"error": {"code": WORD, "message": TEXT}}`.
///
/// # Errors
///
/// Fails if `listener` cannot be polled.
pub async fn serve<H, F>(
    listener: TcpListener,
    options: Options,
    handler: H,
    stop: impl Future<Output = ()>,
) -> io::Result<()>
where
    H: Fn(Request<Bytes>) -> F + Send + Sync + 'static,
    F: Future<Output = Response<Body>> + Send + 'static,
{
    // The standard library queues 128, and a client beyond those waits a second to try again.
    #[cfg(target_os = "linux")]
    rustix::net::listen(&listener, i32::MAX)?;
    let listener = Async::new(listener)?;
    // Nothing is sent on these: each signals by being closed.
    let (begin_stop, stopping) = channel::bounded(1);
    let (give_up, given_up) = channel::bounded::<Infallible>(1);
    let (running, all_ended) = channel::bounded(1);
    let service = Arc::new(Service { options, handler, stopping, running });

    let accept = async move {
        loop {
            match listener.accept().await {
                Ok((stream, _)) => {
                    if let Some(connection) = service.admit(stream) {
                        let given_up = given_up.clone();
                        executor().spawn(connection.or(async move { closed(&given_up).await })).detach();
                    }
                }
                Err(error) => {
                    log::warn!(event = "http_accept_failed", error:% = error; "cannot accept a connection");
                    Timer::after(ACCEPT_PAUSE).await;
                }
            }
        }
    };
    stop.or(accept).await;

    drop(begin_stop);
    let out_of_time = async {
        Timer::after(GRACE).await;
        log::warn!(event = "stop_timeout"; "stopping with requests unanswered");
    };
    closed(&all_ended).or(out_of_time).await;
    drop(give_up);
    Ok(())
}

async fn closed(signal: &Receiver<Infallible>) {
    let Err(_) = signal.recv().await;
}

struct Service<H> {
    options: Options,
    handler: H,
    stopping: Receiver<Infallible>,
    /// Each open connection holds a clone.
    running: Sender<Infallible>,
}

impl<H, F> Service<H>
where
    H: Fn(Request<Bytes>) -> F + Send + Sync + 'static,
    F: Future<Output = Response<Body>> + Send + 'static,
{
    /// The work of one connection, unless it is to be closed at once.
    fn admit(self: &Arc<Self>, stream: Async<TcpStream>) -> Option<impl Future<Output = ()> + Send + use<H, F>> {
        let open = self.running.sender_count() - 1;
        let excess = open.checked_sub(self.options.max_connections);
        if excess.is_some_and(|excess| excess >= MAX_TURNED_AWAY) {
            return None;
        }
        let (service, running) = (Arc::clone(self), self.running.clone());
        Some(async move {
            if let Err(error) = service.converse(stream, excess.is_none()).await {
                log::debug!(event = "http_connection_failed", error:% = error; "a connection ended early");
            }
            drop(running);
        })
    }

    async fn converse(&self, stream: Async<TcpStream>, has_room: bool) -> hyper::Result<()> {
        let local = stream.get_ref().local_addr().ok().map(|address| address.ip());
        let has_unread = &AtomicBool::new(false);
        let respond = service_fn(|request: Request<_>| async move {
            let origin = cors::listed_origin(request.headers(), &self.options.allowed_origins).cloned();
            let admitted = if has_room { gate::admit(request, &self.options, local).await } else { Err(full()) };
            has_unread.store(admitted.is_err(), Ordering::Relaxed);
            let response = match admitted {
                Ok(request) if origin.is_some() && cors::is_preflight(&request) => cors::preflight(request.headers()),
                Ok(request) => self.handle(request).await,
                Err(denial) => denial.into(),
            };
            Ok::<_, Infallible>(cors::share(response, origin))
        });
        let timeout = if has_room { self.options.client_timeout } else { TURNED_AWAY_TIMEOUT };
        let mut connection = pin!(
            http1::Builder::new()
                .timer(SmolTimer::new())
                .header_read_timeout(timeout)
                .keep_alive(has_room)
                .max_buf_size(BUFFER_BYTES)
                .serve_connection(FuturesIo::new(Socket::new(stream, timeout, has_unread)), respond)
        );
        let stopped = async {
            closed(&self.stopping).await;
            None
        };
        if let Some(outcome) = async { Some(connection.as_mut().await) }.or(stopped).await {
            return outcome;
        }
        connection.as_mut().graceful_shutdown();
        connection.await
    }

    async fn handle(&self, request: Request<Bytes>) -> Response<Body> {
        AssertUnwindSafe(async { (self.handler)(request).await }).catch_unwind().await.unwrap_or_else(|_| {
            let message = "The server failed on this request. Its log has the cause.";
            Denial::new(StatusCode::INTERNAL_SERVER_ERROR, "internal", message).into()
        })
    }
}

fn full() -> Denial {
    let message = "The server has as many connections as it allows. Try again shortly.";
    Denial::new(StatusCode::SERVICE_UNAVAILABLE, "too_many_connections", message)
}
