//! The live streams of one server.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::channel::{Channel, ChannelId, Limits};
use super::metrics::LiveMetrics;
use crate::locks::lock;
use crate::media::Http;
use crate::protocol::{Code, Reject};
use crate::runtime::now;
use crate::settings;

pub(crate) struct Channels {
    open: Mutex<HashMap<ChannelId, Arc<Channel>>>,
    per_server: usize,
    per_user: usize,
    limits: Limits,
    http: Http,
    pub(crate) metrics: LiveMetrics,
    /// Cancelled when the server stops.
    pub(crate) stop: CancellationToken,
}

/// Keeps a channel open until it is dropped.
pub(crate) struct ChannelGuard {
    channels: Arc<Channels>,
    pub(crate) channel: Arc<Channel>,
}

impl Channels {
    pub(in crate::media) fn new(
        settings: &settings::Media,
        http: Http,
        metrics: LiveMetrics,
    ) -> Arc<Self> {
        Arc::new(Self {
            open: Mutex::default(),
            per_server: settings.live_streams.count(),
            per_user: settings.live_streams_per_user.count(),
            limits: Limits::new(settings),
            http,
            metrics,
            stop: CancellationToken::new(),
        })
    }

    pub(crate) fn get(&self, id: &ChannelId) -> Option<Arc<Channel>> {
        lock(&self.open).get(id).cloned()
    }

    /// Finds a channel, or makes it and then also gives its guard. `owner_id` queued the entry.
    pub(crate) fn open(
        self: &Arc<Self>,
        id: ChannelId,
        owner_id: Uuid,
        source_url: Option<&str>,
    ) -> Result<(Arc<Channel>, Option<ChannelGuard>), Reject> {
        let mut open = lock(&self.open);
        if let Some(channel) = open.get(&id) {
            channel.state().wanted_ms = now().steady_ms;
            return Ok((Arc::clone(channel), None));
        }
        let problem = if open.len() >= self.per_server {
            format!(
                "the server has {} live streams, which is `media.live_streams`",
                self.per_server
            )
        } else if open.values().filter(|it| it.owner_id == owner_id).count() >= self.per_user {
            format!(
                "whoever queued this has {} live streams, which is `media.live_streams_per_user`",
                self.per_user
            )
        } else {
            let (source_url, metrics) = (source_url.map(Into::into), self.metrics.clone());
            let channel =
                Arc::new(Channel::new(id.clone(), owner_id, source_url, self.limits, metrics));
            open.insert(id, Arc::clone(&channel));
            return Ok((
                Arc::clone(&channel),
                Some(ChannelGuard { channels: Arc::clone(self), channel }),
            ));
        };
        Err(Reject::new(Code::RateLimited, problem))
    }
}

impl ChannelGuard {
    /// Pulls the stream, or fetches it from another server, whenever that is needed.
    pub(crate) async fn keep_supplied(&self) -> Infallible {
        self.channel.keep_supplied(&self.channels.http).await
    }

    /// Gives whether it did.
    pub(crate) fn close_if_idle(&self) -> bool {
        self.close_if(Channel::is_idle)
    }

    /// Under the lock, so that nobody finds a channel as it closes.
    fn close_if(&self, condition: fn(&Channel) -> bool) -> bool {
        let mut open = lock(&self.channels.open);
        let is_over = condition(&self.channel);
        if is_over && open.get(&self.channel.id).is_some_and(|it| Arc::ptr_eq(it, &self.channel)) {
            open.remove(&self.channel.id);
            self.channel.close();
        }
        is_over
    }
}

impl Drop for ChannelGuard {
    fn drop(&mut self) {
        self.close_if(|_| true);
    }
}
