//! Lists of rooms that keep themselves up to date, for lobby screens.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use serde::Serialize;
use uuid::Uuid;

use super::page::{ListedRoom, Page};
use crate::locks::lock;
use crate::protocol::{Code, Reject};

const MAX_FEEDS: usize = 256;
const FRESH: Duration = Duration::from_millis(400);

type Read = Result<Arc<Page>, Reject>;

/// The latest read of one list, which all who watch that list share.
#[derive(Default)]
pub(super) struct Feed(tokio::sync::Mutex<Option<(Instant, Read)>>);

impl Feed {
    pub(super) async fn page(&self, read: impl Future<Output = Result<Page, Reject>>) -> Read {
        let mut latest = self.0.lock().await;
        if let Some((_, page)) = latest.as_ref().filter(|(at, _)| at.elapsed() < FRESH) {
            return page.clone();
        }
        let page = read.await.map(Arc::new);
        *latest = Some((Instant::now(), page.clone()));
        page
    }
}

#[derive(Default)]
pub(crate) struct Feeds(Mutex<HashMap<Uuid, Weak<Feed>>>);

impl Feeds {
    pub(super) fn get(&self, key: Uuid) -> Result<Arc<Feed>, Reject> {
        let mut feeds = lock(&self.0);
        if let Some(feed) = feeds.get(&key).and_then(Weak::upgrade) {
            return Ok(feed);
        }
        feeds.retain(|_, feed| feed.strong_count() > 0);
        if feeds.len() >= MAX_FEEDS {
            return Err(Reject::new(
                Code::RateLimited,
                "too many different lists are being watched",
            ));
        }
        let feed = Arc::default();
        feeds.insert(key, Arc::downgrade(&feed));
        Ok(feed)
    }
}

#[derive(Serialize)]
#[serde(tag = "t", rename = "rooms")]
pub(crate) struct Changes {
    /// New or changed.
    pub(crate) set: Vec<ListedRoom>,
    pub(crate) removed: Vec<Uuid>,
    /// Whether there are more rooms than a live list shows.
    pub(crate) more: bool,
}

/// The list as one client has it.
#[derive(Default)]
pub(crate) struct SentRooms(BTreeMap<Uuid, ListedRoom>);

impl SentRooms {
    pub(crate) fn catch_up(
        &mut self,
        pages: &[Arc<Page>],
        is_wanted: impl Fn(&ListedRoom) -> bool,
    ) -> Changes {
        let rooms = pages.iter().flat_map(|page| &page.rooms).filter(|room| is_wanted(room));
        let rooms = BTreeMap::from_iter(rooms.map(|room| (room.room_id, room)));
        let gone = self.0.extract_if(.., |room_id, _| !rooms.contains_key(room_id));
        let removed = gone.map(|(room_id, _)| room_id).collect();
        let set = Vec::from_iter(
            rooms.into_values().filter(|it| self.0.get(&it.room_id) != Some(it)).cloned(),
        );
        self.0.extend(set.iter().map(|room| (room.room_id, room.clone())));
        Changes { set, removed, more: pages.iter().any(|page| page.cursor.is_some()) }
    }
}
