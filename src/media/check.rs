//! Fetches everything that a source's playback links to, for `houseroom media`.

use super::content::Wanted;
use super::playback::Proxied;
use super::proxy::Opened;
use super::service::{Freshness, Media, Subject};
use super::trail::Trail;
use super::{Format, MediaError};
use crate::byte_range::ByteRange;

/// How much of each file is fetched.
const SAMPLE_BYTES: usize = 1024;

/// What came of one mode, subtitle file or picture.
pub(crate) struct Checked {
    pub(crate) name: String,
    pub(crate) format: Format,
    pub(crate) fetched: usize,
    /// With the trail of each.
    pub(crate) failures: Vec<(String, MediaError)>,
}

impl Media {
    /// Takes at most `links` from each manifest. A direct mode is fetched with the headers that a viewer gets.
    pub(crate) async fn check(
        &self,
        subject: &Subject,
        links: usize,
        mut report: impl FnMut(Checked),
    ) -> Result<(), MediaError> {
        let resolved = self.resolved(subject, Freshness::Recent).await?;
        let direct = resolved.playback.modes.iter().filter_map(|mode| {
            let root = Proxied {
                resource: mode.direct.clone()?,
                format: mode.format,
                extension: "",
                text_type: "",
            };
            Some((mode.name.clone(), root))
        });
        for (name, root) in direct.chain(resolved.playback.proxied.clone()) {
            let mut checked =
                Checked { name, format: root.format, fetched: 0, failures: Vec::new() };
            let (mut waiting, version) = (vec![Trail::parse("top")?], rand::random());
            while let Some(trail) = waiting.pop() {
                match self.sample(version, &root, &trail, links).await {
                    Ok(children) => {
                        checked.fetched += 1;
                        waiting.extend(children.into_iter().rev());
                    }
                    Err(error) => checked.failures.push((trail.steps()[1..].join("/"), error)),
                }
            }
            report(checked);
        }
        Ok(())
    }

    /// Gives what a manifest links to.
    async fn sample(
        &self,
        version: u64,
        root: &Proxied,
        trail: &Trail,
        links: usize,
    ) -> Result<Vec<Trail>, MediaError> {
        let wanted = Wanted::only(ByteRange::at(0, SAMPLE_BYTES as u64));
        let bytes = match self.walk(version, root, trail, &wanted).await? {
            Opened::Manifest(manifest) => {
                return manifest
                    .children
                    .iter()
                    .take(links)
                    .map(|child| trail.join(child))
                    .collect();
            }
            Opened::Ready(content) => content.first_bytes(SAMPLE_BYTES).await?,
            Opened::Upstream { response, .. } => {
                response.success()?.first_bytes(SAMPLE_BYTES).await?
            }
        };
        let start = String::from_utf8_lossy(&bytes).trim_start().to_lowercase();
        if start.starts_with("<!doctype html") || start.starts_with("<html") {
            return Err(MediaError::failed("it is a web page, and not media"));
        }
        Ok(Vec::new())
    }
}
