//! Listed rooms, as players see them.

use serde::Serialize;
use serde_json::Value;
use uuid::Uuid;

#[derive(Clone, PartialEq, Serialize)]
pub(crate) struct ListedRoom {
    pub(crate) room_id: Uuid,
    pub(crate) kind: &'static str,
    /// The places that are taken.
    pub(crate) players: usize,
    pub(crate) capacity: usize,
    pub(crate) locked: bool,
    pub(crate) listing: Value,
}

#[derive(Serialize)]
pub(crate) struct Page {
    pub(crate) rooms: Vec<ListedRoom>,
    /// Present if there are more.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cursor: Option<String>,
}
