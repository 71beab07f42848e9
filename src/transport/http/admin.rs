//! The operators' routes.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::IntoResponse;
use axum::routing::{get, post};
use axum::{Json, Router};
use futures_util::{StreamExt, stream};
use serde_json::Value;
use uuid::Uuid;

use super::{ApiError, ApiResult, Buffered, RoomId, bearer_token, removal};
use crate::api::{RoomCommand, Source, Updates};
use crate::protocol::{Code, Encoding, Notice, ServerMessage};
use crate::transport::{App, AppState};

/// A whole party's claims and options.
const MAX_PARTY_BYTES: usize = 1024 * 1024;

pub(crate) fn routes(app: &Arc<App>) -> Router<Arc<App>> {
    let routes = room_routes().merge(removal::operator_routes());
    #[cfg(feature = "files")]
    let routes = routes.merge(super::files::operator_routes());
    routes
        .route("/admin/v1/rooms", get(list_rooms))
        .route("/admin/v1/rooms/{room_id}/journal", get(journal))
        .route("/admin/v1/nodes", get(list_nodes))
        .route("/admin/v1/outbox", get(outbox))
        .route_layer(from_fn_with_state(Arc::clone(app), require_token))
        .route("/metrics", get(metrics))
        .route("/healthz", get(async |app: AppState| probe(app.api.check_alive(), "ok")))
        .route("/readyz", get(async |app: AppState| probe(app.api.check_ready(), "ready")))
}

/// Those that servers call on each other, so the players' port has them too.
pub(crate) fn room_routes() -> Router<Arc<App>> {
    let doing = |command| move |app, source, RoomId(id)| command_room(app, source, id, command);
    let routes = removal::server_routes();
    #[cfg(feature = "media")]
    let routes = routes.merge(super::live::server_routes());
    routes
        .route("/admin/v1/grants", post(grant))
        .route("/admin/v1/links/refresh", post(refresh_links))
        .route("/admin/v1/rooms/{room_id}", get(doing(RoomCommand::Inspect)))
        .route("/admin/v1/rooms/{room_id}/ask", post(ask))
        .route("/admin/v1/rooms/{room_id}/deliver", post(deliver))
        .route("/admin/v1/rooms/{room_id}/follow", post(follow))
        .route("/admin/v1/rooms/{room_id}/kick", post(kick))
        .route("/admin/v1/rooms/{room_id}/presence", post(presence))
        .route("/admin/v1/rooms/{room_id}/seats", post(hold_seats))
        .route("/admin/v1/rooms/{room_id}/save", post(doing(RoomCommand::Save)))
        .route("/admin/v1/rooms/{room_id}/unload", post(doing(RoomCommand::Unload)))
}

async fn require_token(State(app): AppState, request: Request, next: Next) -> ApiResult {
    app.api.check_admin_token(bearer_token(request.headers()))?;
    Ok(next.run(request).await)
}

async fn metrics(State(app): AppState) -> impl IntoResponse {
    let text = app.api.registry.metrics.render(&app.api.registry.statuses());
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
}

fn probe(outcome: Result<(), &str>, healthy: &str) -> (StatusCode, String) {
    match outcome {
        Ok(()) => (StatusCode::OK, format!("{healthy}\n")),
        Err(problem) => (StatusCode::SERVICE_UNAVAILABLE, format!("{problem}\n")),
    }
}

async fn list_rooms(State(app): AppState, request: Buffered) -> ApiResult<Json<Value>> {
    Ok(Json(app.api.list_rooms(request.query()?)))
}

async fn journal(
    State(app): AppState,
    RoomId(id): RoomId,
    request: Buffered,
) -> ApiResult<Json<Value>> {
    Ok(Json(app.api.journal(id, request.query()?).await?))
}

async fn list_nodes(State(app): AppState) -> ApiResult<Json<Value>> {
    Ok(Json(app.api.list_nodes().await?))
}

async fn outbox(State(app): AppState) -> ApiResult<Json<Value>> {
    Ok(Json(app.api.outbox().await?))
}

async fn deliver(
    State(app): AppState,
    source: Source,
    RoomId(id): RoomId,
) -> ApiResult<StatusCode> {
    app.api.announce_mail(source, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn refresh_links(State(app): AppState) -> ApiResult<StatusCode> {
    app.api.refresh_links().await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn hold_seats(State(app): AppState, RoomId(id): RoomId, request: Request) -> ApiResult {
    let request = Buffered::read(request, &app.api.settings.limits, Some(MAX_PARTY_BYTES)).await?;
    // Each member's options lie in `{party: [{options}]}`.
    Ok(Json(app.api.hold_seats(id, request.nested_by(3).json()?).await?).into_response())
}

async fn grant(State(app): AppState, source: Source, request: Buffered) -> ApiResult {
    match app.api.grant(source, request.json()?).await {
        Ok(granted) => Ok(Json(granted).into_response()),
        // Such as too many live rooms. Callers retry a grant on 503.
        Err(reject) if reject.code == Code::RateLimited => {
            Err(ApiError(StatusCode::SERVICE_UNAVAILABLE, reject))
        }
        Err(reject) => Err(reject.into()),
    }
}

async fn ask(
    State(app): AppState,
    source: Source,
    RoomId(id): RoomId,
    request: Buffered,
) -> ApiResult<Json<Value>> {
    Ok(Json(app.api.ask_as_operator(source, id, request.json()?).await?))
}

async fn kick(app: AppState, source: Source, RoomId(id): RoomId, request: Buffered) -> ApiResult {
    Ok(Json(app.api.kick(source, id, &request.json()?).await?).into_response())
}

async fn follow(
    State(app): AppState,
    source: Source,
    RoomId(id): RoomId,
    request: Buffered,
) -> ApiResult {
    /// With a misspelt `user_id`, a player would be shown everything.
    #[derive(serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Who {
        user_id: Option<Uuid>,
    }

    let Who { user_id } = request.json()?;
    let lines = stream::unfold(Some(app.api.follow(source, id, user_id).await?), next_line);
    let headers = [(header::CONTENT_TYPE, "application/x-ndjson")];
    Ok((headers, Body::from_stream(lines.map(Ok::<_, Infallible>))).into_response())
}

/// The last is an `error`, as on a WebSocket.
async fn next_line(updates: Option<Updates>) -> Option<(Vec<u8>, Option<Updates>)> {
    let mut updates = updates?;
    let (message, rest) = match updates.next().await? {
        Ok(message) => (message, Some(updates)),
        Err(why) => (Encoding::Json.encode(&ServerMessage::Notice(&Notice::error(why))), None),
    };
    Some(([&message[..], b"\n"].concat(), rest))
}

async fn presence(
    State(app): AppState,
    source: Source,
    RoomId(id): RoomId,
    request: Buffered,
) -> ApiResult<Json<bool>> {
    #[derive(serde::Deserialize)]
    struct Body {
        user_id: Uuid,
    }

    let Body { user_id } = request.json()?;
    Ok(Json(app.api.is_present(source, id, user_id).await?))
}

async fn command_room(
    State(app): AppState,
    source: Source,
    room_id: Uuid,
    command: RoomCommand,
) -> ApiResult {
    Ok(Json(app.api.command_room(source, room_id, command).await?).into_response())
}
