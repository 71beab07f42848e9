//! `POST /matchmake/{method}/{target}`: finds a room and holds a seat in it.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::json;
use uuid::Uuid;

use super::{PROCESS_ID, failure};
use crate::ledger::SessionId;
use crate::protocol::{Code, Reject, colyseus};
use crate::room::{Blueprint, Identity, Room, seat_expired};
use crate::runtime::{Absent, room_not_found};
use crate::transport::http::Buffered;
use crate::transport::{App, AppState};

/// How many listed rooms one request tries before it gives up, or makes a new one.
const MAX_CANDIDATES: usize = 16;

/// An app's own join options are ignored.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Options {
    reconnection_token: Option<String>,
    #[serde(default)]
    private: bool,
}

pub(super) async fn matchmake(
    State(app): AppState,
    Path((method, target)): Path<(String, String)>,
    request: Buffered,
) -> Response {
    let here = || find_seat(&app, &request, &method, &target);
    app.forwarder.here_or_there(&request, here).await.unwrap_or_else(|reject| {
        failure(
            StatusCode::from_u16(colyseus::status(reject.code)).expect("they are all in range"),
            &reject,
        )
    })
}

async fn find_seat(
    app: &App,
    request: &Buffered,
    method: &str,
    target: &str,
) -> Result<Response, Absent> {
    let room_id = || target.parse::<Uuid>().map_err(|_| room_not_found());
    match method {
        "joinById" => reserve(app, request, room_id()?, app.caller(request).await?, false).await,
        "reconnect" => {
            let (room_id, token) = (room_id()?, request.json::<Options>()?.reconnection_token);
            let ticket = token.and_then(|token| app.reconnection_tokens.verify(room_id, &token));
            let ticket = ticket.ok_or_else(seat_expired)?;
            let session_id = ticket.session_id.clone();
            admit_load(app, request, room_id, &ticket.identity)?;
            seat_in(app, room_id, |room| room.reserve_seat_again(ticket).map(|()| session_id)).await
        }
        "join" | "create" | "joinOrCreate" => {
            let kind = app.registry.kind(target)?;
            by_kind(app, request, method, kind, app.caller(request).await?).await
        }
        _ => Err(Reject::bad_request("there is no such matchmaking method").into()),
    }
}

async fn by_kind(
    app: &App,
    request: &Buffered,
    method: &str,
    kind: &Blueprint,
    caller: Identity,
) -> Result<Response, Absent> {
    let Options { private, .. } = request.json()?;
    let searches = method != "create" && !kind.one_per_owner;
    // One search at a time, so that players who arrive together land in one room.
    let _turn = if searches { Some(app.matchmaking.lock().await) } else { None };
    if searches {
        let mut listed = app.registry.statuses();
        listed.retain(|room| room.listed && room.kind == kind.name);
        listed.sort_by_key(|room| (room.is_full, std::cmp::Reverse(room.players)));
        for room in listed.iter().take(MAX_CANDIDATES) {
            match reserve(app, request, room.room_id, caller.clone(), false).await {
                Err(Absent::Refused(reject)) if reject.code != Code::RateLimited => {}
                Err(Absent::Elsewhere(_)) => {}
                outcome => return outcome,
            }
        }
        if method == "join" {
            return Err(Reject::precondition("no room of this kind has a free place").into());
        }
    }
    let room_id = app.create_room(request, kind, caller.user_id).await?;
    reserve(app, request, room_id, caller, !kind.one_per_owner && !private).await
}

fn admit_load(
    app: &App,
    request: &Buffered,
    room_id: Uuid,
    caller: &Identity,
) -> Result<(), Reject> {
    let client = app.client_of(request.admission(), &request.parts.headers);
    app.gate.admit_load(room_id, caller.user_id, client)
}

async fn reserve(
    app: &App,
    request: &Buffered,
    room_id: Uuid,
    caller: Identity,
    list: bool,
) -> Result<Response, Absent> {
    admit_load(app, request, room_id, &caller)?;
    let reserve = move |room: &mut Room| {
        if list {
            room.list_publicly();
        }
        room.reserve_seat(caller)
    };
    seat_in(app, room_id, reserve).await
}

async fn seat_in(
    app: &App,
    room_id: Uuid,
    reserve: impl FnOnce(&mut Room) -> Result<SessionId, Reject> + Send + 'static,
) -> Result<Response, Absent> {
    let (session_id, kind) =
        app.registry.visit(room_id, |room| (reserve(room), room.status().kind)).await?;
    let seat = json!({ "name": kind, "sessionId": &*session_id?, "roomId": room_id, "processId": PROCESS_ID });
    Ok(Json(seat).into_response())
}
