//! The providers that come with the server.

mod alist;
mod bilibili;
mod danmaku;
mod direct;
mod jellyfin;
mod links;
mod login;
mod subtitles;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::AnyProvider;
use crate::kinds::watch::{LIVE, LIVE_PROXY};
use crate::settings::{self, ProviderType, RESERVED_PROVIDERS};
use alist::Alist;
use bilibili::Bilibili;
use direct::Direct;
use jellyfin::Jellyfin;

/// For entries that have a URL.
pub(crate) const DIRECT: &str = "direct";
/// The same, if whoever queued it may not use the proxy.
pub(crate) const UNFETCHED: &str = "direct, unfetched";

/// For uploads. `api/` has it, since it needs the file service.
pub(crate) const FILES: &str = "files";

pub(crate) type Providers = BTreeMap<String, Arc<dyn AnyProvider>>;

pub(super) fn is_named_by_users(name: &str) -> bool {
    ![DIRECT, UNFETCHED, LIVE, LIVE_PROXY].contains(&name)
}

pub(super) fn built_in(settings: &settings::Media) -> Providers {
    let mut providers = Providers::new();
    providers.insert(DIRECT.into(), Arc::new(Direct { may_fetch: true }));
    providers.insert(UNFETCHED.into(), Arc::new(Direct { may_fetch: false }));
    for (name, instance) in &settings.providers {
        let provider: Arc<dyn AnyProvider> = match instance.kind {
            Some(ProviderType::Alist | ProviderType::OpenList) => Arc::new(Alist::new(instance)),
            Some(ProviderType::Jellyfin | ProviderType::Emby) => Arc::new(Jellyfin::new(instance)),
            Some(ProviderType::Bilibili) => Arc::new(Bilibili::new(instance)),
            None => continue,
        };
        providers.insert(name.clone(), provider);
    }
    providers
}

pub(crate) fn is_built_in(name: &str, settings: &settings::Media) -> bool {
    let has_a_type = settings.providers.get(name).is_some_and(|it| it.kind.is_some());
    RESERVED_PROVIDERS.contains(&name) || has_a_type
}

/// Converts any bytes as subtitles and as danmaku, and reads them as a path.
#[cfg(any(test, feature = "internals"))]
pub(super) fn exercise(bytes: &[u8]) {
    subtitles::exercise(bytes);
    danmaku::exercise(bytes);
    alist::exercise(&String::from_utf8_lossy(bytes));
    bilibili::exercise(&String::from_utf8_lossy(bytes));
}
