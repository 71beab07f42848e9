//! Bounds how many requests to sources are under way, for one user and for all.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use uuid::Uuid;

use super::Metrics;
use crate::locks::lock;
use crate::protocol::{Code, Reject};
use crate::settings;

pub(crate) struct Streams {
    counts: Mutex<Counts>,
    per_user: usize,
    per_server: usize,
    metrics: Metrics,
}

#[derive(Default)]
struct Counts {
    by_user: HashMap<Uuid, usize>,
    total: usize,
}

/// Counts until it is dropped.
pub(crate) struct Stream(Arc<Streams>, Uuid);

impl Streams {
    pub(super) fn new(settings: &settings::Media, metrics: Metrics) -> Arc<Self> {
        let (per_user, per_server) = (settings.streams_per_user.count(), settings.streams.count());
        Arc::new(Self { counts: Mutex::default(), per_user, per_server, metrics })
    }

    pub(crate) fn admit(self: &Arc<Self>, user_id: Uuid) -> Result<Stream, Reject> {
        let mut counts = lock(&self.counts);
        let problem = if counts.by_user.get(&user_id).is_some_and(|own| *own >= self.per_user) {
            format!("you have {} streams open, which is `media.streams_per_user`", self.per_user)
        } else if counts.total >= self.per_server {
            "the server has too many streams open; try again shortly".into()
        } else {
            *counts.by_user.entry(user_id).or_default() += 1;
            counts.total += 1;
            self.metrics.streams.increment(1);
            return Ok(Stream(Arc::clone(self), user_id));
        };
        self.metrics.refused.increment(1);
        Err(Reject::new(Code::RateLimited, problem))
    }
}

impl Stream {
    pub(crate) fn count_sent(&self, bytes: usize) {
        self.0.metrics.sent_bytes.increment(bytes as u64);
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        let Self(streams, user_id) = self;
        let mut counts = lock(&streams.counts);
        counts.total -= 1;
        if let Some(own) = counts.by_user.remove(user_id).filter(|own| *own > 1) {
            counts.by_user.insert(*user_id, own - 1);
        }
        streams.metrics.streams.decrement(1);
    }
}
