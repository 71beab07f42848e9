//! Lets the Colyseus SDKs in: 0.18 at the root, and 0.17 under `/0.17`. Their requests look
//! alike, so only the address can tell them apart.

mod auth;
mod matchmaking;
mod socket;

use std::sync::Arc;

use axum::Router;
use axum::routing::{get, post};

use matchmaking::PROCESS_ID;
pub(super) use socket::latency_probe;

use super::App;
use crate::protocol::colyseus::Dialect;

pub(super) fn routes() -> Router<Arc<App>> {
    // Not nested, which would strip the prefix from a request that has to be forwarded.
    let of_dialect = |dialect, prefix: &str| {
        let connect = move |app, room_id, request| socket::connect(dialect, app, room_id, request);
        Router::new()
            .route(
                &format!("{prefix}/matchmake/{{method}}/{{target}}"),
                post(matchmaking::matchmake),
            )
            .route(&format!("{prefix}/{PROCESS_ID}/{{room_id}}"), get(connect))
            .route(&format!("{prefix}/auth/anonymous"), post(auth::sign_in))
            .route(&format!("{prefix}/auth/userdata"), get(auth::user_data))
    };
    of_dialect(Dialect::V18, "")
        .merge(of_dialect(Dialect::V17, "/0.17"))
        .route("/0.17", get(latency_probe))
        .route("/0.17/", get(latency_probe))
}
