//! Our own WebSocket protocol, up to the moment that a room takes the socket.

use std::sync::Arc;

use axum::extract::{Request, State};
use tokio::time::timeout;
use uuid::Uuid;

use super::AppState;
use super::http::{ApiResult, RoomId};
use super::upgrade::{self, Arrival};
use crate::api::{Api, Caller};
use crate::ledger::SessionId;
use crate::protocol::{ClientMessage, Join, Reject};
use crate::room::{Applicant, Claim, JoinRequest};
use crate::socket::Incoming;

/// A bad room ID is told on the socket too, since browsers hide why a handshake failed.
pub(super) async fn connect(
    State(app): AppState,
    room_id: ApiResult<RoomId>,
    request: Request,
) -> ApiResult {
    let room_id = room_id.map(|RoomId(id)| id).map_err(|error| error.1);
    upgrade::accept(app, request, move |api, arrival| greet(api, arrival, room_id))
}

async fn greet(api: Arc<Api>, mut arrival: Arrival, room_id: Result<Uuid, Reject>) {
    let Some(join) = read_join(&api, &mut arrival).await.transpose() else {
        return arrival.socket.close(None).await;
    };
    let ((caller, request), room_id) = match join.and_then(|it| Ok((it, room_id?))) {
        Ok(join) => join,
        Err(reason) => return arrival.socket.refuse(reason).await,
    };
    if let Some((socket, ())) = arrival.route(&api, || api.load_room(&caller, room_id)).await {
        api.join(room_id, socket, request);
    }
}

/// `None` if the client has gone.
async fn read_join(
    api: &Api,
    arrival: &mut Arrival,
) -> Result<Option<(Caller, JoinRequest)>, Reject> {
    let (limits, socket) = (&api.settings.limits, &mut arrival.socket);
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
    let Join { token, session_token, client_revision, options, seat, pieces } = join;
    socket.cut_into(pieces);
    let caller = api.caller(token.as_deref(), arrival.source).await?;
    let claim = Claim::Token { session_token, client_revision };
    let seat = seat.map(|seat| SessionId(seat.into()));
    let applicant = Applicant { seat, ..Applicant::new(caller.identity.clone(), options) };
    let request = JoinRequest { applicant, encoding, claim };
    Ok(Some((caller, request)))
}
