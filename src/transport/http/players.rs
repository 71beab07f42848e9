//! The players' routes.

use std::sync::Arc;

use axum::extract::State;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{ApiResult, Buffered, no_such_route};
use crate::api::{Caller, Source};
use crate::protocol;
use crate::transport::{App, AppState};

pub(crate) fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/v1/auth/guest", post(sign_in))
        .route("/v1/rooms", post(create_room))
        .route("/v1/catalog", get(catalog))
}

async fn sign_in(
    State(app): AppState,
    source: Source,
    request: Buffered,
) -> ApiResult<Json<Value>> {
    #[derive(Deserialize)]
    struct Body {
        display_name: Option<String>,
    }

    let Body { display_name } = request.json()?;
    let (guest, token) = app.api.sign_in_guest(source, display_name)?;
    Ok(Json(json!({ "token": token, "user_id": guest.user_id })))
}

async fn create_room(
    State(app): AppState,
    caller: Caller,
    request: Buffered,
) -> ApiResult<Json<Value>> {
    #[derive(Deserialize)]
    struct Body {
        kind: String,
        options: Option<Value>,
        #[serde(default)]
        listed: bool,
    }

    let Body { kind, options, listed } = request.json()?;
    let (room_id, invite_code) =
        app.api.create_room(&caller, &kind, protocol::options(options)?, listed).await?;
    Ok(Json(json!({ "room_id": room_id, "invite_code": invite_code })))
}

async fn catalog(State(app): AppState) -> Response {
    match &app.api.catalog {
        Some(catalog) => Json(catalog).into_response(),
        None => no_such_route().await.into_response(),
    }
}
