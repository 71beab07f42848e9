//! Who is asking, and from where.

use std::net::IpAddr;

use crate::room::Identity;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Client(IpAddr),
    /// Another server, which has applied the limits by address. It is never forwarded again.
    Peer,
    /// Code in this process, which no limit applies to.
    Server,
}

impl Source {
    pub(super) fn address(self) -> Option<IpAddr> {
        match self {
            Source::Client(address) => Some(address),
            Source::Peer | Source::Server => None,
        }
    }
}

/// A player whose token has been verified.
#[derive(Clone)]
pub(crate) struct Caller {
    pub(crate) identity: Identity,
    pub(super) source: Source,
    /// For another server to verify in its turn.
    pub(super) token: String,
}
