//! Turns an HTTP request into a WebSocket, and brings that to its room wherever it is.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::http::{Uri, header};
use axum::response::IntoResponse;
use hyper_util::rt::TokioIo;
use tokio_tungstenite::tungstenite::handshake::server::create_response_with_body;

use super::App;
use super::app::admission_in;
use super::conversation::MonitoredStream;
use super::http::{ApiError, ApiResult};
use super::relay::relay;
use crate::api::{Api, Retries, Source};
use crate::protocol::Reject;
use crate::runtime::RoomError;
use crate::socket::{Socket, SocketLimits};

/// A WebSocket that has not joined a room yet.
pub(super) struct Arrival {
    pub(super) socket: Box<Socket>,
    uri: Uri,
    pub(super) source: Source,
}

/// Answers the handshake, and runs `greet` on a task of its own.
pub(super) fn accept<F: Future<Output = ()> + Send>(
    app: Arc<App>,
    mut request: Request,
    greet: impl FnOnce(Arc<Api>, Arrival) -> F + Send + 'static,
) -> ApiResult {
    let response = match create_response_with_body(&request, Body::empty) {
        Ok(response) => response,
        Err(cause) => {
            let reject = Reject::bad_request(format!("this route is a WebSocket: {cause}"));
            let versions = [(header::SEC_WEBSOCKET_VERSION, "13")];
            return Ok((versions, ApiError::from(reject)).into_response());
        }
    };
    let admission = Arc::clone(admission_in(request.extensions()));
    app.gate.admit_socket(&admission, request.headers())?;
    let (uri, source) =
        (request.uri().clone(), app.source_of(request.extensions(), request.headers()));
    let upgrading = hyper::upgrade::on(&mut request);
    tokio::spawn(async move {
        let parts = match upgrading.await {
            Ok(upgraded) => {
                upgraded.downcast::<TokioIo<MonitoredStream>>().expect("the listener serves TCP")
            }
            Err(error) => return tracing::debug!(%error, "a WebSocket handshake broke off"),
        };
        let limits = &app.api.settings.limits;
        let limits = SocketLimits {
            message_bytes: limits.message_bytes.count(),
            queued_bytes: limits.queued_bytes.count(),
        };
        let (tcp, place) = (parts.io.into_inner().tcp, admission.take_place());
        drop(admission);
        let socket = Socket::new(tcp, parts.read_buf.into(), limits, place);
        greet(Arc::clone(&app.api), Arrival { socket, uri, source }).await;
    });
    Ok(response)
}

impl Arrival {
    /// Returns the socket if `locate` finds its room here. Otherwise it has been relayed to the
    /// room's server until it ended, or refused.
    pub(super) async fn route<T, F: Future<Output = Result<T, RoomError>>>(
        mut self,
        api: &Api,
        locate: impl Fn() -> F,
    ) -> Option<(Box<Socket>, T)> {
        let mut retries = Retries::new();
        let reason = loop {
            match locate().await {
                Ok(found) => return Some((self.socket, found)),
                Err(RoomError::Elsewhere(address)) if self.source != Source::Peer => {
                    if relay(api, &address, &self.uri, &mut self.socket).await {
                        return None;
                    }
                    if let Err(reason) = retries.wait().await {
                        break reason;
                    }
                }
                Err(error) => break error.into_reject(),
            }
        };
        self.socket.refuse(reason).await;
        None
    }
}
