//! The port that publishers connect to.

mod publisher;

use std::sync::Arc;

use tokio::net::TcpListener;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::listener::ACCEPT_PAUSE;
use crate::api::{Api, Handshakes};

/// Serves until `stop`, which also cuts the publishers, so that they find another server.
pub(crate) async fn serve(api: Arc<Api>, listener: TcpListener, stop: CancellationToken) {
    let Some(media) = &api.media else { return };
    let (handshakes, refused) =
        (Handshakes::new(&api.settings), &media.service.channels.metrics.refused);
    while let Some(accepted) = stop.run_until_cancelled(listener.accept()).await {
        match accepted.map(|(tcp, peer)| (tcp, handshakes.admit(peer.ip().to_canonical()))) {
            Ok((tcp, Some(handshake))) => {
                let serving = publisher::serve(Arc::clone(&api), tcp, handshake, refused.clone());
                tokio::spawn(stop.clone().run_until_cancelled_owned(serving));
            }
            Ok((_, None)) => refused.increment(1),
            Err(error) => {
                tracing::debug!(%error, "cannot accept a publisher");
                sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}
