//! The routes that delete rooms, and export and erase users.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::header;
use axum::response::IntoResponse;
use axum::routing::{delete, get, post};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::Value;

use super::answers::deleted;
use super::{ApiResult, Buffered, RoomId};
use crate::api::{Caller, RemovalOrder, Source};
use crate::protocol::Reject;
use crate::runtime::Remover;
use crate::transport::{App, AppState};

pub(crate) fn player_routes() -> Router<Arc<App>> {
    Router::new().route("/v1/rooms/{room_id}", delete(delete_own_room))
}

pub(super) fn operator_routes() -> Router<Arc<App>> {
    Router::new()
        .route("/admin/v1/stored-rooms", get(list_stored_rooms))
        .route("/admin/v1/rooms/{room_id}", delete(delete_room))
        .route("/admin/v1/users/{user_id}", get(export_user).delete(erase_user))
}

/// Those that servers call on each other.
pub(super) fn server_routes() -> Router<Arc<App>> {
    Router::new().route("/admin/v1/rooms/{room_id}/remove", post(remove_for_server))
}

async fn delete_own_room(
    State(app): AppState,
    caller: Caller,
    RoomId(id): RoomId,
) -> ApiResult<Json<Value>> {
    Ok(app.api.delete_own_room(&caller, id).await.map(deleted)?)
}

async fn delete_room(State(app): AppState, RoomId(id): RoomId) -> ApiResult<Json<Value>> {
    Ok(app.api.delete_room(Source::Server, id, Remover::Operator).await.map(deleted)?)
}

async fn remove_for_server(
    State(app): AppState,
    RoomId(id): RoomId,
    request: Buffered,
) -> ApiResult<Json<Value>> {
    let RemovalOrder { by } = request.json()?;
    Ok(app.api.delete_room(Source::Peer, id, by).await.map(deleted)?)
}

async fn list_stored_rooms(State(app): AppState, request: Buffered) -> ApiResult<Json<Value>> {
    Ok(Json(app.api.list_stored_rooms(request.query()?).await?))
}

type UserPath = Result<Path<String>, PathRejection>;

/// The user's ID or subject, and the issuer if one is given.
fn user_in(path: UserPath, request: &Buffered) -> Result<(String, Option<String>), Reject> {
    /// With a misspelt `issuer`, another issuer's user would be erased.
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Query {
        issuer: Option<String>,
    }

    let Path(subject) = path.map_err(|_| Reject::bad_request("`user_id` must be UTF-8"))?;
    Ok((subject, request.query::<Query>()?.issuer))
}

async fn export_user(State(app): AppState, path: UserPath, request: Buffered) -> ApiResult {
    let (subject, issuer) = user_in(path, &request)?;
    let mut export = app.api.export_user(&subject, issuer.as_deref()).await?;
    // An error cuts the connection, so a part of an export cannot pass for the whole.
    let pieces = futures_util::stream::poll_fn(move |cx| export.poll_recv(cx));
    let headers = [(header::CONTENT_TYPE, "application/json"), (header::CACHE_CONTROL, "no-store")];
    Ok((headers, Body::from_stream(pieces)).into_response())
}

async fn erase_user(
    State(app): AppState,
    path: UserPath,
    request: Buffered,
) -> ApiResult<Json<Value>> {
    let (subject, issuer) = user_in(path, &request)?;
    Ok(Json(app.api.erase_user(&subject, issuer.as_deref()).await?))
}
