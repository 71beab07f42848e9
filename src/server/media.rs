//! A program's own providers.

use std::sync::Arc;

use super::Server;
use crate::api::media_workers;
use crate::media::{Provider, Providers, is_built_in};
use crate::service::Failure;
use crate::settings::{Settings, is_provider_name};

impl Server {
    /// Adds a provider, which watch rooms can use while `media.enabled` is on. It is open to
    /// everyone, unless `[media.providers.NAME]` in the settings lists its `users`.
    pub fn provider(mut self, name: &str, provider: impl Provider) -> Self {
        self.providers.push((name.into(), Arc::new(provider)));
        self
    }

    pub(super) fn set_up_media(&mut self, settings: &Settings) -> Result<Providers, Failure> {
        self.workers.extend(media_workers());
        let mut own = Providers::new();
        for (name, provider) in std::mem::take(&mut self.providers) {
            if !is_provider_name(&name) {
                return Err(Failure::Provider(
                    name,
                    "needs a name of lower-case letters, digits, `_` and `-`",
                ));
            }
            if is_built_in(&name, &settings.media) || own.insert(name.clone(), provider).is_some() {
                return Err(Failure::Provider(name, "has the name of another"));
            }
        }
        let is_unknown =
            |name: &&String| !own.contains_key(*name) && !is_built_in(name, &settings.media);
        match settings.media.providers.keys().find(is_unknown) {
            Some(name) => Err(Failure::Provider(name.clone(), "needs a `type` in the settings")),
            None => Ok(own),
        }
    }
}
