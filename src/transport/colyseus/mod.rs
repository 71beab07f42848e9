//! Lets the Colyseus SDKs in.

mod auth;
mod dialects;
mod lobby;
mod matchmaking;
mod socket;

use std::sync::Arc;

use axum::Router;
use axum::routing::{get, post};

use matchmaking::PROCESS_ID;
pub(super) use socket::latency_probe;

use super::App;
use super::http::Buffered;

pub(super) fn routes() -> Router<Arc<App>> {
    // Not nested, which would strip the prefix from a request that has to be forwarded.
    let of_dialect = |dialect, prefix: &str| {
        let connect = move |app, source, room_id, request| {
            socket::connect(dialect, app, source, room_id, request)
        };
        let lobby = move |app, source, request| lobby::connect(dialect, app, source, request);
        let matchmake = |app, source, path, request| {
            matchmaking::matchmake(app, source, path, with_options(request))
        };
        Router::new()
            .route(&format!("{prefix}/matchmake/{{method}}/{{target}}"), post(matchmake))
            .route(&format!("{prefix}/{PROCESS_ID}/{{room_id}}"), get(connect))
            .route(&format!("{prefix}/{PROCESS_ID}/{}", lobby::NAME), get(lobby))
            .route(&format!("{prefix}/auth/anonymous"), post(auth::sign_in))
            .route(&format!("{prefix}/auth/userdata"), get(auth::user_data))
    };
    dialects::PREFIXES.into_iter().fold(Router::new(), |routes, (prefix, dialect)| {
        let routes = routes.merge(of_dialect(dialect, prefix));
        if prefix.is_empty() {
            return routes;
        }
        routes.route(prefix, get(latency_probe)).route(&format!("{prefix}/"), get(latency_probe))
    })
}

/// For no options, Lua sends an empty list and Haxe sends null.
fn with_options(mut request: Buffered) -> Buffered {
    if matches!(request.body.trim_ascii(), b"[]" | b"null") {
        request.body.clear();
    }
    request
}
