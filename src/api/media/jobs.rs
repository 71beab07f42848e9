//! The workers for a watch room's jobs.

use crate::api::{Api, Attempt, Worker};
use crate::game::JobError;
use crate::kinds::watch::{Batch, Length, ListMore, LookUp, Probe, Video, Wanted};
use crate::media::{Found, Item, MediaError, Source};
use crate::protocol::{Code, Reject};

pub(crate) fn workers() -> [Worker; 3] {
    [Worker::new(look_up), Worker::new(list_more), Worker::new(probe)]
}

async fn look_up(job: LookUp, attempt: Attempt) -> Result<Result<Batch, String>, JobError> {
    Ok(batch(job.wanted, &attempt).await.map_err(|why| why.to_stored()))
}

async fn list_more(job: ListMore, attempt: Attempt) -> Result<Batch, JobError> {
    batch(job.wanted, &attempt).await.map_err(|why| match why.code {
        Code::SourceFailed | Code::RateLimited => JobError::new(why.message),
        _ => JobError::permanent(why.message),
    })
}

async fn probe(Probe(queued): Probe, attempt: Attempt) -> Result<Length, JobError> {
    let api = &attempt.rooms().api;
    let subject = api.queued_subject(attempt.room_id(), queued).await?;
    Ok(api.media()?.service.probe(&subject).await?)
}

async fn batch(wanted: Wanted, attempt: &Attempt) -> Result<Batch, Reject> {
    let Wanted { provider, path, user_id, bookmark, limit } = wanted;
    let api = &attempt.rooms().api;
    let source = Source { room_id: Some(attempt.room_id()), ..Source::new(path, user_id) };
    let subject = api.named_subject(&provider, source).await?;
    let media = &api.media()?.service;
    let _counted = media.streams.admit(user_id)?;
    let (title, mut items) = match media.look_up(&subject).await? {
        Found::Video(_) if bookmark.is_some() => {
            return Err(MediaError::NotFound("that is no longer a folder".into()).into());
        }
        Found::Video(item) => (None, vec![item]),
        Found::Folder { title, items } => (Some(title), items),
    };
    items.retain(|item| !item.folder);
    let place = |path: &String| items.iter().position(|item| item.path == *path);
    let start = bookmark.map_or(0, |mark| {
        let after_last = mark.last_path.as_ref().and_then(place).map(|at| at + 1);
        after_last
            .or_else(|| place(&mark.next_path))
            .unwrap_or(mark.taken.saturating_sub(1) as usize)
    });
    let next_path = items.get(start + limit).map(|item| item.path.clone());
    let video = |Item { path, title, duration_ms, .. }| Video {
        path,
        title: api.title(&title),
        duration_ms,
    };
    let videos = items.into_iter().skip(start).take(limit).map(video).collect();
    Ok(Batch { folder_title: title.map(|title| api.title(&title)), videos, next_path })
}

impl Api {
    /// A provider's title, held to the limits of one that a player types.
    fn title(&self, given: &str) -> String {
        let chars = given.trim().chars().filter(|it| !it.is_control());
        let title: String = chars.take(self.settings.limits.text_chars.count()).collect();
        if title.is_empty() { "Untitled".into() } else { title }
    }
}
