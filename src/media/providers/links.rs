//! What providers have in common in making and reading links.

use url::Url;

use crate::media::{MediaError, Playback};
use crate::runtime::wall_ms;

/// A service's address, without a slash at the end.
pub(super) fn base_of(url: &Url) -> String {
    url.as_str().trim_end_matches('/').into()
}

pub(super) fn query<K: AsRef<str>, V: AsRef<str>>(pairs: &[(K, V)]) -> String {
    url::form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

/// A link from a service's answer, which may be relative.
pub(super) fn absolute(base: &str, link: &str) -> Result<Url, MediaError> {
    let url = Url::parse(&format!("{base}/")).and_then(|base| base.join(link)).ok();
    url.filter(|url| !link.is_empty() && matches!(url.scheme(), "http" | "https"))
        .ok_or_else(|| MediaError::Failed("the service gave no http or https link".into()))
}

/// When a signed link stops working, if it says so.
pub(super) fn expiry_ms(url: &Url) -> Option<u64> {
    let times = url.query_pairs().filter_map(|(name, value)| {
        let seconds = match &*name.to_ascii_lowercase() {
            "deadline" | "expires" | "x-oss-expires" => &value,
            "sign" => value.rsplit_once(':')?.1,
            _ => return None,
        };
        seconds.parse::<u64>().ok()?.checked_mul(1000)
    });
    // A number in the past means "never", or is a lifetime, or comes from a clock that is wrong.
    times.filter(|at_ms| *at_ms > wall_ms()).min()
}

pub(super) fn expiring(playback: Playback, times_ms: impl IntoIterator<Item = u64>) -> Playback {
    times_ms.into_iter().min().into_iter().fold(playback, Playback::expires_at_ms)
}

/// For a part that a video can play without.
pub(super) fn optional<T>(part: &str, outcome: Result<T, MediaError>) -> Option<T> {
    let log = |error: &MediaError| {
        tracing::info!(part, error = error.to_string(), "a source plays without one of its parts");
    };
    outcome.inspect_err(log).ok()
}
