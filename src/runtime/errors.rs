//! Why a room could not be reached.

use crate::protocol::{Code, Reject};
use crate::store::StoreError;

/// Why a room could not be had here.
#[derive(Clone, Debug)]
pub(crate) enum RoomError {
    /// The server at this address holds it.
    Elsewhere(String),
    Refused(Reject),
}

impl RoomError {
    /// For a request that cannot be forwarded, or not a second time.
    pub(crate) fn into_reject(self) -> Reject {
        match self {
            RoomError::Elsewhere(_) => moved(),
            RoomError::Refused(reject) => reject,
        }
    }
}

impl From<Reject> for RoomError {
    fn from(reject: Reject) -> Self {
        RoomError::Refused(reject)
    }
}

/// Logs the cause, which clients have no business seeing.
pub(crate) fn store_failed(error: StoreError) -> Reject {
    tracing::warn!(%error, "the store failed");
    Reject::new(Code::PersistenceUnavailable, "the store is unavailable; try again shortly")
}

pub(crate) fn room_not_found() -> Reject {
    Reject::new(Code::RoomNotFound, "there is no room with this ID")
}

pub(super) fn unavailable(message: &str) -> Reject {
    Reject::new(Code::RoomUnavailable, message)
}

pub(crate) fn shutting_down() -> Reject {
    unavailable("the server is shutting down; connect again")
}

pub(super) fn moved() -> Reject {
    unavailable("the room has moved to another server; connect again")
}

pub(super) fn stalled() -> Reject {
    unavailable("the room's thread is stalled; try again")
}
