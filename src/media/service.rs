//! Holds the providers, and what they have decided.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::time::{Instant, sleep, timeout};

use super::cache::Cache;
use super::live::Channels;
use super::manifest::Manifest;
use super::playback::Offer;
use super::providers::{self, Providers, access};
use super::streams::Streams;
use super::{AnyProvider, Found, Http, MAX_ITEMS, MediaError, Metrics, Playback, Source};
use crate::protocol::excerpt;
use crate::runtime::wall_ms;
use crate::settings;

const PLAYBACK_CACHE_BYTES: usize = 16 << 20;
const MANIFEST_CACHE_BYTES: usize = 64 << 20;
/// However often its links fail, a source is resolved no more often than this.
const MIN_RESOLVE_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) struct Media {
    pub(super) http: Http,
    providers: Providers,
    playbacks: Cache<Resolved>,
    pub(super) manifests: Cache<Manifest>,
    pub(crate) streams: Streams,
    pub(crate) channels: Arc<Channels>,
    pub(super) metrics: Metrics,
    cache_lifetime: Duration,
    /// For a provider's whole answer, which may take several requests.
    provider_timeout: Duration,
}

/// A source, and whose it is.
#[derive(Clone)]
pub(crate) struct Subject {
    pub(crate) provider: String,
    pub(crate) source: Source,
}

/// One answer of a provider.
pub(super) struct Resolved {
    pub(super) version: u64,
    pub(super) playback: Playback,
    made_at: Instant,
}

/// Which cached result will do.
#[derive(Clone, Copy)]
pub(super) enum Freshness {
    /// Direct links are handed out, and nobody will tell us when they fail.
    Recent,
    /// The proxy finds out for itself.
    Unexpired,
    /// A link of this version has failed.
    After(u64),
}

impl Media {
    /// `own` are the program's providers.
    pub(crate) fn new(
        settings: &settings::Media,
        own: Providers,
        metrics: Metrics,
    ) -> reqwest::Result<Arc<Self>> {
        let mut providers = providers::built_in(settings);
        providers.extend(own);
        let http = Http::new(settings)?;
        let channels = Channels::new(settings, http.clone(), metrics.live.clone());
        providers.extend(channels.providers());
        Ok(Arc::new(Self {
            http,
            channels,
            providers,
            playbacks: Cache::new(PLAYBACK_CACHE_BYTES, |it| it.playback.bytes()),
            manifests: Cache::new(MANIFEST_CACHE_BYTES, Manifest::bytes),
            streams: Streams::new(settings, &metrics),
            metrics,
            cache_lifetime: settings.cache_ms.millis(),
            provider_timeout: 2 * settings.timeout_ms.millis(),
        }))
    }

    /// Those that a user can browse.
    pub(crate) fn provider_names(&self) -> impl Iterator<Item = &str> {
        self.providers.keys().map(String::as_str).filter(|name| access::is_listed(name))
    }

    /// For a provider's name that comes from a user.
    pub(crate) fn check_name(&self, name: &str) -> Result<(), MediaError> {
        if access::can_be_named(name) { self.provider(name).map(drop) } else { Err(unknown(name)) }
    }

    fn provider(&self, name: &str) -> Result<&dyn AnyProvider, MediaError> {
        self.providers.get(name).map(|provider| &**provider).ok_or_else(|| unknown(name))
    }

    pub(crate) async fn look_up(
        &self,
        Subject { provider, source }: &Subject,
    ) -> Result<Found, MediaError> {
        let mut found =
            self.bounded(self.provider(provider)?.look_up_any(source, &self.http)).await?;
        if let Found::Folder { items, .. } = &mut found {
            items.truncate(MAX_ITEMS);
        }
        Ok(found)
    }

    /// The version of the result, and the result with `prefix` before each proxied URL.
    pub(crate) async fn offer(
        &self,
        subject: &Subject,
        prefix: &str,
        expires_at_ms: u64,
    ) -> Result<(String, Offer), MediaError> {
        let resolved = self.resolved(subject, Freshness::Recent).await?;
        Ok((format!("{:016x}", resolved.version), resolved.playback.offer(prefix, expires_at_ms)))
    }

    pub(super) async fn resolved(
        &self,
        subject: &Subject,
        freshness: Freshness,
    ) -> Result<Arc<Resolved>, MediaError> {
        let Subject { provider, source } = subject;
        let will_do = |Resolved { version, playback, .. }: &Resolved, age: Duration| {
            let has_expired = playback.expires_at_ms.is_some_and(|at_ms| at_ms <= wall_ms());
            let is_young = age < MIN_RESOLVE_INTERVAL;
            match freshness {
                Freshness::After(failed) => *version != failed,
                _ if has_expired || playback.is_provisional => is_young,
                Freshness::Recent => is_young || age < self.cache_lifetime,
                Freshness::Unexpired => true,
            }
        };
        let resolve = async |old: Option<Arc<Resolved>>| {
            if let Some(old) = &old {
                sleep(MIN_RESOLVE_INTERVAL.saturating_sub(old.made_at.elapsed())).await;
            }
            let playback =
                self.bounded(self.provider(provider)?.resolve_any(source, &self.http)).await;
            match playback.and_then(|playback| playback.check().map(|()| playback)) {
                Ok(playback) => {
                    self.metrics.resolved.increment(1);
                    // What was once found out beats a guess.
                    let playback = old
                        .filter(|_| playback.is_provisional)
                        .map_or(playback, |old| old.playback.clone());
                    Ok(Resolved { version: rand::random(), playback, made_at: Instant::now() })
                }
                Err(error) => {
                    self.metrics.unresolved.increment(1);
                    tracing::info!(
                        provider,
                        error = error.to_string(),
                        "a source could not be resolved"
                    );
                    Err(error)
                }
            }
        };
        let key = format!("{provider} {:?} {:?}", source.room_id, source.entry_id);
        self.playbacks.get(&key, will_do, resolve).await
    }

    async fn bounded<T>(
        &self,
        answer: impl Future<Output = Result<T, MediaError>>,
    ) -> Result<T, MediaError> {
        match timeout(self.provider_timeout, AssertUnwindSafe(answer).catch_unwind()).await {
            Ok(Ok(answer)) => answer,
            Ok(Err(_)) => {
                Err(MediaError::failed("the provider ran into a bug; the server's log says which"))
            }
            Err(_) => Err(MediaError::TimedOut),
        }
    }

    /// Frees what nobody has used for a while. The live streams end with it.
    pub(crate) async fn keep_tidy(self: Arc<Self>) {
        let _stops = self.channels.stop.clone().drop_guard();
        loop {
            sleep(Duration::from_mins(1)).await;
            self.playbacks.tidy();
            self.manifests.tidy();
        }
    }
}

fn unknown(provider: &str) -> MediaError {
    MediaError::Invalid(format!("there is no provider named `{}`", excerpt(provider, 64)))
}
