//! A room's snapshot and patches for a back end, from whichever server holds the room.

mod queue;
mod relay;

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use serde_json::json;
use uuid::Uuid;

use super::peers::{Forward, Retries};
use super::{Api, Source};
use crate::protocol::{Code, Reject};
use crate::room::not_in_the_room;
use crate::runtime::RoomError;
#[cfg(feature = "grpc")]
pub(crate) use queue::not_reading;

/// Messages in JSON, up to an error that says why there are no more. Read nothing after that.
pub(crate) type Updates = BoxStream<'static, Result<Bytes, Reject>>;

impl Api {
    /// As that user sees it, whose identity has been checked. Without one, as operators do.
    pub(crate) async fn follow(
        &self,
        source: Source,
        room_id: Uuid,
        user_id: Option<Uuid>,
    ) -> Result<Updates, Reject> {
        let mut retries = Retries::new();
        loop {
            match self.follow_here(room_id, user_id).await {
                Err(RoomError::Elsewhere(address)) if source != Source::Peer => {
                    let path = format!("/admin/v1/rooms/{room_id}/follow");
                    let body = Some(json!({ "user_id": user_id }));
                    let forward = Forward { path, body, token: None };
                    if let Some(answer) = self.peers.open_once(&address, forward).await {
                        return Ok(relay::updates_in(answer?).boxed());
                    }
                    retries.wait().await?;
                }
                outcome => return outcome.map_err(RoomError::into_reject),
            }
        }
    }

    async fn follow_here(
        &self,
        room_id: Uuid,
        user_id: Option<Uuid>,
    ) -> Result<Updates, RoomError> {
        // Nobody is in a room that is not loaded, and a stranger must not make one load.
        if user_id.is_some() {
            self.registry.require_live(room_id).await.map_err(|error| match error {
                RoomError::Refused(why) if why.code == Code::RoomNotFound => {
                    not_in_the_room().into()
                }
                other => other,
            })?;
        }
        let (writer, updates) = queue::open(self.settings.limits.queued_bytes.count());
        let follower = Box::new(writer);
        self.registry.with_room(room_id, move |room| room.follow(user_id, follower)).await??;
        Ok(updates.boxed())
    }
}
