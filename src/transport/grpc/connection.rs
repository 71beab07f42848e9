//! Speaks HTTP/2 on one connection, and closes it when it has been idle for too long.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use hyper::server::conn::http2;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tower::ServiceExt;

use crate::transport::admission::Admission;
use crate::transport::conversation::{LAST_ANSWER_TIMEOUT, MAX_HEADER_BYTES, Timeouts};

const PREFACE_BYTES: usize = 24;
const MAX_CALLS: u32 = 100;
/// What a client may send before we have read it, in one call and in all.
const CALL_WINDOW_BYTES: u32 = 256 * 1024;
const CONNECTION_WINDOW_BYTES: u32 = 1024 * 1024;
const SEND_BUFFER_BYTES: usize = 64 * 1024;
/// Finds a client that has vanished in the middle of a call.
const PING_INTERVAL: Duration = Duration::from_secs(30);

/// Counts the calls that keep a connection open. Health and reflection do not, as they need no token.
#[derive(Clone, Default)]
pub(super) struct Calls(watch::Sender<usize>);

pub(super) struct UnderWay(Calls);

impl Calls {
    pub(super) fn begin(&self) -> UnderWay {
        self.0.send_modify(|count| *count += 1);
        UnderWay(self.clone())
    }
}

impl Drop for UnderWay {
    fn drop(&mut self) {
        self.0.0.send_modify(|count| *count -= 1);
    }
}

/// A connection without an `admission` is there only to be refused, and soon closed.
pub(super) async fn converse(
    mut tcp: TcpStream,
    admission: Option<Arc<Admission>>,
    routes: Router,
    timeouts: Timeouts,
    stop: CancellationToken,
) -> io::Result<()> {
    tcp.set_nodelay(true)?;
    // hyper would wait for it for ever.
    let mut preface = [0; PREFACE_BYTES];
    let greeting = timeout(timeouts.headers, tcp.read_exact(&mut preface));
    let Some(greeted) = stop.run_until_cancelled(greeting).await else { return Ok(()) };
    greeted??;
    let (reader, writer) = tcp.into_split();
    let stream = tokio::io::join(io::Cursor::new(preface).chain(reader), writer);

    let calls = Calls::default();
    let (mut count, for_calls) = (calls.0.subscribe(), admission.clone());
    let service = hyper::service::service_fn(move |mut request: Request<_>| {
        // Any call starts the idle time anew.
        drop(calls.begin());
        request.extensions_mut().insert(calls.clone());
        if let Some(admission) = &for_calls {
            request.extensions_mut().insert(Arc::clone(admission));
        }
        routes.clone().oneshot(request)
    });
    let mut connection = pin!(
        http2::Builder::new(TokioExecutor::new())
            .timer(TokioTimer::new())
            .keep_alive_interval(PING_INTERVAL)
            .max_concurrent_streams(MAX_CALLS)
            .max_header_list_size(MAX_HEADER_BYTES as u32)
            .initial_stream_window_size(CALL_WINDOW_BYTES)
            .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
            .max_send_buf_size(SEND_BUFFER_BYTES)
            .serve_connection(TokioIo::new(stream), service)
    );
    let mut is_new = true;
    loop {
        let is_idle = *count.borrow_and_update() == 0;
        let expiry = async {
            // A new connection, or one too many, is given only as long as a handshake.
            let may_stay = !is_new && admission.as_ref().is_some_and(|it| it.may_stay_open());
            sleep(if may_stay { timeouts.keep_alive } else { timeouts.headers }).await;
        };
        tokio::select! {
            outcome = &mut connection => return outcome.map_err(io::Error::other),
            Ok(()) = count.changed() => is_new = false,
            () = expiry, if is_idle => break,
            () = stop.cancelled() => break,
        }
    }
    connection.as_mut().graceful_shutdown();
    // A client that has made no call may not even answer the goodbye.
    let patience = if is_new { timeouts.headers } else { LAST_ANSWER_TIMEOUT };
    timeout(patience, connection).await?.map_err(io::Error::other)
}
