//! The routes for live streams.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::header;
use axum::http::uri::Authority;
use axum::routing::{get, post};
use serde::Deserialize;

use super::media::{Which, answer, uncached};
use super::{ApiResult, Buffered, RoomId};
use crate::api::Caller;
use crate::media::live::ChannelId;
use crate::transport::app::admission_in;
use crate::transport::{App, AppState};

pub(crate) fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/v1/rooms/{room_id}/live", get(info).post(open))
        .route("/v1/rooms/{room_id}/live/key", post(renew_key))
}

/// Those that only other servers call.
pub(crate) fn server_routes() -> Router<Arc<App>> {
    Router::new().route("/admin/v1/rooms/{room_id}/live/{entry_id}/{part}", get(part))
}

async fn info(
    State(app): AppState,
    caller: Caller,
    RoomId(room_id): RoomId,
    request: Buffered,
) -> ApiResult {
    let Which { entry_id } = request.query()?;
    Ok(uncached(app.api.stream_info(&caller, room_id, entry_id).await?))
}

async fn open(
    State(app): AppState,
    caller: Caller,
    RoomId(room_id): RoomId,
    request: Buffered,
) -> ApiResult {
    #[derive(Deserialize)]
    struct Body {
        title: String,
    }

    let Body { title } = request.json()?;
    Ok(uncached(app.api.open_live(&caller, room_id, title, host(&request).as_deref()).await?))
}

async fn renew_key(
    State(app): AppState,
    caller: Caller,
    RoomId(room_id): RoomId,
    request: Buffered,
) -> ApiResult {
    let Which { entry_id } = request.json()?;
    Ok(uncached(app.api.renew_key(&caller, room_id, entry_id, host(&request).as_deref()).await?))
}

async fn part(
    State(app): AppState,
    RoomId(room_id): RoomId,
    Path((_, entry_id, part)): Path<(String, String, String)>,
    request: Request,
) -> ApiResult {
    let hang_up = &admission_in(request.extensions()).hang_up;
    Ok(answer(app.api.live_part(&ChannelId { room_id, entry_id }, &part, hang_up)?))
}

fn host(request: &Buffered) -> Option<String> {
    let given = request.parts.headers.get(header::HOST)?;
    Some(Authority::try_from(given.as_bytes()).ok()?.host().into())
}
