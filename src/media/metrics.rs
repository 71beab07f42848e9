//! What operators see of media.

use metrics::{Counter, Gauge, counter, gauge};

use super::live::LiveMetrics;
use crate::runtime::described;

#[derive(Clone)]
pub(crate) struct Metrics {
    pub(super) streams: Gauge,
    pub(super) refused: Counter,
    pub(super) sent_bytes: Counter,
    pub(super) resolved: Counter,
    pub(super) unresolved: Counter,
    pub(super) renewals: Counter,
    pub(super) live: LiveMetrics,
}

impl Metrics {
    /// With the recorder of the moment.
    #[rustfmt::skip]
    pub(crate) fn register() -> Self {
        let [resolved, unresolved] = ["succeeded", "failed"].map(|outcome| described!(counter, describe_counter,
            "houseroom_media_resolves_total", "Times that a provider was asked how to play a source.", "outcome" => outcome));
        Self {
            streams: described!(gauge, describe_gauge,
                "houseroom_media_streams", "Viewers' requests for media that are under way."),
            refused: described!(counter, describe_counter,
                "houseroom_media_refused_total", "Such requests that were over a limit on streams."),
            sent_bytes: described!(counter, describe_counter,
                "houseroom_media_sent_bytes_total", "Bytes that the proxy has handed to viewers."),
            renewals: described!(counter, describe_counter,
                "houseroom_media_renewals_total", "Links that failed, and were tried again with a new result."),
            resolved,
            unresolved,
            live: LiveMetrics::register(),
        }
    }
}
