//! A Colyseus client's socket, up to the moment that a room takes it. Its URL holds tokens, so
//! nothing here logs it.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Query, Request, State};
use serde::Deserialize;
use tokio::time::timeout;
use uuid::Uuid;

use super::dialects;
use crate::api::{Api, Proof, Seated, Source};
use crate::protocol::colyseus::{self, Dialect, NumberTypes};
use crate::protocol::{Code, Encoding, Reject};
use crate::room::{Applicant, Claim, JoinRequest};
use crate::socket::{Incoming, Socket};
use crate::transport::AppState;
use crate::transport::http::{ApiResult, RoomId};
use crate::transport::upgrade::{self, Arrival};

const PROBE_LIFETIME: Duration = Duration::from_secs(2);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Params {
    session_id: String,
    reconnection_token: Option<String>,
    #[serde(rename = "_authToken")]
    auth_token: Option<String>,
    skip_handshake: Option<String>,
}

pub(super) async fn connect(
    dialect: Option<Dialect>,
    State(app): AppState,
    source: Source,
    RoomId(room_id): RoomId,
    mut request: Request,
) -> ApiResult {
    let dialect = dialect.unwrap_or_else(|| dialects::at_root(&app.api, source));
    let params = Query::try_from_uri(request.uri());
    let Query(params) = params.map_err(|_| Reject::bad_request("the URL needs one `sessionId`"))?;
    *request.uri_mut() = dialects::between_servers(request.uri(), dialect);
    upgrade::accept(app, request, move |api, arrival| greet(api, arrival, dialect, room_id, params))
}

async fn greet(
    api: Arc<Api>,
    mut arrival: Arrival,
    dialect: Dialect,
    room_id: Uuid,
    params: Params,
) {
    let numbers = match (&params.reconnection_token, &params.skip_handshake) {
        (Some(token), Some(_)) => NumberTypes::unmark(token).0,
        _ => NumberTypes::new(api.settings.colyseus.typed_numbers),
    };
    arrival.socket.encoding = numbers.encoding();
    let (source, token) = (arrival.source, params.auth_token.as_deref());
    let proof =
        params.reconnection_token.as_deref().map(|it| Proof { reconnection_token: it, token });
    let take_seat = || api.take_seat(source, room_id, &params.session_id, proof);
    let Some((mut socket, seated)) = arrival.route(&api, take_seat).await else { return };
    let Seated { ticket, kind, keeps_state } = match seated {
        Ok(seated) => seated,
        Err(reason) => {
            if params.reconnection_token.is_some() && !colyseus::is_temporary(reason.code) {
                socket.close_with(colyseus::CLOSE_RECONNECTION_REFUSED);
            }
            return socket.refuse(reason).await;
        }
    };

    let schema = &api.registry.kind(kind).expect("rooms have registered kinds").schema;
    let token = numbers.mark(&api.reconnection_tokens.issue(room_id, &ticket));
    socket.queue(&colyseus::handshake(
        dialect,
        numbers,
        &token,
        params.skip_handshake.is_none().then_some(schema),
    ));
    // State that came any sooner would be missed by the callbacks that the app is about to add.
    let patience = api.settings.limits.handshake_timeout_ms.millis();
    if timeout(patience, acknowledgement(&mut socket)).await != Ok(true) {
        return socket.close(Some(Code::RoomUnavailable)).await;
    }
    let claim = Claim::Seat { session_id: ticket.session_id, keeps_state };
    api.join(
        room_id,
        socket,
        JoinRequest {
            applicant: Applicant::new(ticket.identity, Default::default()),
            encoding: numbers.encoding(),
            claim,
        },
    );
}

/// Messages that the app sent from its reconnection callback come first; the room gets them later.
pub(super) async fn acknowledgement(socket: &mut Socket) -> bool {
    let mut early = Vec::new();
    while let Incoming::Message(_, message) = socket.next().await {
        if message.starts_with(colyseus::ACKNOWLEDGEMENT) {
            socket.put_back(early);
            return true;
        }
        early.push(message);
    }
    false
}

/// A socket to the bare address, on which the SDK measures the round trip.
pub(in crate::transport) async fn latency_probe(
    State(app): AppState,
    request: Request,
) -> ApiResult {
    upgrade::accept(app, request, async |_, Arrival { mut socket, .. }| {
        socket.encoding = Encoding::Colyseus;
        let echo = async {
            while let Incoming::Message(..) = socket.next().await {
                socket.queue(colyseus::PONG);
            }
        };
        timeout(PROBE_LIFETIME, echo).await.unwrap_or_default();
        socket.close(None).await;
    })
}
