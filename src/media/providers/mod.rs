//! The providers that come with the server.

mod direct;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::AnyProvider;
use crate::settings;
use direct::Direct;

/// For entries that have a URL.
pub(crate) const DIRECT: &str = "direct";
/// The same, if whoever queued it may not use the proxy.
pub(crate) const UNFETCHED: &str = "direct, unfetched";

pub(crate) type Providers = BTreeMap<String, Arc<dyn AnyProvider>>;

pub(super) fn is_named_by_users(name: &str) -> bool {
    ![DIRECT, UNFETCHED].contains(&name)
}

pub(super) fn built_in(_settings: &settings::Media) -> Providers {
    let mut providers = Providers::new();
    providers.insert(DIRECT.into(), Arc::new(Direct { may_fetch: true }));
    providers.insert(UNFETCHED.into(), Arc::new(Direct { may_fetch: false }));
    providers
}

pub(crate) fn is_built_in(name: &str, settings: &settings::Media) -> bool {
    built_in(settings).contains_key(name)
}
