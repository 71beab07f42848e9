//! The public keys that an issuer publishes and rotates.

use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use jsonwebtoken::jwk::{Jwk, PublicKeyUse};
use jsonwebtoken::{AlgorithmFamily, DecodingKey, Header};
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep};
use url::Url;

use crate::protocol::{Code, Reject};
use crate::runtime::http_client;

const FETCH_TIMEOUT: Duration = Duration::from_secs(3);
/// Tokens with made-up key IDs must not turn into a flood of requests to the issuer.
const MIN_FETCH_INTERVAL: Duration = Duration::from_secs(5);
const MAX_DOCUMENT_BYTES: usize = 1 << 20;

#[derive(Debug, thiserror::Error)]
enum FetchError {
    #[error("{0:?}")]
    Http(#[from] reqwest::Error),
    #[error("it is larger than {MAX_DOCUMENT_BYTES} bytes")]
    TooLarge,
    #[error("it is not a key set: {0}")]
    Malformed(#[from] serde_json::Error),
    #[error("it is an OpenID configuration; use the address in its `jwks_uri`")]
    Configuration,
}

type Keys = Vec<(Option<String>, DecodingKey)>;

pub(super) struct KeySet {
    url: Url,
    refresh_interval: Duration,
    client: reqwest::Client,
    /// `None` until a fetch has worked. A failed one leaves the old keys in use.
    keys: RwLock<Option<Keys>>,
    /// When a token last caused a fetch. Locked during one, so that others wait for its result.
    asked_at: Mutex<Option<Instant>>,
}

impl KeySet {
    pub(super) fn new(url: Url, refresh_interval: Duration) -> reqwest::Result<Self> {
        let client = http_client().timeout(FETCH_TIMEOUT).build()?;
        Ok(Self {
            url,
            refresh_interval,
            client,
            keys: RwLock::default(),
            asked_at: Mutex::default(),
        })
    }

    pub(super) async fn keep_fresh(&self) {
        loop {
            self.refresh().await;
            sleep(self.refresh_interval).await;
        }
    }

    pub(super) async fn keys_for(&self, header: &Header) -> Result<Vec<DecodingKey>, Reject> {
        let known = || Some(self.matching(header)).filter(|keys| !keys.is_empty());
        if let Some(keys) = known() {
            return Ok(keys);
        }
        let mut asked_at = self.asked_at.lock().await;
        if asked_at.is_none_or(|at| at.elapsed() >= MIN_FETCH_INTERVAL) {
            // First, because this future is dropped if its client goes away.
            *asked_at = Some(Instant::now());
            if self.refresh().await {
                return known()
                    .ok_or_else(|| Reject::new(Code::Unauthenticated, self.why_no_key(header)));
            }
        }
        // The key may be newer than our copy of the set, so this is no verdict on the token.
        known().ok_or_else(|| {
            Reject::new(Code::RoomUnavailable, self.why_no_key(header) + "; try again")
        })
    }

    fn why_no_key(&self, header: &Header) -> String {
        match self.keys.read().unwrap_or_else(PoisonError::into_inner).as_deref() {
            None => "the server has not been able to fetch its key set".into(),
            Some([]) => "the server's key set is empty, or has no key that it can use".into(),
            Some(_) => {
                format!("the server's key set has no {:?} key with the token's `kid`", header.alg)
            }
        }
    }

    fn matching(&self, header: &Header) -> Vec<DecodingKey> {
        let keys = self.keys.read().unwrap_or_else(PoisonError::into_inner);
        let fitting = keys.iter().flatten().filter(|(id, key)| {
            key.family() == header.alg.family()
                && (header.kid.is_none() || id.is_none() || *id == header.kid)
        });
        fitting.map(|(_, key)| key.clone()).collect()
    }

    /// Returns whether it worked.
    async fn refresh(&self) -> bool {
        let fetched = self
            .fetch()
            .await
            .inspect_err(|error| tracing::warn!(%error, "`auth.jwks_url` could not be fetched"));
        fetched
            .map(|keys| *self.keys.write().unwrap_or_else(PoisonError::into_inner) = Some(keys))
            .is_ok()
    }

    async fn fetch(&self) -> Result<Keys, FetchError> {
        #[derive(Deserialize)]
        struct Document {
            keys: Vec<Value>,
        }

        let response =
            self.client.get(self.url.clone()).send().await.and_then(|it| it.error_for_status());
        let mut response = response.map_err(reqwest::Error::without_url)?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(reqwest::Error::without_url)? {
            body.extend_from_slice(&chunk);
            if body.len() > MAX_DOCUMENT_BYTES {
                return Err(FetchError::TooLarge);
            }
        }
        let document: Value = serde_json::from_slice(&body)?;
        if document.get("jwks_uri").is_some() {
            return Err(FetchError::Configuration);
        }
        let Document { keys: published } = Document::deserialize(document)?;
        // RFC 7517 says to skip the keys that one cannot use.
        let keys: Keys = published.iter().filter_map(usable).collect();
        if keys.is_empty() {
            let kinds = published.iter().take(8).map(|key| [&key["kty"], &key["alg"], &key["use"]]);
            let skipped =
                Vec::from_iter(kinds.map(|it| serde_json::json!(it).to_string())).join(" ");
            tracing::warn!(skipped, "the key set at `auth.jwks_url` has no usable key");
        }
        Ok(keys)
    }
}

fn usable(entry: &Value) -> Option<(Option<String>, DecodingKey)> {
    let jwk = Jwk::deserialize(entry).ok()?;
    let key = DecodingKey::from_jwk(&jwk).ok()?;
    let signs = jwk.common.public_key_use != Some(PublicKeyUse::Encryption);
    let is_supported = key.family() != AlgorithmFamily::Hmac && entry["crv"] != "P-521";
    (signs && is_supported).then_some((jwk.common.key_id, key))
}
