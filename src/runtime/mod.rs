//! Runs rooms: one task each, which owns the room's sockets, and one persistence task for all.

mod activity;
mod actor;
mod bursts;
mod calls;
mod clients;
mod clock;
mod command;
mod connections;
mod creation;
mod culprits;
mod dispatch;
mod errors;
mod expiry;
#[cfg(feature = "files")]
mod file_metrics;
mod launch;
mod loading;
mod mailbox;
mod metrics;
mod persistence;
mod publishing;
mod registry;
mod removal;
mod retry;
mod shards;
mod unsaved;
mod upkeep;

pub(crate) use calls::{Commission, too_many_jobs};
pub(crate) use clients::{direct_http_client, http_client};
pub(crate) use clock::{now, wall_ms};
pub(crate) use creation::{Created, Keeping};
pub(crate) use errors::{RoomError, room_not_found, shutting_down, store_failed};
#[cfg(feature = "files")]
pub(crate) use file_metrics::FileMetrics;
#[cfg(feature = "media")]
pub(crate) use metrics::described;
pub(crate) use metrics::{Delivery, JobOutcome, Metrics, Refusal};
pub(crate) use registry::{Presence, Registry, RegistryParts};
pub(crate) use removal::{Holder, Remover};
pub(crate) use shards::Shards;
pub(crate) use upkeep::{keep_lease, keep_listed, keep_tidy, watch_threads};
