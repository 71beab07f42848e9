//! `POST /admin/v1/grants`. The store ties an ID to its content; the room applies it once.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::json;
use uuid::Uuid;

use super::http::{ApiError, ApiResult, Buffered};
use super::{App, AppState};
use crate::game::Grant;
use crate::protocol::{Code, Reject};
use crate::room::{Blueprint, GrantRequest};
use crate::runtime::{Absent, store_failed, wall_ms};

const MAX_ID_BYTES: usize = 256;

/// Unknown fields are refused here, because a misspelt `gems` would lose a paid purchase.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Body {
    grant_id: String,
    user_id: String,
    issuer: Option<String>,
    kind: Option<String>,
    #[serde(default)]
    coins: u64,
    #[serde(default)]
    gems: u64,
    #[serde(default)]
    items: BTreeMap<String, u64>,
}

pub(super) async fn grant(State(app): AppState, request: Buffered) -> ApiResult {
    let Body { grant_id, user_id, issuer, kind, coins, gems, mut items } = request.json()?;
    if !(1..=MAX_ID_BYTES).contains(&grant_id.len()) || user_id.is_empty() {
        let message = format!("`grant_id` must have 1 to {MAX_ID_BYTES} bytes, and `user_id` some");
        return Err(Reject::bad_request(message).into());
    }
    let kind = app.registry.kind(kind.as_deref().unwrap_or("house"))?;
    if !kind.one_per_owner {
        return Err(
            Reject::bad_request(format!("a user has no one room of kind `{}`", kind.name)).into()
        );
    }
    items.retain(|_, count| *count > 0);
    let grant = Grant { coins, gems, items };
    let user_id = app.auth.user_named(&user_id, issuer.as_deref())?;
    let here = || apply(&app, kind, user_id, &grant_id, &grant);
    app.forwarder.here_or_there(&request, here).await.map_err(|reject| match reject.code {
        // Such as too many live rooms. Callers retry a grant on 503.
        Code::RateLimited => ApiError(StatusCode::SERVICE_UNAVAILABLE, reject),
        _ => reject.into(),
    })
}

async fn apply(
    app: &App,
    kind: &Blueprint,
    user_id: Uuid,
    id: &str,
    grant: &Grant,
) -> Result<Response, Absent> {
    let store = &app.registry.store;
    let content = serde_json::to_string(grant).expect("a grant has only text keys");
    let mut record = store.find_grant(id).await.map_err(store_failed)?;
    // An applied grant stays a success even if the catalog has dropped its items since.
    if record.is_none() {
        kind.check_grant(grant)?;
    }
    let room_id = app.registry.create(kind, user_id).await?;
    if record.is_none() {
        store.reserve_grant(id, room_id, &content, wall_ms()).await.map_err(store_failed)?;
        record = store.find_grant(id).await.map_err(store_failed)?;
    }
    let record = record.filter(|record| record.room_id == room_id && record.content == content);
    let record = record
        .ok_or_else(|| Reject::precondition("this `grant_id` was used for a different grant"))?;
    let request = GrantRequest {
        id: id.into(),
        grant: grant.clone(),
        unapplied_at_revision: record.room_revision,
    };
    let applied = !record.applied && app.registry.grant(room_id, request).await?;
    Ok(Json(json!({ "applied": applied })).into_response())
}
