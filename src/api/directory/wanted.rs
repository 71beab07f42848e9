//! What a player asks of matchmaking, and what they get.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use uuid::Uuid;

use crate::room::Blueprint;

#[derive(Clone)]
pub(crate) struct Match {
    pub(crate) kind: Arc<Blueprint>,
    pub(crate) options: Map<String, Value>,
    pub(crate) may_create: bool,
    /// Whether a room that is made for it is listed.
    pub(crate) is_listed: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Seat {
    pub(crate) room_id: Uuid,
    pub(crate) seat: String,
}
