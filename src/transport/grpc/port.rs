//! Accepts connections, which count against the same limits as those of the players' port.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::connection::converse;
use super::services;
use crate::transport::App;
use crate::transport::conversation::Timeouts;
use crate::transport::listener::{POLITE_REFUSALS, REFUSAL_TIMEOUT, accept};

pub(crate) struct GrpcPort {
    pub(crate) address: SocketAddr,
    stop: CancellationToken,
    tasks: TaskTracker,
}

impl GrpcPort {
    pub(crate) fn open(
        app: &Arc<App>,
        listener: TcpListener,
        stop: CancellationToken,
    ) -> io::Result<Self> {
        let (address, tasks) = (listener.local_addr()?, TaskTracker::new());
        tasks.spawn(serve(Arc::clone(app), listener, stop.clone(), tasks.clone()));
        Ok(Self { address, stop, tasks })
    }

    /// Ends the streams, and resolves once the other calls have been answered.
    pub(crate) async fn close(&self) {
        self.stop.cancel();
        self.tasks.close();
        self.tasks.wait().await;
    }
}

async fn serve(app: Arc<App>, listener: TcpListener, stop: CancellationToken, tasks: TaskTracker) {
    let (routes, timeouts) = (services::routes(&app, &stop), Timeouts::of(&app.api.settings));
    let refusals = Arc::new(Semaphore::new(POLITE_REFUSALS));
    while let Some((tcp, peer)) = stop.run_until_cancelled(accept(&app.api, &listener)).await {
        match app.gate.admit(peer) {
            Ok(admission) => {
                let admission = Some(Arc::new(admission));
                let talk = converse(tcp, admission, routes.clone(), timeouts, stop.clone());
                tasks.spawn(async move {
                    if let Err(error) = talk.await {
                        tracing::debug!(%error, "a gRPC connection ended badly");
                    }
                });
            }
            Err(reason) => {
                if let Ok(permit) = Arc::clone(&refusals).try_acquire_owned() {
                    let brief = Timeouts { headers: REFUSAL_TIMEOUT / 2, ..timeouts };
                    let talk = converse(tcp, None, services::refusing(reason), brief, stop.clone());
                    tasks.spawn(async move { (timeout(REFUSAL_TIMEOUT, talk).await, permit) });
                }
            }
        }
    }
}
