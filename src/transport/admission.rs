//! Limits on connections, overall and by address.

use std::net::IpAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use axum::http::HeaderMap;
use dashmap::DashMap;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;

use crate::api::limit_key;
use crate::locks::lock;
use crate::protocol::{Code, Reject};
use crate::runtime::{Refusal, Registry, now};
use crate::settings::{Network, Settings};

const PROXY_WARNING_INTERVAL_MS: u64 = 60 * 60 * 1000;

pub(crate) struct Gate {
    registry: Arc<Registry>,
    places: Places,
    per_address: DashMap<IpAddr, usize>,
    max_per_address: usize,
    trusted_proxies: Vec<Network>,
    next_proxy_warning_ms: AtomicU64,
}

/// The connections that a port has room for. At most half may be kept open between requests, so
/// that idle ones never lock players out.
pub(super) struct Places {
    all: Arc<Semaphore>,
    kept_open: Arc<Semaphore>,
}

impl Places {
    pub(super) fn new(count: usize) -> Self {
        Self { all: Semaphore::new(count).into(), kept_open: Semaphore::new(count / 2).into() }
    }

    pub(super) fn take(&self, peer: IpAddr) -> Option<Admission> {
        let overall = Arc::clone(&self.all).try_acquire_owned().ok()?;
        Some(Admission {
            peer,
            place: Mutex::new(Place { _overall: Some(overall), by_address: None }),
            places_kept_open: Arc::clone(&self.kept_open),
            kept_open: Mutex::new(None),
            hang_up: CancellationToken::new(),
        })
    }
}

/// Counts one connection against the limits, until it is dropped.
#[derive(Default)]
pub(super) struct Place {
    _overall: Option<OwnedSemaphorePermit>,
    by_address: Option<AddressSlot>,
}

/// A connection that has been let in.
pub(super) struct Admission {
    peer: IpAddr,
    place: Mutex<Place>,
    places_kept_open: Arc<Semaphore>,
    kept_open: Mutex<Option<OwnedSemaphorePermit>>,
    /// Closes the connection in the middle of an answer.
    pub(super) hang_up: CancellationToken,
}

struct AddressSlot(Arc<Gate>, IpAddr);

impl AddressSlot {
    fn is_crowded(&self) -> bool {
        self.0.per_address.get(&self.1).is_some_and(|count| *count > self.0.max_per_address / 2)
    }
}

impl Drop for AddressSlot {
    fn drop(&mut self) {
        self.0.per_address.remove_if_mut(&self.1, |_, count| {
            *count -= 1;
            *count == 0
        });
    }
}

impl Admission {
    /// Whether the connection may wait for another request.
    pub(super) fn may_stay_open(&self) -> bool {
        if lock(&self.place).by_address.as_ref().is_some_and(AddressSlot::is_crowded) {
            return false;
        }
        let mut place = lock(&self.kept_open);
        *place =
            place.take().or_else(|| Arc::clone(&self.places_kept_open).try_acquire_owned().ok());
        place.is_some()
    }

    pub(super) fn stop_counting_as_kept_open(&self) {
        *lock(&self.kept_open) = None;
    }

    /// Another server's connections stand for many clients, whom that server has counted.
    pub(super) fn stop_counting_by_address(&self) {
        self.count_as(None);
    }

    fn count_as(&self, slot: Option<AddressSlot>) {
        lock(&self.place).by_address = slot;
    }

    /// For a WebSocket, which needs nothing else of this.
    pub(super) fn take_place(&self) -> Place {
        std::mem::take(&mut lock(&self.place))
    }
}

impl Gate {
    pub(crate) fn new(
        registry: Arc<Registry>,
        settings: &Settings,
        max_connections: usize,
    ) -> Arc<Self> {
        let limits = &settings.limits;
        Arc::new(Self {
            registry,
            places: Places::new(max_connections),
            per_address: DashMap::new(),
            max_per_address: limits.connections_per_address.count(),
            trusted_proxies: settings.server.trusted_proxies.clone(),
            next_proxy_warning_ms: AtomicU64::new(0),
        })
    }

    pub(super) fn admit(self: &Arc<Self>, peer: IpAddr) -> Result<Admission, Reject> {
        let admission = self.places.take(peer).ok_or_else(|| {
            self.refuse(Refusal::Connections, "the server has too many connections")
        })?;
        if !self.is_trusted(peer) {
            admission.count_as(self.count(peer)?);
        }
        Ok(admission)
    }

    /// Tells the operator, now and then, of a proxy that the settings do not know.
    pub(super) fn notice_proxy(&self, admission: &Admission, headers: &HeaderMap) {
        let is_trusted = self.is_trusted(admission.peer);
        let has_other = ["forwarded", "x-real-ip"].iter().any(|name| headers.contains_key(*name));
        let problem = match (is_trusted, headers.contains_key("x-forwarded-for"), has_other) {
            (false, true, _) | (false, _, true) => {
                "a proxy sends X-Forwarded-For or the like, but is not in `server.trusted_proxies`"
            }
            (true, false, true) => "a trusted proxy sends no X-Forwarded-For, the only header read",
            _ => return,
        };
        let now_ms = now().steady_ms;
        let postpone = |due_ms| (due_ms <= now_ms).then_some(now_ms + PROXY_WARNING_INTERVAL_MS);
        let next_ms = &self.next_proxy_warning_ms;
        if next_ms.fetch_update(Ordering::Relaxed, Ordering::Relaxed, postpone).is_ok() {
            let effect = match limit_key(admission.peer) {
                Some(_) => "all of its clients share one address's limits",
                None => "no limit by address applies to its clients",
            };
            tracing::warn!(proxy = %admission.peer, effect, "{problem}");
        }
    }

    /// Counts a WebSocket that came through a trusted proxy against its client's address.
    pub(super) fn admit_socket(
        self: &Arc<Self>,
        admission: &Admission,
        headers: &HeaderMap,
    ) -> Result<(), Reject> {
        let client = self.client_address(admission, headers);
        if client != admission.peer {
            admission.count_as(self.count(client)?);
        }
        Ok(())
    }

    fn count(self: &Arc<Self>, address: IpAddr) -> Result<Option<AddressSlot>, Reject> {
        let Some(key) = limit_key(address) else { return Ok(None) };
        let mut count = self.per_address.entry(key).or_default();
        if *count >= self.max_per_address {
            return Err(self
                .refuse(Refusal::ConnectionsPerAddress, "too many connections from your address"));
        }
        *count += 1;
        Ok(Some(AddressSlot(Arc::clone(self), key)))
    }

    fn refuse(&self, limit: Refusal, message: &str) -> Reject {
        self.registry.metrics.refused(limit);
        Reject::new(Code::RateLimited, message)
    }

    fn is_trusted(&self, address: IpAddr) -> bool {
        self.trusted_proxies.iter().any(|proxy| proxy.contains(address))
    }

    /// Follows `X-Forwarded-For` backwards for as long as the one who added each entry is trusted.
    pub(super) fn client_address(&self, admission: &Admission, headers: &HeaderMap) -> IpAddr {
        let lines = headers.get_all("x-forwarded-for").iter().rev();
        let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','));
        let mut address = admission.peer;
        while self.is_trusted(address)
            && let Some(earlier) = hops.next().and_then(parse_hop)
        {
            address = earlier;
        }
        address
    }
}

/// Some proxies add the port.
fn parse_hop(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    let address = hop.parse().or_else(|_| hop.parse::<std::net::SocketAddr>().map(|it| it.ip()));
    address.ok().map(|address| address.to_canonical())
}
