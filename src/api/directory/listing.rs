//! The list of a kind's rooms.

use std::sync::Arc;

use serde_json::{Map, Value};
use uuid::Uuid;

use super::filters::Filters;
use super::live::{Feed, Watcher};
use super::page::{ListedRoom, Page};
use crate::api::Api;
use crate::protocol::{Code, Reject};
use crate::runtime::store_failed;
use crate::store::ListedRow;

const DEFAULT_PAGE: usize = 50;
const MAX_PAGE: usize = 200;

pub(crate) struct WatchedList {
    kind: &'static str,
    filters: Map<String, Value>,
    feed: Arc<Feed>,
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

    pub(crate) fn watch_list(
        &self,
        watcher: Watcher,
        kind: &str,
        filters: Map<String, Value>,
    ) -> Result<WatchedList, Reject> {
        let kind = self.registry.kind(kind)?;
        let feed = self.feeds.get(Filters::exactly(kind, &filters)?.key(), watcher)?;
        Ok(WatchedList { kind: kind.name, filters, feed })
    }

    /// The first page of each, as it was a moment ago.
    pub(crate) async fn read_lists(&self, lists: &[WatchedList]) -> Result<Vec<Arc<Page>>, Reject> {
        let mut pages = Vec::new();
        for WatchedList { kind, filters, feed } in lists {
            pages.push(feed.page(self.listed_rooms(kind, filters, Some(MAX_PAGE), None)).await?);
        }
        Ok(pages)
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
