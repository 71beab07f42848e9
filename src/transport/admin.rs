//! The routes of the operators' port.

use std::cmp::Reverse;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uuid::Uuid;

use super::http::{
    ApiResult, Buffered, RoomId, bearer_token, matches_secret, no_such_route, wrong_method,
};
use super::{App, AppState, grants, pages};
use crate::protocol::{Code, MAX_SAFE_INTEGER, Reject};
use crate::room::Room;
use crate::runtime::{store_failed, wall_ms};

const MAX_JOURNAL_PAGE: u32 = 1000;

pub(crate) fn routes(app: &Arc<App>) -> Router {
    room_routes()
        .route("/admin/v1/rooms", get(list_rooms))
        .route("/admin/v1/rooms/{room_id}/journal", get(journal))
        .route("/admin/v1/nodes", get(list_nodes))
        .route_layer(from_fn_with_state(Arc::clone(app), require_token))
        .route("/metrics", get(metrics))
        .route("/healthz", get(alive))
        .route("/readyz", get(ready))
        .route("/", get(|| pages::file("console/index.html")))
        .merge(pages::routes())
        .fallback(no_such_route)
        .method_not_allowed_fallback(wrong_method)
        .with_state(Arc::clone(app))
}

/// Those that need a room's own server.
pub(super) fn room_routes() -> Router<Arc<App>> {
    Router::new()
        .route("/admin/v1/grants", post(grants::grant))
        .route("/admin/v1/rooms/{room_id}", get(inspect))
        .route("/admin/v1/rooms/{room_id}/kick", post(kick))
        .route("/admin/v1/rooms/{room_id}/save", post(save))
        .route("/admin/v1/rooms/{room_id}/unload", post(unload))
}

async fn require_token(State(app): AppState, request: Request, next: Next) -> ApiResult {
    if !bearer_token(request.headers())
        .is_some_and(|given| matches_secret(given.as_bytes(), &app.admin_token))
    {
        let message = "this needs the admin token, which `houseroom token --admin` prints";
        return Err(Reject::new(Code::Unauthenticated, message).into());
    }
    Ok(next.run(request).await)
}

async fn metrics(State(app): AppState) -> impl IntoResponse {
    let text = app.registry.metrics.render(&app.registry.statuses());
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
}

/// Only a restart frees a thread from a rule that never ends.
async fn alive(State(app): AppState) -> (StatusCode, &'static str) {
    if app.registry.shards.are_all_stalled() || app.registry.shards.has_one_stuck() {
        return (StatusCode::SERVICE_UNAVAILABLE, "a room thread is stalled\n");
    }
    (StatusCode::OK, "ok\n")
}

/// The store's health is left out on purpose: in an outage, evicting this server would cut
/// players off from the only copy of their rooms.
async fn ready(State(app): AppState) -> (StatusCode, &'static str) {
    if app.registry.is_draining() {
        return (StatusCode::SERVICE_UNAVAILABLE, "shutting down\n");
    }
    if app.registry.shards.are_all_stalled() {
        return (StatusCode::SERVICE_UNAVAILABLE, "every room thread is stalled\n");
    }
    (StatusCode::OK, "ready\n")
}

async fn list_rooms(State(app): AppState, request: Buffered) -> ApiResult<Json<Value>> {
    #[derive(Deserialize)]
    struct Query {
        search: Option<String>,
        offset: Option<usize>,
        limit: Option<usize>,
    }

    let Query { search, offset, limit } = request.query()?;
    let mut rooms = app.registry.statuses();
    if let Some(search) = search.map(|search| search.trim().to_lowercase()) {
        let starts = |id: Uuid| {
            id.hyphenated().encode_lower(&mut Uuid::encode_buffer()).starts_with(&search)
        };
        rooms.retain(|room| {
            room.kind == search || starts(room.room_id) || starts(room.owner_user_id)
        });
    }
    rooms.sort_unstable_by_key(|room| {
        (!room.dirty_persist_failed, Reverse(room.players), room.room_id)
    });
    let page: Vec<_> =
        rooms.iter().skip(offset.unwrap_or(0)).take(limit.unwrap_or(usize::MAX)).collect();
    Ok(Json(json!({
        "node_id": app.registry.node.id,
        "server_time_ms": wall_ms(),
        "total": rooms.len(),
        "rooms": page,
    })))
}

async fn journal(
    State(app): AppState,
    RoomId(room_id): RoomId,
    request: Buffered,
) -> ApiResult<Json<Value>> {
    #[derive(Deserialize)]
    struct Query {
        before_revision: Option<u64>,
        limit: Option<u32>,
    }

    let Query { before_revision, limit } = request.query()?;
    let limit = limit.unwrap_or(100);
    if limit > MAX_JOURNAL_PAGE {
        return Err(
            Reject::bad_request(format!("`limit` may be at most {MAX_JOURNAL_PAGE}")).into()
        );
    }
    let before_revision = before_revision.unwrap_or(u64::MAX).min(MAX_SAFE_INTEGER);
    let lines =
        app.registry.store.journal(room_id, before_revision, limit).await.map_err(store_failed)?;
    Ok(Json(json!({ "lines": lines })))
}

async fn list_nodes(State(app): AppState) -> ApiResult<Json<Value>> {
    let nodes = match app.registry.store.leases() {
        Some(leases) => leases.list().await.map_err(store_failed)?,
        None => Vec::new(),
    };
    Ok(Json(json!({ "nodes": nodes })))
}

async fn inspect(State(app): AppState, RoomId(room_id): RoomId, request: Buffered) -> ApiResult {
    on_live_room(&app, room_id, &request, Room::inspect).await
}

async fn kick(State(app): AppState, RoomId(room_id): RoomId, request: Buffered) -> ApiResult {
    #[derive(Deserialize)]
    struct Body {
        user_id: String,
        issuer: Option<String>,
    }

    let Body { user_id, issuer } = request.json()?;
    let user_id = app.auth.user_named(&user_id, issuer.as_deref())?;
    on_live_room(&app, room_id, &request, move |room| json!({ "kicked": room.kick(user_id) })).await
}

async fn save(State(app): AppState, RoomId(room_id): RoomId, request: Buffered) -> ApiResult {
    let begin = |room: &mut Room| {
        room.save_now();
        room.status()
    };
    on_live_room(&app, room_id, &request, begin).await
}

async fn unload(State(app): AppState, RoomId(room_id): RoomId, request: Buffered) -> ApiResult {
    let begin = |room: &mut Room| {
        // Closing it would lock its players out until the store is back.
        if room.status().dirty_persist_failed {
            return Err(Reject::new(
                Code::PersistenceUnavailable,
                "the room cannot be saved, so it stays",
            ));
        }
        room.begin_closing(Reject::new(
            Code::RoomUnavailable,
            "an operator unloaded the room; connect again",
        ));
        Ok(room.status())
    };
    try_on_live_room(&app, room_id, &request, begin).await
}

async fn on_live_room<T: Serialize + Send + 'static>(
    app: &App,
    room_id: Uuid,
    request: &Buffered,
    visit: impl FnOnce(&mut Room) -> T + Copy + Send + Sync + 'static,
) -> ApiResult {
    try_on_live_room(app, room_id, request, move |room| Ok(visit(room))).await
}

async fn try_on_live_room<T: Serialize + Send + 'static>(
    app: &App,
    room_id: Uuid,
    request: &Buffered,
    visit: impl FnOnce(&mut Room) -> Result<T, Reject> + Copy + Send + Sync + 'static,
) -> ApiResult<Response> {
    let here = || async {
        app.registry.require_live(room_id).await?;
        Ok(Json(app.registry.visit(room_id, visit).await??).into_response())
    };
    Ok(app.forwarder.here_or_there(request, here).await?)
}
