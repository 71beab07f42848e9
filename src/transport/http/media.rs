//! The routes for browsing providers and playing entries.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{ApiResult, Buffered, RoomId, no_such_route};
use crate::api::{Caller, Source};
use crate::byte_range::ByteRange;
use crate::media::{Content, Extent, Wanted, players};
use crate::transport::app::admission_in;
use crate::transport::{App, AppState};

/// An entry of the queue, by default the current one.
#[derive(Deserialize)]
pub(super) struct Which {
    pub(super) entry_id: Option<String>,
}

pub(crate) fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/v1/providers", get(list_providers))
        .route("/v1/providers/{provider}/items", get(browse))
        .route("/v1/rooms/{room_id}/playback", get(playback))
        .route("/v1/media/{pass}/{*trail}", get(proxy))
        .route("/web/players/licences.txt", get(async || players::LICENCES))
        .route("/web/players/{name}", get(player))
}

async fn player(Path(name): Path<String>) -> Response {
    let Some(library) = players::library(&name) else {
        return no_such_route().into_response();
    };
    let headers = [
        (header::CONTENT_TYPE, "text/javascript; charset=utf-8"),
        (header::CONTENT_ENCODING, "gzip"),
        (header::CACHE_CONTROL, "max-age=3600"),
    ];
    (headers, library).into_response()
}

async fn list_providers(State(app): AppState, caller: Caller) -> ApiResult<Json<Value>> {
    Ok(Json(app.api.list_providers(&caller).await?))
}

async fn browse(
    State(app): AppState,
    caller: Caller,
    Path(provider): Path<String>,
    request: Buffered,
) -> ApiResult<Json<Value>> {
    Ok(Json(app.api.browse(&caller, &provider, request.query()?).await?))
}

async fn playback(
    State(app): AppState,
    caller: Caller,
    RoomId(room_id): RoomId,
    request: Buffered,
) -> ApiResult {
    let Which { entry_id } = request.query()?;
    Ok(uncached(app.api.playback(&caller, room_id, entry_id).await?))
}

pub(super) fn uncached(answer: impl Serialize) -> Response {
    ([(header::CACHE_CONTROL, "no-store")], Json(answer)).into_response()
}

async fn proxy(
    State(app): AppState,
    source: Source,
    Path((pass, trail)): Path<(String, String)>,
    Parts { headers, extensions, .. }: Parts,
) -> ApiResult {
    let text = |name| headers.get(name).and_then(|value| value.to_str().ok());
    let wanted = Wanted {
        range: text(header::RANGE).and_then(ByteRange::parse),
        if_range: text(header::IF_RANGE).map(Into::into),
        hang_up: admission_in(&extensions).hang_up.clone(),
    };
    Ok(answer(app.api.proxy(source, &pass, &trail, &wanted).await?))
}

pub(super) fn answer(Content { content_type, extent, headers, body }: Content) -> Response {
    let status = match extent {
        Extent::Whole { .. } => StatusCode::OK,
        Extent::Part { .. } => StatusCode::PARTIAL_CONTENT,
        Extent::Nothing { .. } => StatusCode::RANGE_NOT_SATISFIABLE,
    };
    let fixed = [
        // Whatever an upstream sent, it cannot act as a page of ours.
        (header::CONTENT_SECURITY_POLICY, "sandbox; default-src 'none'"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // A shared cache would go on serving someone who is banned.
        (header::CACHE_CONTROL, "private, no-cache"),
        (header::ACCESS_CONTROL_EXPOSE_HEADERS, "Accept-Ranges, Content-Range, Date"),
    ];
    let mut response = (status, fixed, Body::from_stream(body)).into_response();
    let described = [
        ("content-type", Some(content_type)),
        ("content-length", extent.length().map(|length| length.to_string())),
        ("content-range", extent.content_range()),
    ];
    let described = described.into_iter().filter_map(|(name, value)| Some((name, value?)));
    for (name, value) in described.chain(headers) {
        response.headers_mut().insert(
            name,
            HeaderValue::try_from(value).expect("it was a header, or is our own text"),
        );
    }
    response
}
