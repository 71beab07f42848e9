//! The queue.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::json;

use super::checks::{check_headers, check_url};
use super::playback::checked_duration;
use super::signal::LIVE_PROXY;
use super::state::{Entry, EntryStatus, Origin, Playback};
use super::{Cx, Outcome, Watch};
use crate::{Actor, Code, Reject, Reply, Uuid};

/// Every viewer is sent every URL, so only some of them can be very long.
const MEAN_URL_BYTES: usize = 4096;
const MIN_URL_BUDGET_BYTES: usize = 64 * 1024;

/// Either a `url` and a `title`, or a `provider` and a `path`.
#[derive(Deserialize)]
pub(crate) struct NewEntry {
    pub(super) url: Option<String>,
    pub(super) title: Option<String>,
    thumbnail_url: Option<String>,
    duration_ms: Option<f64>,
    pub(super) headers: Option<BTreeMap<String, String>>,
    pub(super) provider: Option<String>,
    pub(super) path: Option<String>,
}

impl Entry {
    pub(super) fn new(cx: &mut Cx, title: String, added_by: Uuid) -> Self {
        Self {
            entry_id: cx.new_id(),
            url: String::new(),
            title,
            thumbnail_url: None,
            duration_ms: None,
            position: 0,
            status: EntryStatus::Queued,
            added_by,
            provider: None,
            folder: None,
            live: None,
        }
    }

    fn url_bytes(&self) -> usize {
        self.url.len() + self.thumbnail_url.as_ref().map_or(0, String::len)
    }
}

impl Watch {
    pub(super) fn entry(&self, entry_id: &str) -> Result<&Entry, Reject> {
        let missing = || Reject::new(Code::SourceNotFound, "that entry is not in the queue");
        self.queue.get(entry_id).ok_or_else(missing)
    }

    /// The entries after the current one, in order.
    fn waiting(&self) -> Vec<&Entry> {
        let mut waiting: Vec<_> =
            self.queue.values().filter(|it| it.status == EntryStatus::Queued).collect();
        waiting.sort_by_key(|entry| entry.position);
        waiting
    }

    /// `QUEUE_ADD`, or `REPLACE` if it `replaces`.
    pub(super) fn add(
        &mut self,
        cx: &mut Cx,
        actor: &Actor,
        mut new: NewEntry,
        replaces: bool,
    ) -> Outcome {
        self.check_space(replaces)?;
        let is_rtmp =
            |url: &mut String| url.get(..7).is_some_and(|it| it.eq_ignore_ascii_case("rtmp://"));
        if self.config.has_media
            && new.provider.is_none()
            && let Some(url) = new.url.take_if(is_rtmp)
        {
            (new.provider, new.path) = (Some(LIVE_PROXY.into()), Some(url));
        }
        // A server without media has always ignored whatever comes with a URL.
        let is_plain = !self.config.has_media && new.url.is_some();
        if new.provider.is_some() && !is_plain {
            return self.look_up(cx, actor, new, replaces);
        }
        let missing = |name| Reject::bad_request(format!("missing field `{name}`"));
        let (url, title) =
            (new.url.ok_or_else(|| missing("url"))?, new.title.ok_or_else(|| missing("title"))?);
        let headers = new.headers.filter(|_| !is_plain).unwrap_or_default();
        check_url("url", &url)?;
        new.thumbnail_url.iter().try_for_each(|url| check_url("thumbnail_url", url))?;
        cx.check_text("title", &title)?;
        check_headers(&headers)?;
        let duration_ms = new.duration_ms.map(checked_duration).transpose()?;
        let entry = Entry {
            url,
            thumbnail_url: new.thumbnail_url,
            duration_ms,
            ..Entry::new(cx, title, actor.user_id)
        };
        let entry_id =
            self.insert(cx, vec![(entry, Origin { headers, ..Origin::default() })], replaces);
        let budget_bytes = (self.config.queue_entries * MEAN_URL_BYTES).max(MIN_URL_BUDGET_BYTES);
        if self.queue.values().map(Entry::url_bytes).sum::<usize>() > budget_bytes + MEAN_URL_BYTES
        {
            return Err(Reject::precondition(format!(
                "a queue's URLs may have {budget_bytes} bytes in all"
            )));
        }
        Ok(Reply::new(json!({ "entry_id": entry_id })))
    }

    /// Gives the number of entries that may be added, which is at least one.
    pub(super) fn check_space(&self, replaces: bool) -> Result<usize, Reject> {
        let limit = self.config.queue_entries;
        match limit.saturating_sub(self.queue.len()) + usize::from(replaces) {
            0 => Err(Reject::precondition(format!("a queue holds {limit} entries"))),
            free => Ok(free),
        }
    }

    /// Puts entries last, or in the current one's place if it `replaces`. Gives the ID of the first.
    pub(super) fn insert(
        &mut self,
        cx: &mut Cx,
        entries: Vec<(Entry, Origin)>,
        replaces: bool,
    ) -> Option<String> {
        let was_idle = self.queue.is_empty();
        let first_id = entries.first().map(|(entry, _)| entry.entry_id.clone());
        let count = entries.len() as u64;
        let positions = || self.queue.values().map(|entry| entry.position);
        let mut start = positions().map(|position| position + 1).max().unwrap_or(0);
        if replaces && count > 1 {
            start = positions().min().unwrap_or(0);
            self.queue.values_mut().for_each(|entry| entry.position += count);
        }
        for ((entry, origin), position) in entries.into_iter().zip(start..) {
            if origin != Origin::default() {
                self.origins.insert(&entry.entry_id, origin);
            }
            self.queue.insert(&entry.entry_id.clone(), Entry { position, ..entry });
        }
        if replaces || was_idle {
            self.switch_to(cx, first_id.as_deref());
        }
        first_id
    }

    pub(super) fn queue_remove(&mut self, cx: &mut Cx, entry_id: &str) -> Outcome {
        let removed = self
            .queue
            .remove(entry_id)
            .ok_or_else(|| Reject::precondition("there is no such entry"))?;
        self.origins.remove(entry_id);
        if removed.status == EntryStatus::Current {
            self.advance(cx);
        }
        Ok(Reply::NONE)
    }

    /// `index` counts the entries after the current one from 0; a larger one means last.
    pub(super) fn queue_move(&mut self, entry_id: &str, index: usize) -> Outcome {
        let waiting = self.waiting();
        let positions: Vec<u64> = waiting.iter().map(|entry| entry.position).collect();
        let mut order: Vec<String> = waiting.iter().map(|entry| entry.entry_id.clone()).collect();
        let from = order.iter().position(|id| id == entry_id);
        let from = from.ok_or_else(|| Reject::precondition("no such entry is waiting"))?;
        let moved = order.remove(from);
        let to = index.min(order.len());
        order.insert(to, moved);
        for at in from.min(to)..=from.max(to) {
            self.queue.get_mut(&order[at]).expect("it was just listed").position = positions[at];
        }
        Ok(Reply::NONE)
    }

    pub(super) fn next(&mut self, cx: &mut Cx, entry_id: Option<&str>) -> Outcome {
        self.current_id(entry_id)?;
        self.advance(cx);
        Ok(Reply::NONE)
    }

    /// Drops the current entry and starts the next, or goes idle.
    pub(super) fn advance(&mut self, cx: &mut Cx) {
        let next_id = self.waiting().first().map(|entry| entry.entry_id.clone());
        self.switch_to(cx, next_id.as_deref());
    }

    fn switch_to(&mut self, cx: &mut Cx, entry_id: Option<&str>) {
        if let Some(finished) = &self.playback.entry_id {
            self.queue.remove(finished);
            self.origins.remove(finished);
        }
        let mut entry = entry_id.and_then(|id| self.queue.get_mut(id));
        if let Some(entry) = &mut entry {
            entry.status = EntryStatus::Current;
        }
        *self.playback = Playback::of(entry.as_deref(), cx.now_ms());
        self.reports.clear();
        cx.presences_mut().for_each(|(_, viewer)| viewer.ready = false);
    }
}
