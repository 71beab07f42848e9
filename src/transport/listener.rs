//! Accepts connections, or tells them why not.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::App;
use super::admission::Places;
use super::conversation::{MAX_HEADER_BYTES, Timeouts, converse};
use crate::api::Api;
use crate::protocol::{Code, Reject};
use crate::runtime::Refusal;

const OPERATOR_CONNECTIONS: usize = 1024;
/// How long to wait after a failed accept, which usually means that descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// Refused clients who are being told so. Any more are simply cut off.
pub(super) const POLITE_REFUSALS: usize = 32;
pub(super) const REFUSAL_TIMEOUT: Duration = Duration::from_secs(2);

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
    let operators = Places::new(OPERATOR_CONNECTIONS);
    let refusals = Arc::new(Semaphore::new(POLITE_REFUSALS));
    let admit = |peer: IpAddr| match port {
        Port::Players => app.gate.admit(peer),
        Port::Operators => operators
            .take(peer)
            .ok_or_else(|| Reject::new(Code::RateLimited, "too many connections")),
    };
    let timeouts = Timeouts::of(&app.api.settings);
    while let Some((tcp, peer)) = stop.run_until_cancelled(accept(&app.api, &listener)).await {
        match admit(peer) {
            Ok(admission) => {
                tokio::spawn(converse(tcp, admission, routes.clone(), timeouts, stop.clone()));
            }
            Err(reason) => {
                if let Ok(permit) = Arc::clone(&refusals).try_acquire_owned() {
                    tokio::spawn(async move {
                        (timeout(REFUSAL_TIMEOUT, refuse(tcp, reason)).await, permit)
                    });
                }
            }
        }
    }
}

/// The next connection and its peer, however many attempts that takes.
pub(super) async fn accept(api: &Api, listener: &TcpListener) -> (TcpStream, IpAddr) {
    let mut has_warned = false;
    loop {
        match listener.accept().await {
            Ok((tcp, peer)) => return (tcp, peer.ip().to_canonical()),
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            Err(error) => {
                api.registry.metrics.refused(Refusal::OpenFiles);
                if !std::mem::replace(&mut has_warned, true) {
                    tracing::warn!(%error, "cannot accept connections for now");
                }
                sleep(ACCEPT_PAUSE).await;
            }
        }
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
