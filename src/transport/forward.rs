//! Hands a request to the server that holds its room. It goes one hop at most.

use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::http::{HeaderMap, HeaderName, StatusCode, Uri, header};
use axum::response::Response;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, sleep, timeout};
use tokio_tungstenite::tungstenite::handshake::client::generate_key;

use super::http::{Buffered, matches_secret};
use crate::protocol::{Code, Reject};
use crate::runtime::{Absent, Registry, Socket};
use crate::settings::Secret;

/// Carries the secret that the servers share through the store.
const FORWARDED: HeaderName = HeaderName::from_static("x-houseroom-forwarded");
/// A frozen server's kernel still accepts connections, so its answer needs a limit too.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);
/// Rooms send a heartbeat every second, so a relay this quiet has lost one of its ends.
const RELAY_SILENCE: Duration = Duration::from_secs(5);
const RELAY_BUFFER_BYTES: usize = 2048;
/// How long a request waits for a holder that does not answer to let go of the room.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hop {
    First,
    /// Another server sent it here.
    Second,
}

pub(super) struct Patience {
    until: Instant,
    pause: Duration,
}

impl Patience {
    pub(super) fn new() -> Self {
        Self { until: Instant::now() + PATIENCE, pause: Duration::from_millis(50) }
    }

    pub(super) async fn wait(&mut self) -> Result<(), Reject> {
        if Instant::now() >= self.until {
            return Err(Reject::new(
                Code::RoomUnavailable,
                "the room's server does not answer; try again",
            ));
        }
        sleep(self.pause).await;
        self.pause = (self.pause * 2).min(Duration::from_millis(400));
        Ok(())
    }
}

pub(crate) struct Forwarder {
    registry: Arc<Registry>,
    client: reqwest::Client,
    secret: Secret,
}

impl Forwarder {
    pub(crate) fn new(registry: Arc<Registry>, secret: Secret) -> reqwest::Result<Self> {
        // Forwarding is rare, and a kept connection may be to a server that has since stopped.
        let client =
            super::direct_http_client().connect_timeout(CONNECT_TIMEOUT).pool_max_idle_per_host(0);
        Ok(Self { registry, client: client.build()?, secret })
    }

    pub(super) fn hop(&self, headers: &HeaderMap) -> Hop {
        let vouched = headers
            .get(FORWARDED)
            .is_some_and(|given| matches_secret(given.as_bytes(), &self.secret));
        if vouched { Hop::Second } else { Hop::First }
    }

    /// Answers with `here`, unless that finds the room on another server, which then answers.
    pub(super) async fn here_or_there<F: Future<Output = Result<Response, Absent>>>(
        &self,
        request: &Buffered,
        here: impl Fn() -> F,
    ) -> Result<Response, Reject> {
        let mut patience = Patience::new();
        loop {
            match here().await {
                Err(Absent::Elsewhere(address))
                    if self.hop(&request.parts.headers) == Hop::First =>
                {
                    match self.repeat(&address, request).await {
                        Ok(response) => return Ok(response),
                        Err(error) => {
                            tracing::debug!(address, error = %error.without_url(), "forwarding failed")
                        }
                    }
                    patience.wait().await?;
                }
                outcome => return outcome.map_err(Absent::into_reject),
            }
        }
    }

    fn request(
        &self,
        method: reqwest::Method,
        address: &str,
        uri: &Uri,
    ) -> reqwest::RequestBuilder {
        let path = uri.path_and_query().map_or("/", |path| path.as_str());
        self.client
            .request(method, format!("http://{address}{path}"))
            .header(FORWARDED, self.secret.expose())
    }

    async fn repeat(
        &self,
        address: &str,
        Buffered { parts, body, .. }: &Buffered,
    ) -> reqwest::Result<Response> {
        let mut request = self.request(parts.method.clone(), address, &parts.uri);
        if let Some(authorization) = parts.headers.get(header::AUTHORIZATION) {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        let answer = request.body(body.clone()).timeout(REQUEST_TIMEOUT).send().await?;
        let (status, content_type) =
            (answer.status(), answer.headers().get(header::CONTENT_TYPE).cloned());
        let mut response = Response::new(Body::from(answer.bytes().await?));
        *response.status_mut() = status;
        response.headers_mut().extend(content_type.map(|value| (header::CONTENT_TYPE, value)));
        self.registry.metrics.forwarded.increment(1);
        Ok(response)
    }

    /// Opens the same WebSocket on another server and copies bytes both ways, starting with all
    /// that the client has sent. Returns false, with the socket untouched, if it cannot connect.
    pub(super) async fn relay(&self, address: &str, uri: &Uri, socket: &mut Socket) -> bool {
        let handshake = async {
            let request = self
                .request(reqwest::Method::GET, address, uri)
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
        self.registry.metrics.forwarded.increment(1);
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
