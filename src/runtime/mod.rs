//! Runs rooms: one task each, which owns the room's sockets, and one persistence task for all.

mod activity;
mod actor;
mod clock;
mod command;
mod connections;
mod culprits;
mod loading;
mod metrics;
mod persistence;
mod ready;
mod registry;
mod retry;
mod shards;
mod socket;
mod upkeep;
mod wire;

pub(crate) use clock::{now, wall_ms};
pub(crate) use command::Absent;
pub(crate) use metrics::{Metrics, Refusal};
pub(crate) use registry::{Presence, Registry, RegistryParts};
pub(crate) use shards::Shards;
pub(crate) use socket::{Incoming, Socket, SocketLimits};
pub(crate) use upkeep::{keep_lease, keep_tidy, watch_threads};

use crate::protocol::{Code, Reject};
use crate::store::StoreError;

/// Logs the cause, which clients have no business seeing.
pub(crate) fn store_failed(error: StoreError) -> Reject {
    tracing::warn!(%error, "the store failed");
    Reject::new(Code::PersistenceUnavailable, "the store is unavailable; try again shortly")
}

pub(crate) fn room_not_found() -> Reject {
    Reject::new(Code::RoomNotFound, "there is no room with this ID")
}

fn unavailable(message: &str) -> Reject {
    Reject::new(Code::RoomUnavailable, message)
}

fn shutting_down() -> Reject {
    unavailable("the server is shutting down; connect again")
}

fn moved() -> Reject {
    unavailable("the room has moved to another server; connect again")
}
