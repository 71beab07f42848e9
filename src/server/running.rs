//! A server inside a program that has its own tokio runtime.

use std::net::SocketAddr;

use crate::api::{Rooms, Source};
use crate::service::{Failure, Service};

/// Why a server could not start, or could not save everything as it stopped.
#[derive(thiserror::Error)]
#[error(transparent)]
pub struct ServerError(pub(super) Failure);

/// `main` prints its error this way, so it reads like the message.
impl std::fmt::Debug for ServerError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, formatter)
    }
}

/// A server that [`Server::start`](crate::Server::start) has started.
///
/// End it with [`stop`](Self::stop). Dropping it ends it too, but like a crash: without saving.
#[must_use = "the server ends when this is dropped"]
pub struct Running(pub(super) Service);

impl Running {
    /// Where players connect.
    pub fn address(&self) -> SocketAddr {
        self.0.players_address
    }

    /// Where operators connect.
    pub fn admin_address(&self) -> SocketAddr {
        self.0.operators_address
    }

    /// Where gRPC clients connect, if `server.grpc_listen` is set.
    pub fn grpc_address(&self) -> Option<SocketAddr> {
        self.0.grpc_address()
    }

    /// The way to create and ask rooms.
    pub fn rooms(&self) -> Rooms {
        self.0.api.rooms(Source::Server)
    }

    /// Does what SIGTERM does to the binary: sends clients away, saves every room, and closes the
    /// ports and the store.
    ///
    /// # Errors
    /// If rooms are still unsaved after `server.shutdown_deadline_ms`.
    pub async fn stop(self) -> Result<(), ServerError> {
        self.0.stop().await.map_err(ServerError)
    }
}
