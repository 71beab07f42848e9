//! The list of a kind's rooms.

use serde::Serialize;
use serde_json::{Map, Value};
use uuid::Uuid;

use super::filters::Filters;
use crate::api::Api;
use crate::protocol::{Code, Reject};
use crate::runtime::store_failed;
use crate::store::ListedRow;

const DEFAULT_PAGE: usize = 50;
const MAX_PAGE: usize = 200;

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

impl Api {
    pub(crate) async fn listed_rooms(
        &self,
        kind: &str,
        filters: &Map<String, Value>,
        limit: Option<usize>,
        cursor: Option<&str>,
    ) -> Result<Page, Reject> {
        let kind = self.registry.kind(kind)?;
        let (key, limit) = (Filters::exactly(kind, filters)?.key(), limit.unwrap_or(DEFAULT_PAGE));
        if limit == 0 {
            return Err(Reject::bad_request("`limit` must be at least 1"));
        }
        let after = cursor.map_or(Ok(Uuid::nil()), str::parse);
        let after =
            after.map_err(|_| Reject::bad_request("`cursor` is not from an earlier page"))?;
        let (limit, node) = (limit.min(MAX_PAGE), &self.registry.node);
        let rows = self.registry.store.listed_rooms(key, after, limit + 1, node).await;
        let mut rows = rows.map_err(store_failed)?;
        let cursor = (rows.len() > limit).then(|| rows[limit - 1].room_id.simple().to_string());
        rows.truncate(limit);
        let rooms = rows.into_iter().map(|row| self.listed_room(kind.name, row));
        Ok(Page { rooms: rooms.collect::<Result<_, _>>()?, cursor })
    }

    fn listed_room(&self, kind: &'static str, row: ListedRow) -> Result<ListedRoom, Reject> {
        let listing = serde_json::from_str(&row.listing).map_err(|cause| {
            Reject::new(
                Code::Internal,
                format!("the listing of {} is unreadable: {cause}", row.room_id),
            )
        })?;
        // Of its own rooms, this server knows better than the store.
        let (players, capacity, locked) = match self.registry.status(row.room_id) {
            Some(live) => (live.places_taken, live.capacity, live.locked),
            None => (row.players as usize, row.capacity as usize, row.locked),
        };
        Ok(ListedRoom { room_id: row.room_id, kind, players, capacity, locked, listing })
    }
}
