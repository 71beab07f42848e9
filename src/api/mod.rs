//! One function for each thing that a caller can ask. Each sees to identity, permission, limits,
//! and forwarding to the room's server, so that transports only parse and encode.

mod auth;
mod caller;

mod courier;
mod directory;
#[cfg(feature = "files")]
mod files;
mod following;
mod grants;
mod idle_rooms;
mod limits;
mod linking;
#[cfg(feature = "media")]
mod media;
mod operators;
mod peers;
mod players;
mod presence;
mod removal;
mod rooms;
mod seats;
mod tickets;
mod user_data;
mod workers;

use std::sync::Arc;

pub(crate) use auth::{Auth, AuthError, Links, Users};
pub(crate) use caller::{Caller, Source};

pub(crate) use directory::{
    Changes, Feeds, Lines, ListedRoom, Match, Page, Pools, Seat, SentRooms, WatchedList, Watcher,
};
#[cfg(feature = "files")]
pub(crate) use files::{FileInfo, Files, Readable, SHA256_HEADER};
pub(crate) use following::Updates;
#[cfg(feature = "grpc")]
pub(crate) use following::not_reading;
pub(crate) use limits::{Limits, limit_key};
#[cfg(all(feature = "media", feature = "files"))]
pub(crate) use media::Uploads;
#[cfg(feature = "media")]
pub(crate) use media::{Handshakes, MediaParts, media_workers};
pub(crate) use operators::RoomCommand;
pub(crate) use peers::{CONNECT_TIMEOUT, NO_SUCH_ROUTE, Peers, Retries};
pub(crate) use players::FoundedRoom;
pub(crate) use removal::RemovalOrder;
pub use rooms::Rooms;
pub(crate) use seats::{Proof, Reservation, Seated};
pub(crate) use tickets::ReconnectionTokens;
pub use workers::Attempt;
pub(crate) use workers::{Worker, WorkerError, Workers};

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
    pub(crate) feeds: Feeds,
    pub(crate) pools: Pools,
    pub(crate) lines: Lines,
    #[cfg(feature = "media")]
    pub(crate) media: Option<MediaParts>,
    /// `None` unless they are enabled.
    #[cfg(feature = "files")]
    pub(crate) files: Option<Files>,
    /// `None` on a server without houses.
    pub(crate) catalog: Option<serde_json::Value>,
}
