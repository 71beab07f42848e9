//! The routes of uploads and files.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::{FromRequestParts, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use axum::response::IntoResponse;
use axum::routing::{get, post, put};
use axum::{Json, Router};
use futures_util::{Stream, StreamExt, TryStreamExt};
use serde::Deserialize;
use serde_json::{Value, json};
use uuid::Uuid;

use super::answers::deleted;
use super::download::download;
use super::request::{parameter, query_of};
use super::{ApiError, ApiResult, Buffered, RoomId, bearer_token};
use crate::api::{Caller, FileInfo, SHA256_HEADER, Source};
use crate::files::{NewFile, file_not_found};
use crate::protocol::Reject;
use crate::transport::{App, AppState};

pub(crate) fn player_routes() -> Router<Arc<App>> {
    Router::new()
        .route("/v1/uploads", post(begin))
        .route("/v1/uploads/{id}", get(status).delete(abort))
        .route("/v1/uploads/{id}/parts/{n}", post(part_target).put(put_part))
        .route("/v1/uploads/{id}/complete", post(complete))
        .route("/v1/files", get(list).post(put_file))
        .route("/v1/files/{id}", get(read).delete(delete))
        .route("/v1/files/{id}/info", get(info))
        .route("/v1/files/{id}/rooms/{room_id}", put(share).delete(unshare))
}

pub(super) fn operator_routes() -> Router<Arc<App>> {
    Router::new().route("/admin/v1/files/{id}", get(read_as_operator).delete(delete_as_operator))
}

/// The `{id}` of a file or an upload.
struct Id(Uuid);

impl<S: Sync> FromRequestParts<S> for Id {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> ApiResult<Self> {
        Ok(Self(parameter(parts, "id").await.ok_or_else(file_not_found)?))
    }
}

struct PartNumber(u32);

impl<S: Sync> FromRequestParts<S> for PartNumber {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> ApiResult<Self> {
        let not_a_number = || Reject::bad_request("parts are numbered from 1");
        Ok(Self(parameter(parts, "n").await.ok_or_else(not_a_number)?))
    }
}

async fn begin(State(app): AppState, caller: Caller, request: Buffered) -> ApiResult {
    Ok(Json(app.api.begin_upload(&caller, &request.json()?).await?).into_response())
}

async fn status(State(app): AppState, caller: Caller, Id(id): Id) -> ApiResult {
    Ok(Json(app.api.upload_status(&caller, id).await?).into_response())
}

async fn abort(State(app): AppState, caller: Caller, Id(id): Id) -> ApiResult<Json<Value>> {
    Ok(app.api.abort_upload(&caller, id).await.map(deleted)?)
}

async fn part_target(
    State(app): AppState,
    caller: Caller,
    Id(id): Id,
    PartNumber(number): PartNumber,
    request: Buffered,
) -> ApiResult {
    #[derive(Deserialize)]
    struct Body {
        sha256: String,
        #[serde(default)]
        through_server: bool,
    }

    let Body { sha256, through_server } = request.json()?;
    let target = app.api.part_target(&caller, id, number, &sha256, through_server).await?;
    Ok(([(header::CACHE_CONTROL, "no-store")], Json(target)).into_response())
}

fn pieces_of(body: Body) -> impl Stream<Item = Result<Bytes, Reject>> + Unpin {
    body.into_data_stream().map_err(|_| Reject::bad_request("the body was cut short")).fuse()
}

/// Closing with a body unread resets the connection, and the client would not learn why.
async fn drain(app: &App, mut pieces: impl Stream<Item = Result<Bytes, Reject>> + Unpin) {
    let reading = async { while let Some(Ok(_)) = pieces.next().await {} };
    let patience = app.api.settings.limits.handshake_timeout_ms.millis();
    if tokio::time::timeout(patience, reading).await.is_err() {
        tracing::debug!("a refused body was not read to its end");
    }
}

fn text_of<'a>(headers: &'a HeaderMap, name: &str) -> Result<&'a str, Reject> {
    let text = headers.get(name).and_then(|value| value.to_str().ok());
    text.ok_or_else(|| Reject::bad_request(format!("this needs the header `{name}`")))
}

async fn put_part(
    State(app): AppState,
    source: Source,
    Id(id): Id,
    PartNumber(number): PartNumber,
    request: Request,
) -> ApiResult<Json<Value>> {
    let (Parts { headers, .. }, body) = request.into_parts();
    let mut pieces = pieces_of(body);
    let outcome = async {
        let caller = app.api.caller(bearer_token(&headers), source).await?;
        let sha256 = text_of(&headers, SHA256_HEADER)?;
        app.api.put_part(&caller, id, number, sha256, &mut pieces).await
    };
    let outcome = outcome.await;
    drain(&app, pieces).await;
    Ok(outcome.map(|()| Json(json!({ "part": number })))?)
}

async fn put_file(
    State(app): AppState,
    source: Source,
    request: Request,
) -> ApiResult<Json<FileInfo>> {
    #[derive(Deserialize)]
    struct Query {
        name: String,
        sha256: String,
    }

    let (Parts { headers, uri, .. }, body) = request.into_parts();
    let mut pieces = pieces_of(body);
    let outcome = async {
        let caller = app.api.caller(bearer_token(&headers), source).await?;
        let Query { name, sha256 } = query_of(&uri)?;
        let size = text_of(&headers, "content-length")?.parse();
        let size = size.map_err(|_| Reject::bad_request("`content-length` must be a number"))?;
        let content_type = text_of(&headers, "content-type").unwrap_or_default().into();
        app.api.put_file(&caller, &NewFile { name, size, content_type }, &sha256, &mut pieces).await
    };
    let outcome = outcome.await;
    drain(&app, pieces).await;
    Ok(Json(outcome?))
}

async fn complete(
    State(app): AppState,
    caller: Caller,
    Id(id): Id,
    request: Buffered,
) -> ApiResult<Json<FileInfo>> {
    #[derive(Deserialize)]
    struct Body {
        manifest_sha256: Option<String>,
    }

    let Body { manifest_sha256 } = request.json()?;
    Ok(Json(app.api.complete_upload(&caller, id, manifest_sha256.as_deref()).await?))
}

async fn list(State(app): AppState, caller: Caller, request: Buffered) -> ApiResult<Json<Value>> {
    #[derive(Deserialize)]
    struct Query {
        cursor: Option<Uuid>,
    }

    let (files, cursor) = app.api.list_files(&caller, request.query::<Query>()?.cursor).await?;
    Ok(Json(json!({ "files": files, "cursor": cursor })))
}

async fn read(
    State(app): AppState,
    source: Source,
    caller: Caller,
    Id(id): Id,
    headers: HeaderMap,
) -> ApiResult {
    download(&app.api, source, &app.api.open_file(&caller, id).await?, &headers).await
}

async fn read_as_operator(State(app): AppState, Id(id): Id, headers: HeaderMap) -> ApiResult {
    download(&app.api, Source::Server, &app.api.open_file_as_operator(id).await?, &headers).await
}

async fn info(State(app): AppState, caller: Caller, Id(id): Id) -> ApiResult<Json<FileInfo>> {
    Ok(Json(app.api.file_info(&caller, id).await?))
}

async fn delete(State(app): AppState, caller: Caller, Id(id): Id) -> ApiResult<Json<Value>> {
    Ok(app.api.delete_own_file(&caller, id).await.map(deleted)?)
}

async fn delete_as_operator(State(app): AppState, Id(id): Id) -> ApiResult<Json<Value>> {
    Ok(app.api.delete_file_as_operator(id).await.map(deleted)?)
}

async fn share(
    State(app): AppState,
    caller: Caller,
    Id(id): Id,
    RoomId(room_id): RoomId,
) -> ApiResult<Json<Value>> {
    app.api.share_file(caller.identity.user_id, id, room_id).await?;
    Ok(Json(json!({ "shared": true })))
}

async fn unshare(
    State(app): AppState,
    caller: Caller,
    Id(id): Id,
    RoomId(room_id): RoomId,
) -> ApiResult<Json<Value>> {
    app.api.unshare_file(caller.identity.user_id, id, room_id).await?;
    Ok(Json(json!({ "shared": false })))
}
