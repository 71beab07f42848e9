//! `POST /matchmake/{method}/{target}`.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::{Value, json};
use uuid::Uuid;

use super::lobby;
use crate::api::{Api, Match, Proof, Reservation, Source};
use crate::protocol::{Code, Reject, colyseus};
use crate::runtime::room_not_found;
use crate::transport::AppState;
use crate::transport::http::{Buffered, bearer_token};

/// The SDK puts this in the socket's path. Any server takes any socket, so it says nothing.
pub(super) const PROCESS_ID: &str = "colyseus";

/// Those of an app's options that matchmaking itself reads.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Options {
    #[serde(default)]
    reconnection_token: String,
    #[serde(default)]
    private: bool,
    /// An app may have used this name for an option of its own.
    #[serde(default)]
    party: Value,
}

pub(super) async fn matchmake(
    State(app): AppState,
    source: Source,
    Path((method, target)): Path<(String, String)>,
    request: Buffered,
) -> Response {
    let api = &app.api;
    // A game's own kind of that name comes first.
    let body = if target == lobby::NAME && api.registry.kind(&target).is_err() {
        let caller = api.caller(bearer_token(&request.parts.headers), source).await;
        caller.and_then(|caller| lobby::reserve(api, &caller, &request.json()?))
    } else {
        find_seat(api, source, &request, &method, &target).await.map(|seat| json!(seat))
    };
    match body {
        Ok(mut body) => {
            body["processId"] = PROCESS_ID.into();
            Json(body).into_response()
        }
        Err(reject) => {
            let status = StatusCode::from_u16(colyseus::status(reject.code));
            failure(status.expect("they are all in range"), &reject)
        }
    }
}

async fn find_seat(
    api: &Api,
    source: Source,
    request: &Buffered,
    method: &str,
    target: &str,
) -> Result<Reservation, Reject> {
    let room_id = || target.parse::<Uuid>().map_err(|_| room_not_found());
    let token = bearer_token(&request.parts.headers);
    let caller = || api.caller(token, source);
    match method {
        "join" | "create" | "joinOrCreate" => {}
        "joinById" => {
            let room_id = room_id()?;
            return api.seat_by_id(&caller().await?, room_id, &request.json()?).await;
        }
        "reconnect" => {
            let (room_id, options) = (room_id()?, request.json::<Options>()?);
            let proof = Proof { reconnection_token: &options.reconnection_token, token };
            return api.seat_again(source, room_id, proof).await;
        }
        _ => return Err(Reject::bad_request("there is no such matchmaking method")),
    }
    let (kind, caller) = (Arc::clone(api.registry.kind(target)?), caller().await?);
    let Options { private, party, .. } = request.json()?;
    let party = serde_json::from_value(party).ok();
    let wanted =
        Match { kind, options: request.json()?, may_create: method != "join", is_listed: !private };
    let seat = match method {
        "create" => api.seat_in_own_room(&caller, &wanted).await?,
        _ => match api.matchmake(&caller, wanted, party).await {
            Ok(seat) => {
                seat.ok_or_else(|| Reject::precondition("nobody to play with yet; ask again"))?
            }
            // Colyseus has a number of its own for a search that finds nothing.
            Err(why) if why.code == Code::RoomNotFound => {
                return Err(Reject::precondition(why.message));
            }
            Err(why) => return Err(why),
        },
    };
    Ok(Reservation::new(target, seat))
}

/// The SDK reads a failure's text from `error`, and its number from the status.
pub(super) fn failure(status: StatusCode, reject: &Reject) -> Response {
    (status, Json(json!({ "code": status.as_u16(), "error": reject.to_string() }))).into_response()
}
