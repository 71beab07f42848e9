//! What both kinds of manifest need in reading a value.

use sha2::{Digest, Sha256};
use url::Url;

use crate::media::MediaError;

/// Links are built from parts, which a manifest can repeat.
pub(super) const MAX_LINK_BYTES: usize = 16 * 1024;

pub(super) fn malformed(problem: impl std::fmt::Display) -> MediaError {
    MediaError::failed(format!("the source's manifest cannot be used: {problem}"))
}

pub(super) fn absolute(base: Option<&Url>, link: &str) -> Result<Url, MediaError> {
    if base.map_or(0, |base| base.as_str().len()) + link.len() > MAX_LINK_BYTES {
        return Err(malformed("a link is too long"));
    }
    Url::options()
        .base_url(base)
        .parse(link)
        .map_err(|cause| malformed(format_args!("a link is no URL: {cause}")))
}

/// A name for a link whose place in a live manifest keeps changing. It gives nothing away.
pub(super) fn digest(text: &str) -> String {
    hex::encode(&Sha256::digest(text)[..8])
}

/// `None` for nothing, and for what is no number.
pub(in crate::media) fn whole_ms(seconds: f64) -> Option<u64> {
    (seconds.is_finite() && seconds >= 0.001).then(|| (seconds * 1000.0).round() as u64)
}
