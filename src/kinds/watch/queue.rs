//! The queue. The server only keeps its URLs; it never fetches them.

use serde::Deserialize;
use serde_json::json;

use super::playback::checked_duration;
use super::state::{Entry, EntryStatus, Playback};
use super::{Cx, Outcome, Watch};
use crate::{Actor, Reject, Reply};

const MAX_URL_BYTES: usize = 2048;

#[derive(Deserialize)]
pub(crate) struct NewEntry {
    url: String,
    title: String,
    thumbnail_url: Option<String>,
    duration_ms: Option<f64>,
}

fn check_url(name: &str, text: &str) -> Result<(), Reject> {
    // The parser forgives spaces and missing slashes, but clients get the text as it is.
    let is_web = text.split_once("://").is_some_and(|(scheme, _)| {
        scheme.eq_ignore_ascii_case("http") || scheme.eq_ignore_ascii_case("https")
    });
    let is_plain = !text.contains(|it: char| it.is_whitespace() || it.is_control());
    if is_web && is_plain && text.len() <= MAX_URL_BYTES && url::Url::parse(text).is_ok() {
        return Ok(());
    }
    Err(Reject::bad_request(format!(
        "`{name}` must be an http or https URL of at most {MAX_URL_BYTES} bytes"
    )))
}

impl Watch {
    /// The entries after the current one, in order.
    fn waiting(&self) -> Vec<&Entry> {
        let mut waiting: Vec<_> =
            self.queue.values().filter(|it| it.status == EntryStatus::Queued).collect();
        waiting.sort_by_key(|entry| entry.position);
        waiting
    }

    fn enqueue(&mut self, cx: &mut Cx, actor: &Actor, new: NewEntry) -> Result<String, Reject> {
        check_url("url", &new.url)?;
        new.thumbnail_url.iter().try_for_each(|url| check_url("thumbnail_url", url))?;
        cx.check_text("title", &new.title)?;
        let entry_id = cx.new_id();
        let entry = Entry {
            entry_id: entry_id.clone(),
            url: new.url,
            title: new.title,
            thumbnail_url: new.thumbnail_url,
            duration_ms: new.duration_ms.map(checked_duration).transpose()?,
            position: self.queue.values().map(|entry| entry.position + 1).max().unwrap_or(0),
            status: EntryStatus::Queued,
            added_by: actor.user_id,
        };
        self.queue.insert(&entry_id, entry);
        Ok(entry_id)
    }

    pub(super) fn queue_add(&mut self, cx: &mut Cx, actor: &Actor, new: NewEntry) -> Outcome {
        if self.queue.len() >= self.config.queue_entries {
            return Err(Reject::precondition(format!(
                "a queue holds {} entries",
                self.config.queue_entries
            )));
        }
        let entry_id = self.enqueue(cx, actor, new)?;
        if self.queue.len() == 1 {
            self.advance(cx);
        }
        Ok(Reply::new(json!({ "entry_id": entry_id })))
    }

    pub(super) fn replace(&mut self, cx: &mut Cx, actor: &Actor, new: NewEntry) -> Outcome {
        let entry_id = self.enqueue(cx, actor, new)?;
        self.switch_to(cx, Some(&entry_id));
        Ok(Reply::new(json!({ "entry_id": entry_id })))
    }

    pub(super) fn queue_remove(&mut self, cx: &mut Cx, entry_id: &str) -> Outcome {
        let removed = self
            .queue
            .remove(entry_id)
            .ok_or_else(|| Reject::precondition("there is no such entry"))?;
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
        }
        let mut entry = entry_id.and_then(|id| self.queue.get_mut(id));
        if let Some(entry) = &mut entry {
            entry.status = EntryStatus::Current;
        }
        *self.playback = Playback::of(entry.as_deref(), cx.now_ms());
        self.reports.clear();
        for session_id in cx.players().map(|(id, _)| id).collect::<Vec<_>>() {
            cx.presence_mut(&session_id).expect("it was just listed").ready = false;
        }
    }
}
