//! Lets the Colyseus SDKs in: 0.18 at the root, and 0.17 under `/0.17`. Their requests look
//! alike, so only the address can tell them apart.

mod matchmaking;
mod socket;
mod tokens;

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};

pub(super) use socket::latency_probe;
pub(crate) use tokens::ReconnectionTokens;

use super::http::{ApiError, Buffered};
use super::{App, AppState};
use crate::protocol::Reject;
use crate::protocol::colyseus::Dialect;
use crate::room::Identity;

/// The SDK puts this in the socket's path. Any server takes any socket, so it says nothing.
const PROCESS_ID: &str = "colyseus";

pub(super) fn routes() -> Router<Arc<App>> {
    // Not nested, which would strip the prefix from a request that has to be forwarded.
    let of_dialect = |dialect, prefix: &str| {
        let connect = move |app, room_id, request| socket::connect(dialect, app, room_id, request);
        Router::new()
            .route(
                &format!("{prefix}/matchmake/{{method}}/{{target}}"),
                post(matchmaking::matchmake),
            )
            .route(&format!("{prefix}/{PROCESS_ID}/{{room_id}}"), get(connect))
            .route(&format!("{prefix}/auth/anonymous"), post(sign_in))
            .route(&format!("{prefix}/auth/userdata"), get(user_data))
    };
    of_dialect(Dialect::V18, "")
        .merge(of_dialect(Dialect::V17, "/0.17"))
        .route("/0.17", get(latency_probe))
        .route("/0.17/", get(latency_probe))
}

/// The SDK reads a failure's text from `error`, and its number from the status.
fn failure(status: StatusCode, reject: &Reject) -> Response {
    (status, Json(json!({ "code": status.as_u16(), "error": reject.to_string() }))).into_response()
}

fn user(Identity { user_id, display_name, .. }: Identity) -> Value {
    json!({ "id": user_id, "user_id": user_id, "display_name": display_name })
}

fn auth_response(outcome: Result<Value, Reject>) -> Response {
    match outcome.map_err(ApiError::from) {
        Ok(body) => Json(body).into_response(),
        Err(ApiError(status, reject)) => failure(status, &reject),
    }
}

async fn sign_in(State(app): AppState, request: Buffered) -> Response {
    #[derive(Deserialize)]
    struct Body {
        options: Option<Options>,
    }

    #[derive(Deserialize)]
    struct Options {
        #[serde(alias = "name")]
        display_name: Option<String>,
    }

    let name = request.json().map(|Body { options }| options.and_then(|it| it.display_name));
    let guest = name.and_then(|name| app.sign_in_guest(&request, name));
    auth_response(guest.map(|(guest, token)| json!({ "user": user(guest), "token": token })))
}

async fn user_data(State(app): AppState, request: Buffered) -> Response {
    auth_response(app.caller(&request).await.map(|caller| json!({ "user": user(caller) })))
}
