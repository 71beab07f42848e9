//! Which routes each port has.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::header;
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::get;

use super::app::admission_in;
use super::custom::RouteTables;
use super::http::{
    ApiResult, admin, directory, no_such_route, origins, pages, players, removal, wrong_method,
};
use super::{App, AppState, colyseus, lobby, native};
use crate::api::Source;

pub(crate) fn player_routes(app: &Arc<App>, custom: &Arc<RouteTables>) -> Router {
    let (for_root, for_rest) = (Arc::clone(custom), Arc::clone(custom));
    let from_other_servers =
        admin::room_routes().route_layer(from_fn_with_state(Arc::clone(app), only_servers));
    let routes = players::routes();
    #[cfg(feature = "media")]
    let routes = routes.merge(super::http::media::routes()).merge(super::http::live::routes());
    #[cfg(feature = "files")]
    let routes = routes.merge(super::http::files::player_routes());
    routes
        .route("/v1/openapi.yaml", get(pages::openapi))
        .route("/v1/lobby", get(lobby::connect))
        .route("/v1/rooms/{room_id}/ws", get(native::connect))
        .route("/", get(move |app, source, request| front_door(for_root, app, source, request)))
        .merge(directory::routes())
        .merge(pages::routes())
        .merge(removal::player_routes())
        .merge(colyseus::routes())
        .merge(from_other_servers)
        .fallback(move |app: AppState, source, request| async move {
            for_rest.players.answer(&app.api, source, request).await
        })
        .method_not_allowed_fallback(async || wrong_method())
        .layer(from_fn_with_state(Arc::clone(app), origins::check))
        .layer(from_fn_with_state(Arc::clone(app), recognise_servers))
        .with_state(Arc::clone(app))
}

pub(crate) fn operator_routes(app: &Arc<App>, custom: &Arc<RouteTables>) -> Router {
    let custom = Arc::clone(custom);
    admin::routes(app)
        .route("/", get(|| pages::at_root("console/index.html")))
        .merge(pages::routes())
        .fallback(move |app: AppState, source, request| async move {
            custom.operators.answer(&app.api, source, request).await
        })
        .method_not_allowed_fallback(async || wrong_method())
        .with_state(Arc::clone(app))
}

async fn front_door(
    custom: Arc<RouteTables>,
    app: AppState,
    source: Source,
    request: Request,
) -> ApiResult {
    if request.headers().contains_key(header::SEC_WEBSOCKET_KEY) {
        return colyseus::latency_probe(app, request).await;
    }
    if custom.players.has("/") {
        return custom.players.answer(&app.api, source, request).await;
    }
    if app.api.catalog.is_none() {
        let text = "This is a houseroom server. It has no houses, and so no demo.\n";
        return Ok(text.into_response());
    }
    Ok(pages::at_root("demo/index.html").await)
}

async fn recognise_servers(State(app): AppState, request: Request, next: Next) -> Response {
    let admission = admission_in(request.extensions());
    if app.api.peers.sent(request.headers()) {
        admission.stop_counting_by_address();
    } else {
        app.gate.notice_proxy(admission, request.headers());
    }
    next.run(request).await
}

/// Operators' requests for a room are forwarded to this port, the only one that servers advertise.
async fn only_servers(State(app): AppState, request: Request, next: Next) -> Response {
    if app.api.peers.sent(request.headers()) {
        return next.run(request).await;
    }
    no_such_route().into_response()
}
