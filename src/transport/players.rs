//! The routes of the players' port.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::{HeaderMap, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};
use uuid::Uuid;

use super::admission::Admission;
use super::forward::Hop;
use super::http::{ApiResult, Buffered, bearer_token, no_such_route, wrong_method};
use super::{App, AppState, admin, colyseus, native, origins, pages};
use crate::protocol::Reject;
use crate::room::{Blueprint, Identity};

pub(crate) fn routes(app: &Arc<App>) -> Router {
    let from_other_servers =
        admin::room_routes().route_layer(from_fn_with_state(Arc::clone(app), only_servers));
    Router::new()
        .route("/v1/auth/guest", post(sign_in))
        .route("/v1/rooms", post(create_room))
        .route("/v1/catalog", get(catalog))
        .route("/v1/rooms/{room_id}/ws", get(native::connect))
        .route("/", get(front_door))
        .merge(pages::routes())
        .merge(colyseus::routes())
        .merge(from_other_servers)
        .fallback(no_such_route)
        .method_not_allowed_fallback(wrong_method)
        .layer(from_fn_with_state(Arc::clone(app), origins::check))
        .layer(from_fn_with_state(Arc::clone(app), recognise_servers))
        .with_state(Arc::clone(app))
}

async fn front_door(app: AppState, request: Request) -> ApiResult {
    if request.headers().contains_key(header::SEC_WEBSOCKET_KEY) {
        return colyseus::latency_probe(app, request).await;
    }
    if app.catalog.is_none() {
        return Ok(
            "This is a houseroom server. It has no houses, and so no demo.\n".into_response()
        );
    }
    Ok(pages::file("demo/index.html").await)
}

async fn recognise_servers(State(app): AppState, request: Request, next: Next) -> Response {
    if let Some(admission) = request.extensions().get::<Arc<Admission>>() {
        match app.forwarder.hop(request.headers()) {
            Hop::First => app.gate.notice_proxy(admission, request.headers()),
            Hop::Second => admission.stop_counting_by_address(),
        }
    }
    next.run(request).await
}

/// Operators' requests for a room are forwarded to this port, the only one that servers advertise.
async fn only_servers(State(app): AppState, request: Request, next: Next) -> Response {
    match app.forwarder.hop(request.headers()) {
        Hop::Second => next.run(request).await,
        Hop::First => no_such_route().await.into_response(),
    }
}

impl App {
    /// `None` for a request from another server, which has seen the client itself.
    pub(super) fn client_of(&self, admission: &Admission, headers: &HeaderMap) -> Option<IpAddr> {
        (self.forwarder.hop(headers) == Hop::First)
            .then(|| self.gate.client_address(admission, headers))
    }

    pub(super) async fn caller(&self, request: &Buffered) -> Result<Identity, Reject> {
        self.auth.verify(bearer_token(&request.parts.headers)).await
    }

    pub(super) fn sign_in_guest(
        &self,
        request: &Buffered,
        name: Option<String>,
    ) -> Result<(Identity, String), Reject> {
        self.gate.admit_sign_in(request.admission(), &request.parts.headers)?;
        self.auth.new_guest(name)
    }

    pub(super) async fn create_room(
        &self,
        request: &Buffered,
        kind: &Blueprint,
        owner_id: Uuid,
    ) -> Result<Uuid, Reject> {
        if !kind.one_per_owner {
            self.gate.admit_new_room(request.admission(), &request.parts.headers)?;
        }
        self.registry.create(kind, owner_id).await
    }
}

impl Buffered {
    pub(super) fn admission(&self) -> &Admission {
        self.parts.extensions.get::<Arc<Admission>>().expect("the listener adds it")
    }
}

async fn sign_in(State(app): AppState, request: Buffered) -> ApiResult<Json<Value>> {
    #[derive(Deserialize)]
    struct Body {
        display_name: Option<String>,
    }

    let Body { display_name } = request.json()?;
    let (guest, token) = app.sign_in_guest(&request, display_name)?;
    Ok(Json(json!({ "token": token, "user_id": guest.user_id })))
}

async fn create_room(State(app): AppState, request: Buffered) -> ApiResult<Json<Value>> {
    #[derive(Deserialize)]
    struct Body {
        kind: String,
    }

    let owner = app.caller(&request).await?;
    let Body { kind } = request.json()?;
    let room_id = app.create_room(&request, app.registry.kind(&kind)?, owner.user_id).await?;
    Ok(Json(json!({ "room_id": room_id })))
}

async fn catalog(State(app): AppState) -> Response {
    match &app.catalog {
        Some(catalog) => Json(catalog).into_response(),
        None => no_such_route().await.into_response(),
    }
}
