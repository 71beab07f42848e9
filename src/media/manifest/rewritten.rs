//! A manifest that has been rewritten, and the way back from its steps to the upstream's links.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use url::Url;

use super::template::{Template, Track};
use super::values::malformed;
use crate::media::{Format, MediaError};

/// The step after a track's that stands for its base URL itself.
pub(super) const WHOLE_TRACK: &str = "track";
/// How long a link still works after a live manifest has dropped it, for viewers who lag.
const DROPPED_LINK_LIFETIME: Duration = Duration::from_mins(1);
/// Links grow as they are made absolute, so the manifest's size alone does not bound them.
const MAX_TARGET_BYTES: usize = 24 << 20;

/// Something to fetch from one of these URLs.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::media) struct Link {
    pub(in crate::media) urls: Vec<String>,
    pub(in crate::media) format: Format,
}

#[derive(Clone)]
pub(super) enum Target {
    Link(Link),
    Track(Track),
    Template(Template),
}

pub(in crate::media) struct Manifest {
    pub(in crate::media) text: Bytes,
    pub(in crate::media) content_type: &'static str,
    pub(in crate::media) is_live: bool,
    pub(in crate::media) duration_ms: Option<u64>,
    /// The relative URL of a variant, if this only lists variants.
    pub(in crate::media) first_variant: Option<String>,
    /// The relative URL of each link, in order. Of a template, that of its first segment.
    pub(in crate::media) children: Vec<String>,
    pub(super) targets: Targets,
}

/// What each step stands for, and when a manifest last had it.
pub(super) struct Targets {
    by_step: HashMap<String, (Target, SystemTime)>,
    bytes: usize,
    pub(super) now: SystemTime,
}

impl Manifest {
    /// Keeps the links that the load before this one had, for a while.
    pub(in crate::media) fn following(mut self, earlier: Option<&Self>) -> Self {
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
    pub(in crate::media) fn follow(&self, steps: &[String]) -> Option<(Link, usize)> {
        let track = match self.targets.get(steps.first()?)? {
            Target::Link(link) => return Some((link.clone(), 1)),
            Target::Track(track) => track,
            Target::Template(_) => return None,
        };
        let mut parts = steps.get(1)?.split('-');
        let urls = match parts.next()? {
            WHOLE_TRACK if track.is_one_file => track.bases.iter().map(Url::to_string).collect(),
            step => match self.targets.get(step)? {
                Target::Template(template) => template.fill(track, parts)?,
                _ => return None,
            },
        };
        Some((Link { urls, format: Format::File }, 2))
    }

    pub(in crate::media) fn bytes(&self) -> usize {
        self.text.len() + self.targets.bytes
    }
}

impl Targets {
    pub(super) fn new(now: SystemTime) -> Self {
        Self { by_step: HashMap::new(), bytes: 0, now }
    }

    fn get(&self, step: &str) -> Option<&Target> {
        self.by_step.get(step).map(|(target, _)| target)
    }

    pub(super) fn add(&mut self, step: &str, target: Target) -> Result<(), MediaError> {
        self.spend(target.bytes())?;
        self.by_step.insert(step.into(), (target, self.now));
        Ok(())
    }

    pub(super) fn spend(&mut self, bytes: usize) -> Result<(), MediaError> {
        self.bytes += bytes;
        if self.bytes > MAX_TARGET_BYTES {
            return Err(malformed("it has too many links"));
        }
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
