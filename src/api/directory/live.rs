//! Lists of rooms that keep themselves up to date, for lobby screens.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use serde::Serialize;
use uuid::Uuid;

use super::page::{ListedRoom, Page};
use crate::api::limits::key_of;
use crate::api::{Caller, Source};
use crate::locks::lock;
use crate::protocol::{Code, Reject};
use crate::tally::{Account, Counted, Tally};

const FRESH: Duration = Duration::from_millis(400);

type Read = Result<Arc<Page>, Reject>;

/// Who asks for a live list.
#[derive(Clone, Copy)]
pub(crate) struct Watcher {
    pub(crate) user_id: Uuid,
    pub(crate) source: Source,
}

impl From<&Caller> for Watcher {
    fn from(caller: &Caller) -> Self {
        Self { user_id: caller.identity.user_id, source: caller.source }
    }
}

/// The latest read of one list, which all who watch that list share.
pub(super) struct Feed {
    latest: tokio::sync::Mutex<Option<(Instant, Read)>>,
    /// Against its first watcher, since the others cost no query.
    _counted: Counted,
}

impl Feed {
    pub(super) async fn page(&self, read: impl Future<Output = Result<Page, Reject>>) -> Read {
        let mut latest = self.latest.lock().await;
        if let Some((_, page)) = latest.as_ref().filter(|(at, _)| at.elapsed() < FRESH) {
            return page.clone();
        }
        let page = read.await.map(Arc::new);
        *latest = Some((Instant::now(), page.clone()));
        page
    }
}

#[derive(Default)]
pub(crate) struct Feeds {
    by_key: Mutex<HashMap<Uuid, Weak<Feed>>>,
    open: Tally,
}

fn max_feeds(account: Account) -> usize {
    match account {
        Account::User(_) => 32,
        Account::Address(_) => 64,
        Account::Server => 256,
    }
}

fn too_many(full: Account) -> Reject {
    let message = match full {
        Account::User(_) => "you are watching too many different lists",
        Account::Address(_) => "too many different lists are being watched from your address",
        Account::Server => "too many different lists are being watched",
    };
    Reject::new(Code::RateLimited, message)
}

impl Feeds {
    pub(super) fn get(&self, key: Uuid, watcher: Watcher) -> Result<Arc<Feed>, Reject> {
        let mut feeds = lock(&self.by_key);
        if let Some(feed) = feeds.get(&key).and_then(Weak::upgrade) {
            return Ok(feed);
        }
        feeds.retain(|_, feed| feed.strong_count() > 0);
        let counted = self.open.admit(Some(watcher.user_id), key_of(watcher.source), max_feeds);
        let feed = Arc::new(Feed { latest: None.into(), _counted: counted.map_err(too_many)? });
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
