//! Rewrites HLS and DASH so that every link leads through the proxy. There is no I/O here.
//!
//! A link becomes a relative URL below the manifest's own name, so one text serves every viewer.

mod dash;
mod hls;
mod template;
#[cfg(test)]
mod tests;
mod xml;

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use sha2::{Digest, Sha256};
use url::Url;

use super::{Format, MediaError};
use template::{Template, Track};

/// How long a link still works after a live manifest has dropped it, for viewers who lag.
const DROPPED_LINK_LIFETIME: Duration = Duration::from_mins(1);
/// Links grow as they are made absolute, so the manifest's size alone does not bound them.
const MAX_TARGET_BYTES: usize = 24 << 20;

/// Something to fetch from one of these URLs.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Link {
    pub(super) urls: Vec<String>,
    pub(super) format: Format,
}

#[derive(Clone)]
enum Target {
    Link(Link),
    Track(Track),
    Template(Template),
}

pub(super) struct Manifest {
    pub(super) text: Bytes,
    pub(super) content_type: &'static str,
    pub(super) is_live: bool,
    pub(super) duration_ms: Option<u64>,
    /// The relative URL of a variant, if this only lists variants.
    pub(super) first_variant: Option<String>,
    /// The relative URL of each link, in order. Of a template, that of its first segment.
    pub(super) children: Vec<String>,
    targets: Targets,
}

/// What each step stands for, and when a manifest last had it.
struct Targets {
    by_step: HashMap<String, (Target, SystemTime)>,
    bytes: usize,
    now: SystemTime,
}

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
        let targets = Targets { by_step: HashMap::new(), bytes: 0, now };
        match format {
            Format::Dash => dash::rewrite(text, base, name, targets),
            _ => hls::rewrite(text, base, name, targets),
        }
    }

    /// Keeps the links that the load before this one had, for a while.
    pub(super) fn following(mut self, earlier: Option<&Self>) -> Self {
        let targets = &mut self.targets;
        for (step, (target, seen_at)) in earlier.iter().flat_map(|it| &it.targets.by_step) {
            let is_recent = *seen_at + DROPPED_LINK_LIFETIME > targets.now;
            if is_recent && targets.bytes < MAX_TARGET_BYTES && !targets.by_step.contains_key(step)
            {
                targets.bytes += target.bytes();
                targets.by_step.insert(step.clone(), (target.clone(), *seen_at));
            }
        }
        self
    }

    /// The link that the first of `steps` lead to, and how many of them that took.
    pub(super) fn follow(&self, steps: &[String]) -> Option<(Link, usize)> {
        let track = match self.targets.get(steps.first()?)? {
            Target::Link(link) => return Some((link.clone(), 1)),
            Target::Track(track) => track,
            Target::Template(_) => return None,
        };
        let mut parts = steps.get(1)?.split('-');
        let urls = match parts.next()? {
            dash::WHOLE_TRACK if track.is_one_file => {
                track.bases.iter().map(Url::to_string).collect()
            }
            step => match self.targets.get(step)? {
                Target::Template(template) => template.fill(track, parts)?,
                _ => return None,
            },
        };
        Some((Link { urls, format: Format::File }, 2))
    }

    pub(super) fn bytes(&self) -> usize {
        self.text.len() + self.targets.bytes
    }
}

impl Targets {
    fn get(&self, step: &str) -> Option<&Target> {
        self.by_step.get(step).map(|(target, _)| target)
    }

    fn add(&mut self, step: &str, target: Target) -> Result<(), MediaError> {
        self.bytes += target.bytes();
        if self.bytes > MAX_TARGET_BYTES {
            return Err(malformed("it has too many links"));
        }
        self.by_step.insert(step.into(), (target, self.now));
        Ok(())
    }
}

impl Target {
    fn bytes(&self) -> usize {
        // The step, its place among the children and the allocations' own cost.
        const OVERHEAD_BYTES: usize = 256;
        OVERHEAD_BYTES
            + match self {
                Self::Link(link) => link.urls.iter().map(String::len).sum(),
                Self::Track(track) => {
                    track.id.len() + track.bases.iter().map(|url| url.as_str().len()).sum::<usize>()
                }
                Self::Template(template) => template.bytes(),
            }
    }
}

fn malformed(problem: impl std::fmt::Display) -> MediaError {
    MediaError::failed(format!("the source's manifest cannot be used: {problem}"))
}

fn absolute(base: Option<&Url>, link: &str) -> Result<Url, MediaError> {
    Url::options()
        .base_url(base)
        .parse(link)
        .map_err(|cause| malformed(format_args!("a link is no URL: {cause}")))
}

/// A name for a link whose place in a live manifest keeps changing. It gives nothing away.
fn digest(text: &str) -> String {
    Sha256::digest(text)[..8].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// `None` for nothing, and for what is no number.
pub(super) fn whole_ms(seconds: f64) -> Option<u64> {
    (seconds.is_finite() && seconds >= 0.001).then(|| (seconds * 1000.0).round() as u64)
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
