//! The section `media`.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use serde::Deserialize;

use super::provider::Instance;
use super::values::{DAY_MS, Network, Within, list};

/// In a list of users.
pub(crate) const EVERYONE: &str = "*";

#[derive(Debug, Deserialize)]
#[cfg_attr(not(feature = "media"), expect(dead_code))]
pub(crate) struct Media {
    pub(crate) enabled: bool,
    #[serde(deserialize_with = "list")]
    pub(crate) allowed_networks: Vec<Network>,
    pub(crate) url_lifetime_ms: Within<1000, { 7 * DAY_MS }>,
    pub(crate) cache_ms: Within<0, DAY_MS>,
    pub(crate) timeout_ms: Within<100, 120_000>,
    pub(crate) manifest_bytes: Within<1024, { 16 << 20 }>,
    pub(crate) streams: Within<1, 1_000_000>,
    pub(crate) streams_per_user: Within<1, 1_000_000>,
    #[serde(default, deserialize_with = "super::values::optional_listen_address")]
    pub(crate) rtmp_listen: Option<SocketAddr>,
    #[serde(default, deserialize_with = "super::values::rtmp_url")]
    pub(crate) rtmp_url: Option<String>,
    pub(crate) rtmp_handshakes: Within<1, 4096>,
    pub(crate) live_streams: Within<1, 10_000>,
    pub(crate) live_streams_per_user: Within<1, 10_000>,
    pub(crate) live_kbps: Within<100, 1_000_000>,
    pub(crate) live_buffer_bytes: Within<{ 1 << 20 }, { 1 << 30 }>,
    pub(crate) live_segment_ms: Within<1000, 10_000>,
    pub(crate) live_grace_ms: Within<2000, DAY_MS>,
    pub(crate) live_idle_ms: Within<1000, DAY_MS>,
    #[serde(default)]
    pub(crate) providers: BTreeMap<String, Instance>,
}

impl Media {
    pub(super) fn check(&self) -> Result<(), String> {
        if self.enabled && !cfg!(feature = "media") {
            return Err("`media.enabled` needs a build with the cargo feature `media`".into());
        }
        self.providers.iter().try_for_each(|(name, instance)| {
            instance.check(name).map_err(|problem| format!("`media.providers.{name}` {problem}"))
        })
    }

    pub(super) fn warnings(&self, is_exposed: bool) -> Option<String> {
        if !self.enabled {
            let has_providers = !self.providers.is_empty();
            let key =
                has_providers.then_some("providers").or(self.rtmp_listen.map(|_| "rtmp_listen"));
            return key.map(|key| format!("`media.{key}` is ignored, as `media.enabled` is off"));
        }
        let users = self.providers.get("direct").and_then(|direct| direct.users.as_ref());
        let is_open = users.is_none_or(|users| users.iter().any(|user| user == EVERYONE));
        (is_exposed && is_open && !self.allowed_networks.is_empty()).then(|| {
            "any player can read from `media.allowed_networks` through the proxy; \
             set `users` under [media.providers.direct] to say who may"
                .into()
        })
    }
}
