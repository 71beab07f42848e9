//! Bounds how many requests to sources are under way, for one user and for all.

use metrics::Counter;
use uuid::Uuid;

use super::Metrics;
use crate::protocol::{Code, Reject};
use crate::settings;
use crate::tally::{Account, Counted, Tally};

pub(crate) struct Streams {
    open: Tally,
    per_user: usize,
    per_server: usize,
    refused: Counter,
    pub(crate) sent_bytes: Counter,
}

impl Streams {
    pub(super) fn new(settings: &settings::Media, metrics: &Metrics) -> Self {
        Self {
            open: Tally::new(metrics.streams.clone()),
            per_user: settings.streams_per_user.count(),
            per_server: settings.streams.count(),
            refused: metrics.refused.clone(),
            sent_bytes: metrics.sent_bytes.clone(),
        }
    }

    pub(crate) fn admit(&self, user_id: Uuid) -> Result<Counted, Reject> {
        let Self { per_user, per_server, .. } = *self;
        let limit_of = |account| if account == Account::Server { per_server } else { per_user };
        self.open.admit(Some(user_id), None, limit_of).map_err(|full| {
            self.refused.increment(1);
            let problem = match full {
                Account::Server => "the server has too many streams open; try again shortly".into(),
                _ => format!("you have {per_user} streams open, which is `media.streams_per_user`"),
            };
            Reject::new(Code::RateLimited, problem)
        })
    }
}
