//! One function for each thing that a caller can ask. Each sees to identity, permission, limits,
//! and forwarding to the room's server, so that transports only parse and encode.

mod auth;
mod caller;
mod clients;
mod courier;
mod grants;
mod idle_rooms;
mod limits;
mod matchmaking;
mod operators;
mod peers;
mod players;
mod rooms;
mod tickets;
mod workers;

use std::sync::Arc;

pub(crate) use auth::{Auth, AuthError, Users};
pub(crate) use caller::{Caller, Source};
pub(crate) use clients::direct_http_client;
pub(crate) use limits::{Limits, limit_key};
pub(crate) use matchmaking::{Method, Proof, Reservation, Seated};
pub(crate) use operators::Chore;
pub(crate) use peers::{CONNECT_TIMEOUT, Patience, Peers};
pub use rooms::Rooms;
pub(crate) use tickets::ReconnectionTokens;
pub use workers::Attempt;
pub(crate) use workers::{Hire, WorkerError, Workers};

use crate::runtime::Registry;
use crate::settings::{Secret, Settings};

pub(crate) struct Api {
    pub(crate) settings: Settings,
    pub(crate) registry: Arc<Registry>,
    pub(crate) auth: Auth,
    pub(crate) admin_token: Secret,
    pub(crate) limits: Limits,
    pub(crate) peers: Peers,
    pub(crate) reconnection_tokens: ReconnectionTokens,
    /// Held while matchmaking looks for a room by its kind.
    pub(crate) matchmaking: tokio::sync::Mutex<()>,
    /// `None` on a server without houses.
    pub(crate) catalog: Option<serde_json::Value>,
}
