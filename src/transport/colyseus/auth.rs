//! The part of the SDK's `client.auth` that we have: guests, and who a token belongs to.

use axum::Json;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::{Value, json};

use super::matchmaking::failure;
use crate::api::{Caller, Source};
use crate::room::Identity;
use crate::transport::AppState;
use crate::transport::http::{ApiError, ApiResult, Buffered};

fn user(Identity { user_id, display_name, .. }: Identity) -> Value {
    json!({ "id": user_id, "user_id": user_id, "display_name": display_name })
}

fn auth_response(outcome: ApiResult<Value>) -> Response {
    match outcome {
        Ok(body) => Json(body).into_response(),
        Err(ApiError(status, reject)) => failure(status, &reject),
    }
}

pub(super) async fn sign_in(State(app): AppState, source: Source, request: Buffered) -> Response {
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
    let guest = name.and_then(|name| app.api.sign_in_guest(source, name)).map_err(ApiError::from);
    auth_response(guest.map(|(guest, token)| json!({ "user": user(guest), "token": token })))
}

pub(super) async fn user_data(caller: ApiResult<Caller>) -> Response {
    auth_response(caller.map(|caller| json!({ "user": user(caller.identity) })))
}
