//! Media for watch rooms: browsing, playing, and the jobs that rooms start.

mod browsing;
mod jobs;
mod live;
mod parts;
mod playing;
#[cfg(feature = "files")]
mod uploads;

use uuid::Uuid;

use super::Api;
use crate::kinds::watch::Queued;
use crate::media::{DIRECT, MediaError, Source, Subject, fallback_for, users_of};
use crate::protocol::Reject;
pub(crate) use jobs::workers as media_workers;
pub(crate) use live::Handshakes;
pub(crate) use parts::MediaParts;
#[cfg(feature = "files")]
pub(crate) use uploads::Uploads;

impl Api {
    fn media(&self) -> Result<&MediaParts, Reject> {
        self.media.as_ref().ok_or_else(turned_off)
    }

    async fn may_use(&self, provider: &str, user_id: Uuid) -> bool {
        let Some(users) = users_of(provider, &self.settings.media) else { return true };
        for name in users {
            if self.auth.user_named(name, None).await == Ok(user_id) {
                return true;
            }
        }
        false
    }

    /// What a user has asked a provider for by name.
    async fn named_subject(&self, provider: &str, source: Source) -> Result<Subject, Reject> {
        self.media()?.service.check_name(provider)?;
        Ok(self.permitted(provider, source).await?)
    }

    async fn permitted(&self, provider: &str, source: Source) -> Result<Subject, MediaError> {
        let is_allowed = self.may_use(provider, source.user_id).await;
        match if is_allowed { Some(provider) } else { fallback_for(provider) } {
            Some(provider) => Ok(Subject { provider: provider.into(), source }),
            None if !self.settings.media.enabled => Err(turned_off().into()),
            None => Err(MediaError::Denied(format!(
                "the provider `{provider}` is not open to the user who asked for this"
            ))),
        }
    }

    /// Whoever queued the entry must still have the right to its provider. Its viewers need none.
    async fn queued_subject(&self, room_id: Uuid, queued: Queued) -> Result<Subject, MediaError> {
        let Queued { entry_id, provider, path, headers, added_by, .. } = queued;
        let source = Source {
            room_id: Some(room_id),
            entry_id: Some(entry_id),
            headers,
            ..Source::new(path, added_by)
        };
        self.permitted(provider.as_deref().unwrap_or(DIRECT), source).await
    }
}

fn turned_off() -> Reject {
    Reject::precondition("this server plays no media, as `media.enabled` is off")
}
