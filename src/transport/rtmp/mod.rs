//! The port that publishers connect to.

mod publisher;

use std::sync::Arc;

use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::listener::accept;
use crate::api::{Api, Handshakes};

/// Serves until `stop`, which also cuts the publishers, so that they find another server.
pub(crate) async fn serve(api: Arc<Api>, listener: TcpListener, stop: CancellationToken) {
    let Some(media) = &api.media else { return };
    let (handshakes, refused) =
        (Handshakes::new(&api.settings), &media.service.channels.metrics.refused);
    while let Some((tcp, peer)) = stop.run_until_cancelled(accept(&api, &listener)).await {
        let Some(handshake) = handshakes.admit(peer) else {
            refused.increment(1);
            continue;
        };
        let serving = publisher::serve(Arc::clone(&api), tcp, handshake, refused.clone());
        tokio::spawn(stop.clone().run_until_cancelled_owned(serving));
    }
}
