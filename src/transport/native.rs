//! Our own WebSocket protocol, up to the moment that a room takes the socket.

use std::sync::Arc;

use axum::extract::{Request, State};
use tokio::time::timeout;
use uuid::Uuid;

use super::http::{ApiResult, RoomId};
use super::upgrade::{self, Arrival};
use super::{App, AppState};
use crate::protocol::{ClientMessage, Join, Reject};
use crate::room::{Claim, JoinRequest};
use crate::runtime::{Incoming, Socket};

/// A bad room ID is told on the socket too, since browsers hide why a handshake failed.
pub(super) async fn connect(
    State(app): AppState,
    room_id: ApiResult<RoomId>,
    request: Request,
) -> ApiResult {
    let room_id = room_id.map(|RoomId(id)| id).map_err(|error| error.1);
    upgrade::accept(app, request, move |app, arrival| greet(app, arrival, room_id))
}

async fn greet(app: Arc<App>, mut arrival: Arrival, room_id: Result<Uuid, Reject>) {
    let (request, room_id) = match read_join(&app, &mut arrival.socket).await.transpose() {
        None => return arrival.socket.close(None).await,
        Some(join) => match join.and_then(|it| Ok((it, room_id?))) {
            Ok(join) => join,
            Err(reason) => return arrival.socket.refuse(reason).await,
        },
    };
    let (user_id, client) = (request.identity.user_id, arrival.client);
    let locate = || async {
        app.gate.admit_load(room_id, user_id, client)?;
        app.registry.visit(room_id, |_| ()).await
    };
    if let Some((socket, ())) = arrival.route(&app, locate).await {
        app.registry.join(room_id, socket, request);
    }
}

/// `None` if the client has gone.
async fn read_join(app: &App, socket: &mut Socket) -> Result<Option<JoinRequest>, Reject> {
    let limits = &app.settings.limits;
    let patience = limits.handshake_timeout_ms.millis();
    let (encoding, bytes) = match timeout(patience, socket.next()).await {
        Ok(Incoming::Message(encoding, bytes)) => (encoding, bytes),
        Ok(Incoming::Unreadable(reason)) => return Err(reason),
        Ok(Incoming::Lost) => return Ok(None),
        Ok(Incoming::Ping | Incoming::Pong) | Err(_) => {
            return Err(Reject::bad_request(format!(
                "send `join` within {} ms",
                patience.as_millis()
            )));
        }
    };
    socket.encoding = encoding;
    let message = ClientMessage::decode(encoding, &bytes, limits.message_depth.count());
    let ClientMessage::Join(join) = message.map_err(|refused| refused.reject)? else {
        return Err(Reject::bad_request("the first message must be `join`"));
    };
    let Join { token, session_token, client_revision } = join;
    let identity = app.auth.verify(token.as_deref()).await?;
    let claim = Claim::Token { session_token, client_revision };
    Ok(Some(JoinRequest { identity, encoding, claim }))
}
