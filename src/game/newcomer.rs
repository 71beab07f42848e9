//! Someone at the door.

use std::sync::Arc;

use serde_json::{Map, Value};
use uuid::Uuid;

use super::JobResult;
use crate::ledger::SessionId;

/// A user who asks to join, as [`Setup::on_join`](crate::Setup::on_join) sees them.
#[derive(Clone)]
#[non_exhaustive]
pub struct Newcomer {
    /// The subject of their token.
    pub user_id: Uuid,
    /// Their key in `players.by_session_id`, if they are let in.
    pub session_id: SessionId,
    /// Whether they own the room.
    pub is_owner: bool,
    /// The `name` in their token.
    pub display_name: String,
    /// True for a Colyseus client that this room let in before it was last loaded. Such a client
    /// cannot send its options again, so they are empty.
    pub is_returning: bool,
    pub(crate) claims: Arc<Map<String, Value>>,
    pub(crate) job: Option<Arc<FinishedJob>>,
}

/// The job that a join has waited for.
pub(crate) struct FinishedJob {
    /// The ID that the job was made for.
    pub(crate) session_id: SessionId,
    pub(crate) input: String,
    pub(crate) result: JobResult,
}

impl Newcomer {
    /// A claim of their verified token, such as `"role"`, or null if it has none of that name.
    pub fn claim(&self, name: &str) -> &Value {
        self.claims.get(name).unwrap_or(&Value::Null)
    }
}
