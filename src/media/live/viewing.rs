//! Hands a stream to viewers, and to other servers.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use tokio::sync::watch;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use super::channel::{Channel, FlvViewer};
use super::remote::{POLL_INTERVAL, Part};
use crate::media::{Content, Extent, MediaError};
use crate::runtime::now;

/// The name of the HLS mode in URLs.
pub(super) const HLS_MODE: &str = "proxy_hls";
/// Long enough for this server to hear that the stream has moved.
const SEGMENT_PATIENCE: Duration = Duration::from_secs(2);

/// One FLV viewer's place in the stream. It holds no bytes, so it delays no one.
struct Reader {
    channel: Arc<Channel>,
    id: u64,
    batches: watch::Receiver<()>,
}

impl Channel {
    /// For a viewer, who waits for a stream that has not begun.
    pub(super) async fn serve(
        self: &Arc<Self>,
        part: Part,
        hang_up: &CancellationToken,
    ) -> Result<Content, MediaError> {
        let (patience, failure) = match part {
            Part::Flv => return Ok(self.flv(false, hang_up)),
            Part::Playlist => (Duration::from_millis(self.limits.timeout_ms), MediaError::TimedOut),
            Part::Segment(_) => (SEGMENT_PATIENCE, MediaError::no_such_resource()),
        };
        let deadline = Instant::now() + patience;
        loop {
            let remote = self.state().remote.clone();
            let found = match (self.own(part)?, remote) {
                (None, Some(remote)) => remote.fetch(part).await?,
                (own, _) => own,
            };
            match found {
                Some(bytes) => return Ok(content(part, bytes)),
                None if Instant::now() >= deadline => return Err(failure),
                None => sleep(POLL_INTERVAL).await,
            }
        }
    }

    /// For another server, which gets only what arrives here, so that no request goes in a circle.
    pub(crate) fn serve_server(
        self: &Arc<Self>,
        part: Part,
        hang_up: &CancellationToken,
    ) -> Result<Content, MediaError> {
        let found = match part {
            Part::Flv => {
                let is_here = self.state().remote.is_none();
                is_here.then(|| self.flv(true, hang_up))
            }
            _ => self.own(part)?.map(|bytes| content(part, bytes)),
        };
        found.ok_or_else(MediaError::no_such_resource)
    }

    fn own(&self, part: Part) -> Result<Option<Bytes>, MediaError> {
        let mut state = self.state();
        if state.is_closed {
            return Err(MediaError::NotFound("the stream has ended".into()));
        }
        state.wanted_ms = now().steady_ms;
        Ok(match part {
            Part::Segment(sequence) => state.remuxer.segments.segment(sequence),
            _ => state.remuxer.segments.playlist(HLS_MODE).map(Bytes::from),
        })
    }

    fn flv(self: &Arc<Self>, is_server: bool, hang_up: &CancellationToken) -> Content {
        let mut state = self.state();
        let id = state.new_id();
        state
            .flv_viewers
            .insert(id, FlvViewer { next_batch: None, is_server, hang_up: hang_up.clone() });
        self.demand.notify_one();
        let reader = Reader { channel: Arc::clone(self), id, batches: self.batches.subscribe() };
        let body = stream::try_unfold(reader, async |mut reader| {
            Ok(reader.next().await?.map(|bytes| (bytes, reader)))
        });
        Content::streamed("video/x-flv", Extent::Whole { size: None }, body.boxed())
    }
}

fn content(part: Part, bytes: Bytes) -> Content {
    let is_playlist = part == Part::Playlist;
    Content::whole(if is_playlist { "application/vnd.apple.mpegurl" } else { "video/mp2t" }, bytes)
}

impl Reader {
    async fn next(&mut self) -> Result<Option<Bytes>, MediaError> {
        loop {
            self.batches.mark_unchanged();
            {
                let state = &mut *self.channel.state();
                if state.is_closed {
                    return Ok(None);
                }
                let viewer = state.flv_viewers.get_mut(&self.id);
                let viewer = viewer.ok_or_else(|| MediaError::failed("the viewer fell behind"))?;
                if let Some((bytes, next_batch)) = state.remuxer.flv_from(viewer.next_batch) {
                    viewer.next_batch = Some(next_batch);
                    return Ok(Some(bytes));
                }
            }
            self.batches.changed().await.expect("the channel holds the sender");
        }
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.channel.state().flv_viewers.remove(&self.id);
    }
}
