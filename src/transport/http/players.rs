//! The players' routes.

use std::sync::Arc;

use axum::extract::State;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{ApiResult, Buffered, no_such_route};
use crate::api::{Caller, FoundedRoom, Source};
use crate::transport::{App, AppState};

pub(crate) fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/v1/auth/guest", post(sign_in))
        .route("/v1/auth/link", post(link))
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

async fn link(State(app): AppState, caller: Caller, request: Buffered) -> ApiResult<Json<Value>> {
    #[derive(Deserialize)]
    struct Body {
        guest_token: String,
    }

    let Body { guest_token } = request.json()?;
    Ok(Json(json!({ "user_id": app.api.link(&caller, &guest_token).await? })))
}

async fn create_room(
    State(app): AppState,
    caller: Caller,
    request: Buffered,
) -> ApiResult<Json<FoundedRoom>> {
    Ok(Json(app.api.create_room(&caller, request.json()?).await?))
}

async fn catalog(State(app): AppState) -> Response {
    match &app.api.catalog {
        Some(catalog) => Json(catalog).into_response(),
        None => no_such_route().into_response(),
    }
}
