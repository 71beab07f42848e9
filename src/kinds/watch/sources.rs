//! Entries that a provider has: queueing them, going through a folder, and finding their length.

use serde_json::json;

use super::checks::check_path;
use super::playback::checked_duration;
use super::queue::NewEntry;
use super::requests::{Batch, EntryFor, Length, ListMore, LookUp, Probe, Queued, Video, Wanted};
use super::signal::LIVE_PROXY;
use super::state::{Bookmark, Entry, Origin};
use super::{Cx, Outcome, Watch, control};
use crate::{Actor, JobError, Reject, Reply, Setup};

/// How many of a folder's videos are queued at a time. One further entry stands for the rest.
const BATCH_VIDEOS: usize = 50;
/// There is one job about the current entry at most.
const INQUIRY: &str = "current entry";

impl Watch {
    pub(super) fn with_sources(setup: Setup<Self>) -> Setup<Self> {
        setup
            .on_job(Self::looked_up)
            .on_job(Self::listed_more)
            .on_job(Self::probed)
            .on_question(Self::entry_for)
    }

    pub(super) fn look_up(
        &self,
        cx: &mut Cx,
        actor: &Actor,
        new: NewEntry,
        replaces: bool,
    ) -> Outcome {
        if !self.config.has_media {
            return Err(Reject::precondition(
                "this server has no providers, as `media.enabled` is off",
            ));
        }
        let (Some(provider), Some(path), None, None) =
            (new.provider, new.path, new.url, new.headers)
        else {
            return Err(Reject::bad_request(
                "a `provider` needs a `path`, and takes no `url` or `headers`",
            ));
        };
        cx.check_text("provider", &provider)?;
        check_path(&path)?;
        new.title.iter().try_for_each(|title| cx.check_text("title", title))?;
        let wanted =
            Wanted { provider, path, user_id: actor.user_id, bookmark: None, limit: BATCH_VIDEOS };
        cx.start(LookUp { wanted, title: new.title, replaces }).in_order("queue").before_ack();
        Ok(Reply::NONE)
    }

    fn looked_up(
        &mut self,
        cx: &mut Cx,
        job: LookUp,
        result: Result<Result<Batch, String>, JobError>,
    ) -> Outcome {
        let LookUp { wanted, title, replaces } = job;
        let mut batch = result?.map_err(|why| Reject::from_stored(&why))?;
        if !self.lets_control(cx, wanted.user_id) || self.check_ban(wanted.user_id).is_err() {
            return Err(Reject::denied("you no longer control playback"));
        }
        match (title, &mut batch.folder_title, batch.videos.first_mut()) {
            (_, _, None) => {
                return Err(Reject::precondition("that folder has no video of its own"));
            }
            (Some(title), Some(own), _) | (Some(title), None, Some(Video { title: own, .. })) => {
                *own = title
            }
            (None, ..) => {}
        }
        let entries = entries_of(cx, &wanted, batch, self.check_space(replaces)?);
        let count = entries.len();
        let entry_id = self.insert(cx, entries, replaces);
        self.changed_queue(cx);
        Ok(Reply::new(json!({ "entry_id": entry_id, "entries": count })))
    }

    /// One step takes the folder's entry away and adds its videos, so none comes twice.
    fn listed_more(
        &mut self,
        cx: &mut Cx,
        job: ListMore,
        result: Result<Batch, JobError>,
    ) -> Outcome {
        let Some(folder) = self.current().filter(|it| it.entry_id == job.entry_id) else {
            return Ok(Reply::NONE);
        };
        match result {
            Ok(batch) if batch.videos.is_empty() => self.advance(cx),
            Ok(batch) => {
                let batch = Batch { folder_title: Some(folder.title.clone()), ..batch };
                // Even a full queue must take one video beside the rest, or the folder would be stuck.
                let entries = entries_of(cx, &job.wanted, batch, self.check_space(true)?.max(2));
                self.insert(cx, entries, true);
            }
            Err(error) => self.skip(cx, &error.to_string()),
        }
        self.changed_queue(cx);
        Ok(Reply::NONE)
    }

    fn probed(
        &mut self,
        cx: &mut Cx,
        Probe(asked): Probe,
        result: Result<Length, JobError>,
    ) -> Outcome {
        if self.playback.entry_id != Some(asked.entry_id) || self.playback.duration_ms.is_some() {
            return Ok(Reply::NONE);
        }
        // The worker has logged a failure, and viewers can still report what they find.
        match result.unwrap_or(Length::Unknown) {
            Length::Ms(ms) => match checked_duration(ms as f64) {
                Ok(duration_ms) => self.set_duration(duration_ms),
                Err(_) => return Ok(Reply::NONE),
            },
            Length::Live => self.set_live(),
            Length::Unknown => return Ok(Reply::NONE),
        }
        self.changed_queue(cx);
        Ok(Reply::NONE)
    }

    pub(super) fn changed_queue(&self, cx: &mut Cx) {
        cx.set_timer((), cx.now_ms());
        cx.save_now();
    }

    /// Starts the job that the current entry needs, once, and only for viewers.
    pub(super) fn settle_inquiry(&mut self, cx: &mut Cx, has_viewers: bool) {
        let is_needed = |it: &&Entry| {
            self.config.has_media && has_viewers && it.duration_ms.is_none() && it.live.is_none()
        };
        let entry = self.current().filter(is_needed);
        let entry_id = entry.map(|entry| entry.entry_id.clone());
        match entry {
            _ if entry_id == self.inquired_about => return,
            None => cx.cancel_job(INQUIRY),
            Some(entry) if entry.folder.is_none() => {
                cx.start(Probe(self.queued(entry))).latest(INQUIRY);
            }
            Some(folder) => {
                let Queued { entry_id, provider, path, added_by, .. } = self.queued(folder);
                let bookmark = self.origins.get(&entry_id).and_then(|it| it.bookmark.clone());
                let provider = provider.unwrap_or_default();
                let wanted =
                    Wanted { provider, path, user_id: added_by, bookmark, limit: BATCH_VIDEOS };
                cx.start(ListMore { wanted, entry_id }).latest(INQUIRY);
            }
        }
        self.inquired_about = entry_id;
    }

    /// Whether the room is waiting for a folder's next videos.
    pub(super) fn is_listing(&self) -> bool {
        self.config.has_media && self.current().is_some_and(|entry| entry.folder.is_some())
    }

    fn entry_for(&mut self, cx: &mut Cx, asked: EntryFor) -> Result<Queued, Reject> {
        self.check_ban(asked.user_id)?;
        if asked.must_be_present && !control::is_present(cx, asked.user_id) {
            return Err(Reject::denied("you are not in this room"));
        }
        let entry = self.entry(&self.named_or_current(asked.entry_id)?)?;
        if entry.folder.is_some() {
            return Err(Reject::precondition("that entry is a folder, which is being listed"));
        }
        Ok(self.queued(entry))
    }

    fn queued(&self, entry: &Entry) -> Queued {
        let Origin { path, headers, .. } =
            self.origins.get(&entry.entry_id).cloned().unwrap_or_default();
        Queued {
            entry_id: entry.entry_id.clone(),
            provider: entry.provider.clone(),
            path: path.unwrap_or_else(|| entry.url.clone()),
            headers,
            added_by: entry.added_by,
            is_live: entry.live.is_some(),
        }
    }
}

/// At most `space` entries, of which the last may stand for the rest of the folder.
fn entries_of(cx: &mut Cx, wanted: &Wanted, batch: Batch, space: usize) -> Vec<(Entry, Origin)> {
    let Batch { folder_title, mut videos, mut next_path } = batch;
    if videos.len() + usize::from(next_path.is_some()) > space {
        next_path = videos.drain(space - 1..).next().map(|video| video.path);
    }
    let bookmark = next_path.map(|next_path| Bookmark {
        last_path: videos.last().map(|video| video.path.clone()),
        next_path,
        taken: wanted.bookmark.as_ref().map_or(0, |it| it.taken) + videos.len() as u32,
    });
    let mut new = |title| Entry {
        provider: Some(wanted.provider.clone()),
        live: (wanted.provider == LIVE_PROXY).then_some(true),
        ..Entry::new(cx, title, wanted.user_id)
    };
    let mut entries =
        Vec::from_iter(videos.into_iter().map(|Video { path, title, duration_ms }| {
            let duration_ms = duration_ms.and_then(|ms| checked_duration(ms as f64).ok());
            (Entry { duration_ms, ..new(title) }, Origin { path: Some(path), ..Origin::default() })
        }));
    if let Some(title) = folder_title.filter(|_| bookmark.is_some()) {
        let origin = Origin { path: Some(wanted.path.clone()), bookmark, ..Origin::default() };
        entries.push((Entry { folder: Some(true), ..new(title) }, origin));
    }
    entries
}
