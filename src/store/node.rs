//! A server's name among those that share the database.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use tokio::net::TcpSocket;
use uuid::Uuid;

use crate::settings::Cluster;

/// This server among those that share the database.
pub(crate) struct Node {
    pub(crate) id: String,
    pub(super) process_id: Uuid,
    pub(super) address: String,
    pub(crate) lease: Duration,
    /// What the ID was made from, unless it was chosen.
    pub(super) seat: Option<Seat>,
}

/// Where a server listens, which no other can while it does.
pub(super) struct Seat {
    pub(super) host: String,
    listening: SocketAddr,
}

impl Node {
    pub(crate) fn new(cluster: &Cluster, listening: SocketAddr) -> Self {
        let host = gethostname::gethostname().to_string_lossy().into_owned();
        let reachable = if listening.ip().is_unspecified() {
            format!("{host}:{}", listening.port())
        } else {
            listening.to_string()
        };
        let (id, seat) = match cluster.node_id.as_ref().or(cluster.advertise.as_ref()) {
            Some(chosen) => (chosen.clone(), None),
            None => (format!("{host}/{listening}"), Some(Seat { host, listening })),
        };
        Self {
            id,
            process_id: Uuid::new_v4(),
            address: cluster.advertise.clone().unwrap_or(reachable),
            lease: cluster.lease_ms.millis(),
            seat,
        }
    }

    /// Where the others reach its players' port.
    #[cfg(feature = "media")]
    pub(crate) fn address(&self) -> &str {
        &self.address
    }
}

impl Seat {
    /// Whether no other process on this host listens at a server's recorded address.
    pub(super) fn is_vacant(&self, address: &str) -> bool {
        let on_all_addresses = || {
            let port = address.strip_prefix(&self.host)?.strip_prefix(':')?.parse().ok()?;
            Some(SocketAddr::new(Ipv4Addr::UNSPECIFIED.into(), port))
        };
        let Some(theirs) = address.parse().ok().or_else(on_all_addresses) else { return false };
        let ours = self.listening;
        let overlap =
            ours.ip() == theirs.ip() || [ours, theirs].iter().any(|it| it.ip().is_unspecified());
        if overlap && ours.port() == theirs.port() {
            return true;
        }
        // Binding without listening sends nothing, and keeps no server from starting there.
        let bind = || {
            let socket = if theirs.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
            socket.set_reuseaddr(cfg!(unix))?;
            socket.bind(theirs)
        };
        bind().err().is_none_or(|error| error.kind() == ErrorKind::AddrNotAvailable)
    }
}
