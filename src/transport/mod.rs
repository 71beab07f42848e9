//! The two ports. Transports parse, authenticate and hand over; they hold no rules.

mod admin;
mod admission;
mod auth;
mod colyseus;
mod conversation;
mod forward;
mod grants;
mod http;
mod idle_rooms;
mod listener;
mod native;
mod origins;
mod pages;
mod players;
mod upgrade;

use std::sync::Arc;

pub(crate) use admin::routes as admin_routes;
pub(crate) use admission::Gate;
pub(crate) use auth::{Auth, AuthError, Users};
pub(crate) use colyseus::ReconnectionTokens;
pub(crate) use forward::Forwarder;
pub(crate) use listener::{Port, serve};
pub(crate) use players::routes as player_routes;

use crate::runtime::Registry;
use crate::settings::{Secret, Settings};

/// What every handler can reach.
pub(crate) struct App {
    pub(crate) settings: Settings,
    pub(crate) registry: Arc<Registry>,
    pub(crate) auth: Auth,
    pub(crate) admin_token: Secret,
    pub(crate) gate: Arc<Gate>,
    pub(crate) forwarder: Forwarder,
    pub(crate) reconnection_tokens: ReconnectionTokens,
    /// Held while Colyseus matchmaking looks for a room by its kind.
    pub(crate) matchmaking: tokio::sync::Mutex<()>,
    /// `None` on a server without houses.
    pub(crate) catalog: Option<serde_json::Value>,
}

type AppState = axum::extract::State<Arc<App>>;

/// reqwest needs to be told which cryptography to use, and any earlier choice will do.
#[allow(deprecated, reason = "the store uses ring as well, and it builds with a C compiler alone")]
fn http_client() -> reqwest::ClientBuilder {
    if rustls::crypto::ring::default_provider().install_default().is_err() {
        tracing::trace!("a TLS provider is installed already");
    }
    reqwest::Client::builder()
}

/// For plain HTTP between our own processes, which needs neither proxies nor root certificates.
pub(crate) fn direct_http_client() -> reqwest::ClientBuilder {
    http_client().no_proxy().tls_certs_only([])
}
