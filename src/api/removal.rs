//! Lists the stored rooms of all servers, and deletes one for its owner or an operator.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use uuid::Uuid;

use super::peers::Forward;
use super::{Api, Caller, Source};
use crate::protocol::{Code, Reject};
use crate::runtime::{Holder, Presence, Remover, RoomError, room_not_found, store_failed};
use crate::store::RoomQuery;

const MAX_PAGE: u32 = 1000;

#[derive(Deserialize)]
pub(crate) struct StoredRoomPage {
    owner: Option<String>,
    issuer: Option<String>,
    #[serde(default)]
    loaded: bool,
    cursor: Option<Uuid>,
    limit: Option<u32>,
}

/// What one server asks of the room's holder, once it has checked the permission.
#[derive(Serialize, Deserialize)]
pub(crate) struct RemovalOrder {
    pub(crate) by: Remover,
}

impl Api {
    pub(crate) async fn list_stored_rooms(&self, page: StoredRoomPage) -> Result<Value, Reject> {
        let (registry, limit) = (&self.registry, page.limit.unwrap_or(100));
        if !(1..=MAX_PAGE).contains(&limit) {
            return Err(Reject::bad_request(format!("`limit` must be from 1 to {MAX_PAGE}")));
        }
        let owner_id = match &page.owner {
            Some(owner) => Some(self.auth.stored_user_named(owner, page.issuer.as_deref()).await?),
            None => None,
        };
        let loaded =
            page.loaded.then(|| Vec::from_iter(registry.statuses().iter().map(|it| it.room_id)));
        let from = page.cursor.unwrap_or_default();
        let query = RoomQuery { from, owner_id, loaded: loaded.as_deref(), limit: limit + 1 };
        let mut rooms = registry.store.stored_rooms(query).await.map_err(store_failed)?;
        let cursor = rooms.get(limit as usize).map(|next| next.room_id);
        rooms.truncate(limit as usize);
        for room in
            rooms.iter_mut().filter(|it| registry.presence(it.room_id) != Presence::Unloaded)
        {
            room.node_id.get_or_insert_with(|| registry.node.id.clone());
        }
        Ok(json!({ "rooms": rooms, "cursor": cursor }))
    }

    pub(crate) async fn delete_own_room(
        &self,
        caller: &Caller,
        room_id: Uuid,
    ) -> Result<(), Reject> {
        let query = RoomQuery { from: room_id, owner_id: None, loaded: None, limit: 1 };
        let found = self.registry.store.stored_rooms(query).await.map_err(store_failed)?;
        let room = found.first().filter(|it| it.room_id == room_id).ok_or_else(room_not_found)?;
        if room.owner_user_id != caller.identity.user_id {
            return Err(Reject::denied("only the room's owner may delete it"));
        }
        if room.one_per_owner {
            let message = format!("this is your one `{}` room, so it cannot be deleted", room.kind);
            return Err(Reject::denied(message));
        }
        // Such as a ranked match, which its owner might be losing.
        let kind = self.registry.kind(&room.kind);
        if kind.is_ok_and(|it| it.terms.is_created_by_server || it.matching.queue.is_some()) {
            let message = format!("only the server deletes `{}` rooms", room.kind);
            return Err(Reject::denied(message));
        }
        self.delete_room(caller.source, room_id, Remover::Owner).await
    }

    /// The room's holder does it if it can, since it must tell the room's clients.
    pub(crate) async fn delete_room(
        &self,
        source: Source,
        room_id: Uuid,
        by: Remover,
    ) -> Result<(), Reject> {
        let remove = async |holder| self.registry.remove_room(room_id, by, holder).await;
        let here = || async { remove(Holder::Ask).await.map(|()| json!({})) };
        let path = format!("/admin/v1/rooms/{room_id}/remove");
        let body = Some(json!(RemovalOrder { by }));
        let there = || Forward { path: path.clone(), body: body.clone(), token: None };
        match self.peers.here_or_there(source, here, there).await {
            // The holder does not answer, or is of a release that lacks the route.
            Err(why) if source != Source::Peer && why.code == Code::RoomUnavailable => {
                remove(Holder::Bypass).await.map_err(RoomError::into_reject)
            }
            outcome => outcome.map(drop),
        }
    }
}
