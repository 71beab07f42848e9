//! The providers that come with the server.

pub(super) mod access;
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
use crate::settings::{self, ProviderType};
use access::{DIRECT, UNFETCHED};
use alist::Alist;
use bilibili::Bilibili;
use direct::Direct;
use jellyfin::Jellyfin;

pub(crate) type Providers = BTreeMap<String, Arc<dyn AnyProvider>>;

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

/// Converts any bytes as subtitles and as danmaku, and reads them as a path.
#[cfg(any(test, feature = "internals"))]
pub(super) fn exercise(bytes: &[u8]) {
    subtitles::exercise(bytes);
    danmaku::exercise(bytes);
    alist::exercise(&String::from_utf8_lossy(bytes));
    bilibili::exercise(&String::from_utf8_lossy(bytes));
}
