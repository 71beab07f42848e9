//! Carries a WebSocket to the server that holds its room.

use std::time::Duration;

use axum::http::{StatusCode, Uri, header};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::handshake::client::generate_key;

use crate::api::{Api, CONNECT_TIMEOUT};
use crate::socket::Socket;

/// Rooms send a heartbeat every second, so a relay this quiet has lost one of its ends.
const RELAY_SILENCE: Duration = Duration::from_secs(5);
const RELAY_BUFFER_BYTES: usize = 2048;

/// Opens the same WebSocket on another server and copies bytes both ways, starting with all
/// that the client has sent. Returns false, with the socket untouched, if it cannot connect.
pub(super) async fn relay(api: &Api, address: &str, uri: &Uri, socket: &mut Socket) -> bool {
    let handshake = async {
        let path = uri.path_and_query().map_or("/", |path| path.as_str());
        let request = api
            .peers
            .request(reqwest::Method::GET, address, path)
            .header(header::CONNECTION, "Upgrade")
            .header(header::UPGRADE, "websocket")
            .header(header::SEC_WEBSOCKET_VERSION, "13")
            .header(header::SEC_WEBSOCKET_KEY, generate_key());
        let answer = request
            .send()
            .await
            .ok()
            .filter(|it| it.status() == StatusCode::SWITCHING_PROTOCOLS)?;
        answer.upgrade().await.ok()
    };
    let Ok(Some(mut holder)) = timeout(CONNECT_TIMEOUT, handshake).await else {
        tracing::debug!(address, "a room's server took no socket");
        return false;
    };
    api.registry.metrics.forwarded.increment(1);
    let relaying = async {
        let (received, client) = timeout(RELAY_SILENCE, socket.as_raw()).await??;
        timeout(RELAY_SILENCE, holder.write_all(&received)).await??;
        let (from_client, to_client) = client.split();
        let (from_holder, to_holder) = tokio::io::split(holder);
        // The holder closes last, and it alone judges whether a quiet client is dead.
        let upward = async {
            pump(from_client, to_holder, Duration::MAX).await?;
            std::future::pending().await
        };
        tokio::select! {
            ended = pump(from_holder, to_client, RELAY_SILENCE) => ended,
            ended = upward => ended,
        }
    };
    if let Err(error) = relaying.await {
        tracing::debug!(address, %error, "a relayed socket broke");
    }
    true
}

async fn pump(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
    silence: Duration,
) -> std::io::Result<()> {
    let mut buffer = vec![0; RELAY_BUFFER_BYTES];
    loop {
        match timeout(silence, from.read(&mut buffer)).await?? {
            0 => return to.shutdown().await,
            count => timeout(RELAY_SILENCE, to.write_all(&buffer[..count])).await??,
        }
    }
}
