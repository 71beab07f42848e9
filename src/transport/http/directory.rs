//! The routes by which players find rooms.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Map, Value, json};

use super::{ApiResult, Buffered, RoomId};
use crate::api::{Caller, Page};
use crate::protocol::{Reject, excerpt};
use crate::transport::{App, AppState};

pub(crate) fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/v1/rooms", get(list_rooms))
        .route("/v1/rooms/{room_id}/invite", post(invite))
        .route("/v1/invites/{code}", get(follow_invite))
        .route("/v1/matchmake", post(matchmake))
}

async fn list_rooms(State(app): AppState, _: Caller, request: Buffered) -> ApiResult<Json<Page>> {
    let (mut kind, mut limit, mut cursor, mut filters) = (None, None, None, Map::new());
    // An empty value counts as none, as in `&cursor=` for the first page.
    for (name, value) in
        request.query::<Vec<(String, String)>>()?.into_iter().filter(|it| !it.1.is_empty())
    {
        match (name.as_str(), name.strip_prefix("filter.")) {
            (_, Some(filter)) => drop(filters.insert(filter.into(), value.into())),
            ("kind", _) => kind = Some(value),
            ("cursor", _) => cursor = Some(value),
            ("limit", _) => {
                limit = Some(
                    value
                        .parse()
                        .map_err(|_| Reject::bad_request("`limit` must be a whole number"))?,
                )
            }
            // A filter without its prefix would otherwise list every room.
            (other, _) => {
                let message = format!(
                    "`{}` is none of kind, filter.NAME, limit and cursor",
                    excerpt(other, 64)
                );
                return Err(Reject::bad_request(message).into());
            }
        }
    }
    let kind = kind.ok_or_else(|| Reject::bad_request("`kind` is missing"))?;
    Ok(Json(app.api.listed_rooms(&kind, &filters, limit, cursor.as_deref()).await?))
}

async fn invite(
    State(app): AppState,
    _: Caller,
    RoomId(room_id): RoomId,
) -> ApiResult<Json<Value>> {
    Ok(Json(json!({ "invite_code": app.api.invite_code(room_id).await? })))
}

async fn follow_invite(
    State(app): AppState,
    caller: Caller,
    code: Result<Path<String>, axum::extract::rejection::PathRejection>,
) -> ApiResult<Json<Value>> {
    let Path(code) = code.map_err(|_| Reject::bad_request("the invite code is not UTF-8"))?;
    let (room_id, kind) = app.api.follow_invite(&caller, &code).await?;
    Ok(Json(json!({ "room_id": room_id, "kind": kind })))
}

async fn matchmake(State(app): AppState, caller: Caller, request: Buffered) -> ApiResult {
    Ok(match app.api.find_match(&caller, request.json()?).await? {
        Some(seat) => Json(seat).into_response(),
        None => (StatusCode::ACCEPTED, Json(json!({ "waiting": true }))).into_response(),
    })
}
