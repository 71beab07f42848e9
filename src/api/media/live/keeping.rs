//! Keeps each channel in touch with its room, for as long as it is needed.

use std::sync::Arc;
use std::time::Duration;

use reqwest::Method;
use tokio::time::{sleep, timeout};
use uuid::Uuid;

use crate::api::{Api, Source};
use crate::kinds::watch::{CheckIn, Whereabouts};
use crate::media::live::{Channel, ChannelGuard, ChannelId, Requests};
use crate::protocol::{Code, Reject};

/// Between two reports to the room, however much happens.
const SHORTEST_PAUSE: Duration = Duration::from_millis(50);
/// Added to that while there is no news.
const FURTHER_PAUSE: Duration = Duration::from_millis(950);

impl Api {
    pub(super) fn channel(
        self: &Arc<Self>,
        id: ChannelId,
        owner_id: Uuid,
        source_url: Option<&str>,
    ) -> Result<Arc<Channel>, Reject> {
        let channels = &self.media()?.service.channels;
        let (channel, guard) = channels.open(id, owner_id, source_url)?;
        if let Some(guard) = guard {
            let (api, stop) = (Arc::clone(self), channels.stop.clone());
            tokio::spawn(async move {
                tokio::select! {
                    () = api.keep(&guard) => {}
                    () = stop.cancelled() => {}
                    never = guard.keep_supplied() => match never {},
                }
            });
        }
        Ok(channel)
    }

    async fn keep(self: &Arc<Self>, guard: &ChannelGuard) {
        let channel = &guard.channel;
        let room_id = channel.id.room_id;
        loop {
            channel.tidy();
            let is_last = guard.close_if_idle();
            match self.check_in(channel, is_last).await {
                _ if is_last => return,
                Ok(Whereabouts { turn: Some(turn), .. }) => channel.begin_pulling(&turn),
                Ok(Whereabouts { latest_turn, origin, .. }) => {
                    channel.yield_to(latest_turn);
                    // A room that has just been loaded may not have heard from that server yet.
                    if let Some(address) = origin {
                        let is_other = address != self.registry.node.address();
                        channel.follow(is_other.then(|| self.remote(address, &channel.id)));
                    }
                }
                Err(why)
                    if matches!(
                        why.code,
                        Code::SourceNotFound | Code::RoomNotFound | Code::RoomEnded
                    ) =>
                {
                    return;
                }
                // A room that is moving is no reason to stop the stream.
                Err(why) => tracing::debug!(%room_id, %why, "a live stream's room does not answer"),
            }
            sleep(SHORTEST_PAUSE).await;
            timeout(FURTHER_PAUSE, channel.news.notified()).await.unwrap_or_default();
        }
    }

    async fn check_in(
        self: &Arc<Self>,
        channel: &Channel,
        is_last: bool,
    ) -> Result<Whereabouts, Reject> {
        let (viewers, report) = channel.report();
        let question = CheckIn {
            entry_id: channel.id.entry_id.clone(),
            server: self.registry.node.address().into(),
            viewers: if is_last { 0 } else { viewers },
            report,
            offers_to_pull: channel.is_pulled() && !is_last,
        };
        self.rooms(Source::Server).ask(channel.id.room_id, question).await
    }

    fn remote(self: &Arc<Self>, address: String, id: &ChannelId) -> (String, Requests) {
        let (api, to) = (Arc::clone(self), address.clone());
        let folder = format!("/admin/v1/rooms/{}/live/{}", id.room_id, id.entry_id);
        let requests =
            move |part: &str| api.peers.request(Method::GET, &to, &format!("{folder}/{part}"));
        (address, Box::new(requests))
    }
}
