//! Finds out how long a source is, with a few bounded reads.

mod container;
mod matroska;
mod mp4;

use std::sync::Arc;

use super::content::{Extent, Wanted};
use super::manifest::whole_ms;
use super::proxy::Opened;
use super::service::{Freshness, Media, Subject};
use super::trail::Trail;
use super::{Format, MediaError};
use crate::byte_range::ByteRange;
use crate::kinds::watch::Length;
use container::{Verdict, Window};

const WINDOW_BYTES: usize = 64 * 1024;
const MAX_READS: usize = 6;

type Inspect = fn(Window) -> Verdict;

fn inspector(start: &[u8]) -> Option<Inspect> {
    let known: [(bool, Inspect); 2] =
        [(mp4::recognises(start), mp4::inspect), (matroska::recognises(start), matroska::inspect)];
    known.into_iter().find_map(|(is_it, inspect)| is_it.then_some(inspect))
}

impl Media {
    pub(crate) async fn probe(self: &Arc<Self>, subject: &Subject) -> Result<Length, MediaError> {
        let resolved = self.resolved(subject, Freshness::Recent).await?;
        let playback = &resolved.playback;
        if playback.is_live {
            return Ok(Length::Live);
        }
        let duration_ms = match playback.modes.iter().find(|mode| mode.direct.is_none()) {
            Some(mode) if playback.duration_ms.is_none() => match mode.format {
                Format::Hls | Format::Dash => {
                    return self.probe_manifest(subject, Trail::parse(&mode.name)?).await;
                }
                Format::File => self.probe_file(subject, &Trail::parse(&mode.name)?).await?,
                Format::Flv => None,
            },
            _ => playback.duration_ms,
        };
        Ok(duration_ms.map_or(Length::Unknown, Length::Ms))
    }

    /// A trail has few steps, so playlists that list each other come to an end.
    async fn probe_manifest(
        &self,
        subject: &Subject,
        mut trail: Trail,
    ) -> Result<Length, MediaError> {
        while let Opened::Manifest(manifest) =
            self.open(subject, &trail, &Wanted::default()).await?
        {
            match &manifest.first_variant {
                Some(variant) => trail = trail.join(variant)?,
                None if manifest.is_live => return Ok(Length::Live),
                None => return Ok(manifest.duration_ms.map_or(Length::Unknown, Length::Ms)),
            }
        }
        Ok(Length::Unknown)
    }

    async fn probe_file(
        self: &Arc<Self>,
        subject: &Subject,
        trail: &Trail,
    ) -> Result<Option<u64>, MediaError> {
        let (mut offset, mut inspect) = (0, None);
        for _ in 0..MAX_READS {
            let wanted = Wanted::only(ByteRange::at(offset, WINDOW_BYTES as u64));
            let content = self.serve(subject, trail, &wanted).await?;
            let file_size = content.extent.size();
            match content.extent {
                Extent::Part { first, .. } if first == offset => {}
                Extent::Whole { .. } if offset == 0 => {}
                // The host ignores ranges, and reading up to there could mean the whole film.
                _ => break,
            }
            let bytes = content.first_bytes(WINDOW_BYTES).await?;
            inspect = inspect.or_else(|| inspector(&bytes));
            match inspect.map(|inspect| inspect(Window { offset, bytes: &bytes, file_size })) {
                Some(Verdict::Seconds(seconds)) => return Ok(whole_ms(seconds)),
                Some(Verdict::ReadAt(next)) => offset = next,
                Some(Verdict::Unknown) | None => break,
            }
        }
        Ok(None)
    }
}

/// Runs both parsers over any bytes.
#[cfg(any(test, feature = "internals"))]
pub(super) fn exercise(bytes: &[u8]) {
    for inspect in [mp4::inspect, matroska::inspect] {
        let window = Window { offset: 7, bytes, file_size: Some(bytes.len() as u64 + 100) };
        if let Verdict::ReadAt(next) = inspect(window) {
            assert!(next > window.offset, "a probe only moves forwards");
        }
    }
}
