//! How a proxy URL names a resource without revealing it.
//!
//! The first step names one of the playback's resources, and each further step a link in the
//! manifest before it. So the URL means the same on every server, and after the links have changed.

use super::MediaError;

const MAX_STEPS: usize = 5;
const MAX_STEP_BYTES: usize = 100;

#[derive(Clone)]
pub(crate) struct Trail(Vec<String>);

impl Trail {
    /// Reads a path such as `proxy_hls/t0/s12.ts`. The extension is only there for players.
    pub(crate) fn parse(path: &str) -> Result<Self, MediaError> {
        let path = path.rsplit_once('.').map_or(path, |(stem, _)| stem);
        let steps: Vec<String> = path.split('/').take(MAX_STEPS + 1).map(Into::into).collect();
        if steps.len() > MAX_STEPS || !steps.iter().all(|step| is_step(step)) {
            return Err(MediaError::no_such_resource());
        }
        Ok(Self(steps))
    }

    /// There is at least one.
    pub(super) fn steps(&self) -> &[String] {
        &self.0
    }

    /// Follows a relative URL from the manifest at this trail.
    pub(super) fn join(&self, relative: &str) -> Result<Self, MediaError> {
        let folder = self.0[..self.0.len() - 1].iter().map(String::as_str);
        Self::parse(&Vec::from_iter(folder.chain([relative])).join("/"))
    }
}

pub(super) fn is_step(text: &str) -> bool {
    (1..=MAX_STEP_BYTES).contains(&text.len())
        && text.chars().all(|it| it.is_ascii_alphanumeric() || "_-".contains(it))
}
