//! What operators see of live streams.

use metrics::{Counter, Gauge, counter, gauge};

use crate::runtime::described;

#[derive(Clone)]
pub(crate) struct LiveMetrics {
    pub(super) streams: Gauge,
    /// By `Role`.
    pub(super) feeds: [Gauge; 3],
    pub(super) buffered_bytes: Gauge,
    pub(super) received_bytes: Counter,
    pub(super) dropped_viewers: Counter,
    pub(crate) refused: Counter,
}

impl LiveMetrics {
    #[rustfmt::skip]
    pub(in crate::media) fn register() -> Self {
        Self {
            streams: described!(gauge, describe_gauge,
                "houseroom_live_streams", "Live streams that this server takes in or has viewers of."),
            feeds: ["publisher", "source", "server"].map(|from| described!(gauge, describe_gauge,
                "houseroom_live_feeds", "Connections on which live streams arrive.", "from" => from)),
            buffered_bytes: described!(gauge, describe_gauge,
                "houseroom_live_buffered_bytes", "What live streams keep in memory for their viewers."),
            received_bytes: described!(counter, describe_counter,
                "houseroom_live_received_bytes_total", "Bytes of live streams that have arrived."),
            dropped_viewers: described!(counter, describe_counter,
                "houseroom_live_dropped_viewers_total", "Viewers who fell too far behind a live stream."),
            refused: described!(counter, describe_counter,
                "houseroom_live_refused_total", "Connections to the RTMP port that did not get to publish."),
        }
    }
}
