//! Rewrites HLS and DASH so that every link leads through the proxy. There is no I/O here.
//!
//! A link becomes a relative URL below the manifest's own name, so one text serves every viewer.

mod dash;
mod hls;
mod rewritten;
mod template;
#[cfg(test)]
mod tests;
mod values;
mod xml;

use std::time::SystemTime;

use url::Url;

use super::{Format, MediaError};
use rewritten::Targets;
pub(super) use rewritten::{Link, Manifest};
pub(super) use values::whole_ms;

impl Manifest {
    /// `name` is the last step of the manifest's own URL, and `base` is where it came from.
    pub(super) fn rewrite(
        format: Format,
        bytes: &[u8],
        base: Option<Url>,
        name: &str,
        now: SystemTime,
    ) -> Result<Self, MediaError> {
        let text = String::from_utf8_lossy(bytes);
        let text = text.trim_start_matches('\u{feff}').trim_start();
        let targets = Targets::new(now);
        match format {
            Format::Dash => dash::rewrite(text, base, name, targets),
            _ => hls::rewrite(text, base, name, targets),
        }
    }
}

/// Rewrites any bytes as both kinds of manifest.
#[cfg(any(test, feature = "internals"))]
pub(super) fn exercise(bytes: &[u8]) {
    for format in [Format::Hls, Format::Dash] {
        let base = Url::parse("https://videos.example/a/top?token=hidden").ok();
        let Ok(manifest) = Manifest::rewrite(format, bytes, base, "top", SystemTime::UNIX_EPOCH)
        else {
            continue;
        };
        let shows = |bytes: &[u8]| bytes.windows(12).any(|it| it == b"token=hidden");
        assert!(!shows(&manifest.text) || shows(bytes), "the manifest's own URL stays hidden");
        for child in &manifest.children {
            let trail = super::Trail::parse(child).expect("every link that is written can be read");
            let is_followed = manifest.follow(&trail.steps()[1..]).is_some();
            // A template may come to something that is no URL.
            assert!(is_followed || format == Format::Dash);
        }
    }
}
