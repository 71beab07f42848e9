//! The providers `live` and `live_proxy`.

use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::channel::ChannelId;
use super::channels::Channels;
use super::pull::Outside;
use super::remote::Part;
use super::viewing::HLS_MODE;
use crate::kinds::watch::{LIVE, LIVE_PROXY};
use crate::media::resource::Serve;
use crate::media::{
    AnyProvider, Content, Format, Found, Http, Item, MediaError, Playback, Provider, Resource,
    Source, Trail, Wanted,
};

/// Both play the channel of their entry, so no path can name another room's.
struct Live(Arc<Channels>);

struct Mode {
    channels: Arc<Channels>,
    id: ChannelId,
    format: Format,
}

impl Channels {
    pub(in crate::media) fn providers(self: &Arc<Self>) -> [(String, Arc<dyn AnyProvider>); 2] {
        [LIVE, LIVE_PROXY].map(|name| (name.into(), Arc::new(Live(Arc::clone(self))) as _))
    }
}

pub(crate) fn is_hls(trail: &Trail) -> bool {
    trail.steps()[0] == HLS_MODE
}

impl Provider for Live {
    async fn resolve(&self, source: &Source, _: &Http) -> Result<Playback, MediaError> {
        let (Some(room_id), Some(entry_id)) = (source.room_id, &source.entry_id) else {
            return Err(MediaError::Invalid("a live stream plays only in a room".into()));
        };
        let mode = |format| {
            let id = ChannelId { room_id, entry_id: entry_id.clone() };
            Resource::here(Mode { channels: Arc::clone(&self.0), id, format })
        };
        let playback = Playback::new().proxied("flv", Format::Flv, mode(Format::Flv));
        Ok(playback.proxied("hls", Format::Hls, mode(Format::Hls)).live())
    }

    /// The path may hold a key, so it is no title.
    async fn look_up(&self, source: &Source, http: &Http) -> Result<Found, MediaError> {
        Outside::parse(&source.path)?.addresses(http).await?;
        Ok(Found::Video(Item::video(&source.path, "Live stream")))
    }
}

impl Serve for Mode {
    fn serve<'a>(
        &'a self,
        steps: &'a [String],
        wanted: &'a Wanted,
    ) -> BoxFuture<'a, Result<Content, MediaError>> {
        let part = match (self.format, steps) {
            (Format::Flv, []) => Some(Part::Flv),
            (Format::Hls, []) => Some(Part::Playlist),
            (Format::Hls, [sequence]) => sequence.parse().ok().map(Part::Segment),
            _ => None,
        };
        let serving = async move {
            let found = self.channels.get(&self.id).zip(part);
            let (channel, part) = found.ok_or_else(MediaError::no_such_resource)?;
            channel.serve(part, &wanted.hang_up).await
        };
        serving.boxed()
    }
}
