//! Whether a user is in a room now.

use serde_json::json;
use uuid::Uuid;

use super::peers::Forward;
use super::{Api, Source};
use crate::protocol::{Code, Reject};

impl Api {
    /// A short drop does not count as leaving. No room is loaded to find out.
    pub(crate) async fn is_present(
        &self,
        source: Source,
        room_id: Uuid,
        user_id: Uuid,
    ) -> Result<bool, Reject> {
        let here = || async {
            self.registry.require_live(room_id).await?;
            self.registry.with_room(room_id, move |room| room.is_present(user_id)).await
        };
        let path = format!("/admin/v1/rooms/{room_id}/presence");
        let body = json!({ "user_id": user_id });
        let there = || Forward { path: path.clone(), body: Some(body.clone()), token: None };
        match self.peers.here_or_there(source, here, there).await {
            Err(why) if why.code == Code::RoomNotFound => Ok(false),
            outcome => outcome,
        }
    }
}
