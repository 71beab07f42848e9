//! Tells a viewer how to play an entry, and serves the URLs that go through us.

use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use serde::Serialize;
use tokio::time::{Instant, timeout};
use uuid::Uuid;

use crate::api::{Api, Caller, Source};
use crate::kinds::watch::{EntryFor, Queued};
use crate::media::{Body, Content, MediaError, Offer, Pass, Trail, Wanted};
use crate::protocol::Reject;
use crate::runtime::wall_ms;
use crate::tally::Counted;

/// How soon a stream that is under way stops for someone who is banned.
const RECHECK_INTERVAL: Duration = Duration::from_secs(2);
const RECHECK_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Serialize)]
pub(crate) struct Playing {
    pub(crate) entry_id: String,
    pub(crate) version: String,
    #[serde(flatten)]
    pub(crate) offer: Offer,
}

/// A body that is on its way to a viewer.
struct Viewing {
    api: Arc<Api>,
    pass: Pass,
    body: Body,
    _counted: Counted,
    checked_at: Instant,
}

impl Api {
    /// Of the current entry, unless another is named.
    pub(crate) async fn playback(
        self: &Arc<Self>,
        caller: &Caller,
        room_id: Uuid,
        entry_id: Option<String>,
    ) -> Result<Playing, Reject> {
        let (media, user_id) = (self.media()?, caller.identity.user_id);
        let _counted = media.service.streams.admit(user_id)?;
        let asked = EntryFor { user_id, entry_id, must_be_present: true };
        let queued = self.rooms(caller.source).ask(room_id, asked).await?;
        let (entry_id, is_live) = (queued.entry_id.clone(), queued.is_live);
        let expires_at_ms = wall_ms() + self.settings.media.url_lifetime_ms.get();
        let pass = media.passes.sign(&Pass {
            room_id,
            user_id,
            entry_id: entry_id.clone(),
            expires_at_ms,
        });
        let subject = self.queued_subject(room_id, queued).await?;
        let (version, mut offer) =
            media.service.offer(&subject, &format!("/v1/media/{pass}"), expires_at_ms).await?;
        offer.live |= is_live;
        Ok(Playing { entry_id, version, offer })
    }

    /// `pass` and `trail` are the two parts of a proxy URL.
    pub(crate) async fn proxy(
        self: &Arc<Self>,
        source: Source,
        pass: &str,
        trail: &str,
        wanted: &Wanted,
    ) -> Result<Content, Reject> {
        let media = self.media()?;
        let (pass, trail) = (media.passes.verify(pass, wall_ms())?, Trail::parse(trail)?);
        let counted = media.service.streams.admit(pass.user_id)?;
        let subject =
            self.queued_subject(pass.room_id, self.entry_of(source, &pass).await?).await?;
        self.tune_in(&subject, &trail, pass.user_id)?;
        let content = media.service.serve(&subject, &trail, wanted).await?;
        let viewing = Viewing {
            api: Arc::clone(self),
            pass,
            body: content.body,
            _counted: counted,
            checked_at: Instant::now(),
        };
        let body = stream::try_unfold(viewing, async |mut it| {
            Ok(it.chunk().await?.map(|chunk| (chunk, it)))
        });
        Ok(Content { body: body.boxed(), ..content })
    }

    /// The viewer need not be in the room, so that a film plays on while they reconnect.
    async fn entry_of(self: &Arc<Self>, source: Source, pass: &Pass) -> Result<Queued, Reject> {
        let asked = EntryFor {
            user_id: pass.user_id,
            entry_id: Some(pass.entry_id.clone()),
            must_be_present: false,
        };
        self.rooms(source).ask(pass.room_id, asked).await
    }
}

impl Viewing {
    async fn chunk(&mut self) -> Result<Option<bytes::Bytes>, MediaError> {
        let Some(chunk) = self.body.next().await.transpose()? else { return Ok(None) };
        if self.checked_at.elapsed() >= RECHECK_INTERVAL {
            // A room that cannot be reached for a moment is no reason to stop the film.
            if let Ok(Err(why)) =
                timeout(RECHECK_TIMEOUT, self.api.entry_of(Source::Server, &self.pass)).await
                && !why.code.is_worth_retrying()
            {
                return Err(MediaError::Denied(why.message));
            }
            self.checked_at = Instant::now();
        }
        self.api.media()?.service.streams.sent_bytes.increment(chunk.len() as u64);
        Ok(Some(chunk))
    }
}
