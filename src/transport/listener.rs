//! Accepts connections and speaks HTTP on them.

use std::io;
use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tower::ServiceExt;

use super::App;
use super::admission::Admission;
use crate::protocol::{Code, Reject};
use crate::runtime::Refusal;

const OPERATOR_CONNECTIONS: usize = 1024;
const MAX_HEADER_BYTES: usize = 32 * 1024;
/// How long to wait after a failed accept, which usually means that descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// Refused clients who are being told so. Any more are simply cut off.
const POLITE_REFUSALS: usize = 32;
const REFUSAL_TIMEOUT: Duration = Duration::from_secs(2);
/// Bounds a client that stalls in the middle of a response. WebSockets outlive it.
const HTTP_LIFETIME: Duration = Duration::from_secs(300);
const LAST_RESPONSE_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone, Copy)]
pub(crate) enum Port {
    Players,
    Operators,
}

/// Serves until `stop`; requests under way may then still finish.
pub(crate) async fn serve(
    app: Arc<App>,
    port: Port,
    listener: TcpListener,
    routes: Router,
    stop: CancellationToken,
) {
    let operators = Arc::new(Semaphore::new(OPERATOR_CONNECTIONS));
    let refusals = Arc::new(Semaphore::new(POLITE_REFUSALS));
    let admit = |peer: IpAddr| match port {
        Port::Players => app.gate.admit(peer),
        Port::Operators => Arc::clone(&operators)
            .try_acquire_owned()
            .map(|permit| Admission::within(permit, peer))
            .map_err(|_| Reject::new(Code::RateLimited, "too many connections")),
    };
    let header_timeout = app.settings.limits.handshake_timeout_ms.millis();
    let mut accepting = true;
    while let Some(accepted) = stop.run_until_cancelled(listener.accept()).await {
        let was_accepting = std::mem::replace(&mut accepting, accepted.is_ok());
        match accepted.map(|(tcp, peer)| (tcp, admit(peer.ip().to_canonical()))) {
            Ok((tcp, Ok(admission))) => {
                tokio::spawn(converse(
                    tcp,
                    admission,
                    routes.clone(),
                    header_timeout,
                    stop.clone(),
                ));
            }
            Ok((tcp, Err(reason))) => {
                if let Ok(permit) = Arc::clone(&refusals).try_acquire_owned() {
                    tokio::spawn(async move {
                        (timeout(REFUSAL_TIMEOUT, refuse(tcp, reason)).await, permit)
                    });
                }
            }
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            Err(error) => {
                app.registry.metrics.refused(Refusal::OpenFiles);
                if was_accepting {
                    tracing::warn!(%error, "cannot accept connections for now");
                }
                sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}

async fn converse(
    tcp: TcpStream,
    admission: Admission,
    routes: Router,
    header_timeout: Duration,
    stop: CancellationToken,
) {
    if let Err(error) = tcp.set_nodelay(true) {
        return tracing::debug!(%error, "a connection broke at once");
    }
    let admission = Arc::new(admission);
    let service = hyper::service::service_fn(move |mut request: Request<_>| {
        request.extensions_mut().insert(Arc::clone(&admission));
        routes.clone().oneshot(request)
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(header_timeout)
        .max_buf_size(MAX_HEADER_BYTES)
        .serve_connection(TokioIo::new(tcp), service);
    let mut connection = pin!(connection.with_upgrades());
    let outcome = match timeout(HTTP_LIFETIME, stop.run_until_cancelled(&mut connection)).await {
        Ok(Some(outcome)) => outcome,
        Ok(None) | Err(_) => {
            connection.as_mut().graceful_shutdown();
            timeout(LAST_RESPONSE_TIMEOUT, connection).await.unwrap_or(Ok(()))
        }
    };
    if let Err(error) = outcome {
        tracing::debug!(%error, "an HTTP connection ended badly");
    }
}

/// Does not parse the request, but waits for it to begin: clients discard an answer that comes first.
async fn refuse(mut tcp: TcpStream, reason: Reject) -> io::Result<u64> {
    tcp.read_u8().await?;
    let body = serde_json::to_string(&reason)?;
    let head =
        "HTTP/1.1 429 Too Many Requests\r\ncontent-type: application/json\r\nconnection: close";
    tcp.write_all(format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).as_bytes())
        .await?;
    tcp.shutdown().await?;
    // Closing with the request unread would reset the connection, and could destroy the answer.
    tokio::io::copy(&mut tcp.take(MAX_HEADER_BYTES as u64), &mut tokio::io::sink()).await
}
