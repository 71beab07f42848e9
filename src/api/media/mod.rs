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
use crate::kinds::watch::{LIVE_PROXY, Queued};
use crate::media::{DIRECT, FILES, MediaError, Source, Subject, UNFETCHED};
use crate::protocol::{Reject, excerpt};
use crate::settings::EVERYONE;
pub(crate) use jobs::workers as media_workers;
pub(crate) use live::Handshakes;
pub(crate) use parts::MediaParts;
#[cfg(feature = "files")]
pub(crate) use uploads::Uploads;

impl Api {
    fn media(&self) -> Result<&MediaParts, Reject> {
        self.media.as_ref().ok_or_else(turned_off)
    }

    /// A provider that the settings do not mention is for everyone.
    async fn may_use(&self, provider: &str, user_id: Uuid) -> bool {
        // With only `files.enabled`, uploads play and nothing is fetched.
        if !self.settings.media.enabled && provider != FILES {
            return false;
        }
        let instances = &self.settings.media.providers;
        // It fetches any URL, as `direct` does.
        let instance =
            instances.get(provider).or(instances.get(DIRECT).filter(|_| provider == LIVE_PROXY));
        let Some(users) = instance.and_then(|it| it.users.as_ref()) else { return true };
        for name in users.iter() {
            if name == EVERYONE || self.auth.user_named(name, None).await == Ok(user_id) {
                return true;
            }
        }
        false
    }

    /// What a user has asked a provider for by name.
    async fn named_subject(&self, provider: &str, source: Source) -> Result<Subject, Reject> {
        if !self.media()?.service.provider_names().chain([LIVE_PROXY]).any(|name| name == provider)
        {
            return Err(Reject::bad_request(format!(
                "there is no provider named `{}`",
                excerpt(provider, 64)
            )));
        }
        Ok(self.permitted(provider, source).await?)
    }

    async fn permitted(&self, provider: &str, source: Source) -> Result<Subject, MediaError> {
        let provider = match provider {
            _ if self.may_use(provider, source.user_id).await => provider,
            DIRECT => UNFETCHED,
            _ if !self.settings.media.enabled => return Err(turned_off().into()),
            _ => {
                return Err(MediaError::Denied(format!(
                    "the provider `{provider}` is not open to the user who asked for this"
                )));
            }
        };
        Ok(Subject { provider: provider.into(), source })
    }

    /// It is whoever queued an entry that needs the right to its provider, and must still have it.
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
