//! Turns an HTTP request into a WebSocket, and brings that to its room wherever it is.

use std::net::IpAddr;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::http::{Uri, header};
use axum::response::IntoResponse;
use hyper_util::rt::TokioIo;
use tokio_tungstenite::tungstenite::handshake::server::create_response_with_body;

use super::App;
use super::admission::Admission;
use super::conversation::Watched;
use super::forward::{Hop, Patience};
use super::http::{ApiError, ApiResult};
use crate::protocol::Reject;
use crate::runtime::{Absent, Socket, SocketLimits};

/// A WebSocket that has not joined a room yet.
pub(super) struct Arrival {
    pub(super) socket: Box<Socket>,
    pub(super) uri: Uri,
    pub(super) client: Option<IpAddr>,
    hop: Hop,
}

/// Answers the handshake, and runs `greet` on a task of its own.
pub(super) fn accept<F: Future<Output = ()> + Send>(
    app: Arc<App>,
    mut request: Request,
    greet: impl FnOnce(Arc<App>, Arrival) -> F + Send + 'static,
) -> ApiResult {
    let response = match create_response_with_body(&request, Body::empty) {
        Ok(response) => response,
        Err(cause) => {
            let reject = Reject::bad_request(format!("this route is a WebSocket: {cause}"));
            let versions = [(header::SEC_WEBSOCKET_VERSION, "13")];
            return Ok((versions, ApiError::from(reject)).into_response());
        }
    };
    let admission =
        request.extensions_mut().remove::<Arc<Admission>>().expect("the listener adds it");
    app.gate.admit_socket(&admission, request.headers())?;
    let (uri, hop) = (request.uri().clone(), app.forwarder.hop(request.headers()));
    let client = app.client_of(&admission, request.headers());
    let upgrading = hyper::upgrade::on(&mut request);
    tokio::spawn(async move {
        let parts = match upgrading.await {
            Ok(upgraded) => {
                upgraded.downcast::<TokioIo<Watched>>().expect("the listener serves TCP")
            }
            Err(error) => return tracing::debug!(%error, "a WebSocket handshake broke off"),
        };
        let limits = &app.settings.limits;
        let limits = SocketLimits {
            message_bytes: limits.message_bytes.count(),
            queued_bytes: limits.queued_bytes.count(),
        };
        let socket =
            Socket::new(parts.io.into_inner().tcp, parts.read_buf.into(), limits, admission);
        greet(app, Arrival { socket, uri, client, hop }).await;
    });
    Ok(response)
}

impl Arrival {
    /// Returns the socket if `locate` finds its room here. Otherwise it has been relayed to the
    /// room's server until it ended, or refused.
    pub(super) async fn route<T, F: Future<Output = Result<T, Absent>>>(
        mut self,
        app: &App,
        locate: impl Fn() -> F,
    ) -> Option<(Box<Socket>, T)> {
        let mut patience = Patience::new();
        let reason = loop {
            match locate().await {
                Ok(found) => return Some((self.socket, found)),
                Err(Absent::Elsewhere(address)) if self.hop == Hop::First => {
                    if app.forwarder.relay(&address, &self.uri, &mut self.socket).await {
                        return None;
                    }
                    if let Err(reason) = patience.wait().await {
                        break reason;
                    }
                }
                Err(absent) => break absent.into_reject(),
            }
        };
        self.socket.refuse(reason).await;
        None
    }
}
