//! Which providers a user may name, and who may use each.

use crate::kinds::watch::{LIVE, LIVE_PROXY};
use crate::settings::{self, EVERYONE, RESERVED_PROVIDERS};

/// For entries that have a URL.
pub(crate) const DIRECT: &str = "direct";
/// The same, if whoever queued it may not use the proxy.
pub(super) const UNFETCHED: &str = "direct, unfetched";
/// For uploads. `api/` has it, since it needs the file service.
pub(crate) const FILES: &str = "files";

pub(crate) fn is_built_in(name: &str, settings: &settings::Media) -> bool {
    let has_a_type = settings.providers.get(name).is_some_and(|it| it.kind.is_some());
    RESERVED_PROVIDERS.contains(&name) || has_a_type
}

/// Whether a user may give it as an entry's `provider`.
pub(in crate::media) fn can_be_named(name: &str) -> bool {
    ![DIRECT, UNFETCHED, LIVE].contains(&name)
}

/// Whether a user is told of it. A pulled stream needs only its URL.
pub(in crate::media) fn is_listed(name: &str) -> bool {
    can_be_named(name) && name != LIVE_PROXY
}

/// Who may use a provider, as the settings name them. `None` is everyone, as for a provider that
/// the settings do not mention.
pub(crate) fn users_of<'a>(name: &str, settings: &'a settings::Media) -> Option<&'a [String]> {
    // With only `files.enabled`, uploads play and nothing is fetched.
    if !settings.enabled && name != FILES {
        return Some(&[]);
    }
    let instance = match settings.providers.get(name) {
        // It fetches any URL, as `direct` does.
        None if name == LIVE_PROXY => settings.providers.get(DIRECT),
        own => own,
    };
    instance?.users.as_deref().filter(|users| users.iter().all(|user| user != EVERYONE))
}

/// The provider that takes this one's place for a user who may not use it.
pub(crate) fn fallback_for(name: &str) -> Option<&'static str> {
    (name == DIRECT).then_some(UNFETCHED)
}
