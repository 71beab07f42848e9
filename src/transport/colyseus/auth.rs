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
        /// Unity sends the options as the whole body.
        display_name: Option<Value>,
        name: Option<Value>,
    }

    #[derive(Deserialize)]
    struct Options {
        /// The default lets Lua's empty table in, which is an empty list.
        #[serde(alias = "name", default)]
        display_name: Option<String>,
    }

    let name = request.json().map(|Body { options, display_name, name }| {
        let outside = || Some(display_name.or(name)?.as_str()?.to_owned());
        options.and_then(|it| it.display_name).or_else(outside)
    });
    let guest = name.and_then(|name| app.api.sign_in_guest(source, name)).map_err(ApiError::from);
    auth_response(guest.map(|(guest, token)| json!({ "user": user(guest), "token": token })))
}

pub(super) async fn user_data(caller: ApiResult<Caller>) -> Response {
    auth_response(caller.map(|caller| json!({ "user": user(caller.identity) })))
}
