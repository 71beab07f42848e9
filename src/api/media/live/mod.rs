//! Live streams: keys, publishers, and finding the server that has a stream.

mod handshakes;
mod keeping;
mod publishing;

use std::sync::Arc;

use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use crate::api::{Api, Caller};
use crate::kinds::watch::{InfoFor, LIVE, LIVE_PROXY, StreamInfo};
use crate::media::live::{ChannelId, Part, is_hls};
use crate::media::{Content, MediaError, Subject, Trail};
use crate::protocol::Reject;
pub(crate) use handshakes::Handshakes;

impl Api {
    /// Of the current entry, unless another is named.
    pub(crate) async fn stream_info(
        self: &Arc<Self>,
        caller: &Caller,
        room_id: Uuid,
        entry_id: Option<String>,
    ) -> Result<StreamInfo, Reject> {
        let user_id = caller.identity.user_id;
        let _counted = self.media()?.service.streams.admit(user_id)?;
        self.rooms(caller.source).ask(room_id, InfoFor { user_id, entry_id }).await
    }

    /// If a viewer asks for a live stream, sees to it that this server has its channel.
    pub(super) fn tune_in(
        self: &Arc<Self>,
        Subject { provider, source }: &Subject,
        trail: &Trail,
        viewer_id: Uuid,
    ) -> Result<(), Reject> {
        if let (LIVE | LIVE_PROXY, Some(room_id), Some(entry_id)) =
            (provider.as_str(), source.room_id, &source.entry_id)
        {
            let id = ChannelId { room_id, entry_id: entry_id.clone() };
            let source_url = (provider == LIVE_PROXY).then_some(source.path.as_str());
            let channel = self.channel(id, source.user_id, source_url)?;
            if is_hls(trail) {
                channel.count_hls_viewer(viewer_id);
            }
        }
        Ok(())
    }

    /// A part of a stream that arrives here, for another server's viewers.
    pub(crate) fn live_part(
        &self,
        id: &ChannelId,
        part: &str,
        hang_up: &CancellationToken,
    ) -> Result<Content, Reject> {
        let found = self.media()?.service.channels.get(id).zip(Part::parse(part));
        let (channel, part) = found.ok_or_else(MediaError::no_such_resource)?;
        Ok(channel.serve_server(part, hang_up)?)
    }
}
