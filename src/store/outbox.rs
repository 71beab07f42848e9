//! What both stores' outboxes share.

use serde::Serialize;
use uuid::Uuid;

use crate::game::Destination;
use crate::room::Fate;

/// How many messages, and how many rooms with jobs, one sweep takes.
pub(super) const SWEEP_BATCH: i64 = 1000;
/// The backlog is counted up to here.
pub(super) const MAX_COUNTED: i64 = 100_000;

/// A destination as the columns `room_id`, `to_kind`, `to_owner_id` and `to_name`.
pub(super) struct To<Text>(
    pub(super) Option<Uuid>,
    pub(super) Option<Text>,
    pub(super) Option<Uuid>,
    pub(super) Option<Text>,
);

impl<'a> From<&'a Destination> for To<&'a str> {
    fn from(destination: &'a Destination) -> Self {
        match destination {
            Destination::Room(room_id) => To(Some(*room_id), None, None, None),
            Destination::Only { kind, owner_id, name } => {
                To(None, Some(kind), Some(*owner_id), name.as_deref())
            }
        }
    }
}

impl From<To<String>> for Destination {
    fn from(To(room_id, kind, owner_id, name): To<String>) -> Self {
        let (kind, owner_id) = (kind.unwrap_or_default(), owner_id.unwrap_or_default());
        room_id.map_or(Destination::Only { kind, owner_id, name }, Destination::Room)
    }
}

/// The new `refusal` and `not_before_ms` of a settled message, or `None` to delete it.
pub(super) fn kept(fate: &Fate) -> Option<(Option<String>, i64)> {
    match fate {
        Fate::Applied | Fate::Dropped => None,
        Fate::Refused(why) => Some((Some(why.to_stored()), 0)),
        Fate::Postponed { until_ms, .. } => Some((None, *until_ms as i64)),
    }
}

/// A message that could not be delivered.
pub(crate) struct Undelivered {
    pub(crate) sender_id: Uuid,
    pub(crate) name: String,
    /// It had turned back already, so it has nowhere to go and is deleted.
    pub(crate) is_dropped: bool,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Backlog {
    pub(crate) messages: u64,
    pub(crate) oldest_ms: Option<u64>,
}

/// A waiting message as operators see it, without its body.
#[derive(Serialize)]
pub(crate) struct Waiting {
    pub(super) at_ms: i64,
    pub(super) name: String,
    pub(super) sender_id: Uuid,
    pub(super) sender_kind: String,
    pub(super) room_id: Option<Uuid>,
    pub(super) to_kind: Option<String>,
    pub(super) to_name: Option<String>,
    pub(super) refusal: Option<String>,
}
