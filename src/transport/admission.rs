//! Limits on connections and requests, overall and by address.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex, PoisonError};

use axum::http::HeaderMap;
use dashmap::DashMap;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::protocol::{Code, Reject};
use crate::room::Budget;
use crate::runtime::{Refusal, Registry, now};
use crate::settings::{Network, Settings};

/// How many addresses one rate limit keeps track of.
const MAX_ADDRESSES: usize = 100_000;

pub(crate) struct Gate {
    registry: Arc<Registry>,
    connections: Arc<Semaphore>,
    per_address: DashMap<IpAddr, usize>,
    max_per_address: usize,
    trusted_proxies: Vec<Network>,
    sign_ins: RateLimit,
    new_rooms: RateLimit,
}

/// One open connection's place within the limits.
pub(super) struct Admission {
    peer: IpAddr,
    _overall: OwnedSemaphorePermit,
    by_address: Mutex<Option<AddressSlot>>,
}

struct AddressSlot(Arc<Gate>, IpAddr);

impl Drop for AddressSlot {
    fn drop(&mut self) {
        self.0.per_address.remove_if_mut(&self.1, |_, count| {
            *count -= 1;
            *count == 0
        });
    }
}

impl Admission {
    /// For the operators' port, which must stay reachable when players have used everything up.
    pub(super) fn within(permit: OwnedSemaphorePermit, peer: IpAddr) -> Self {
        Self { peer, _overall: permit, by_address: Mutex::new(None) }
    }

    /// Another server's connections stand for many clients, whom that server has counted.
    pub(super) fn stop_counting_by_address(&self) {
        self.count_as(None);
    }

    fn count_as(&self, slot: Option<AddressSlot>) {
        *self.by_address.lock().unwrap_or_else(PoisonError::into_inner) = slot;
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
            connections: Arc::new(Semaphore::new(max_connections)),
            per_address: DashMap::new(),
            max_per_address: limits.connections_per_address.count(),
            trusted_proxies: settings.server.trusted_proxies.clone(),
            sign_ins: RateLimit::new(limits.sign_ins_per_address_per_minute.get()),
            new_rooms: RateLimit::new(limits.new_rooms_per_address_per_minute.get()),
        })
    }

    pub(super) fn admit(self: &Arc<Self>, peer: IpAddr) -> Result<Admission, Reject> {
        let overall = Arc::clone(&self.connections).try_acquire_owned();
        let overall = overall.map_err(|_| {
            self.refuse(Refusal::Connections, "the server has too many connections")
        })?;
        let slot = if self.is_trusted(peer) { None } else { self.count(peer)? };
        Ok(Admission { peer, _overall: overall, by_address: Mutex::new(slot) })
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

    pub(super) fn admit_sign_in(
        &self,
        admission: &Admission,
        headers: &HeaderMap,
    ) -> Result<(), Reject> {
        let allowed = self.sign_ins.allows(self.client_address(admission, headers));
        allowed
            .then_some(())
            .ok_or_else(|| self.refuse(Refusal::SignIns, "too many sign-ins from your address"))
    }

    pub(super) fn admit_new_room(
        &self,
        admission: &Admission,
        headers: &HeaderMap,
    ) -> Result<(), Reject> {
        let allowed = self.new_rooms.allows(self.client_address(admission, headers));
        allowed
            .then_some(())
            .ok_or_else(|| self.refuse(Refusal::NewRooms, "too many new rooms from your address"))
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
    fn client_address(&self, admission: &Admission, headers: &HeaderMap) -> IpAddr {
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

/// What an address is counted as; `None` if it is not limited.
fn limit_key(address: IpAddr) -> Option<IpAddr> {
    match address {
        _ if address.is_loopback() => None,
        // One customer gets a whole /64.
        IpAddr::V6(v6) => Some(Ipv6Addr::from_bits(v6.to_bits() >> 64 << 64).into()),
        IpAddr::V4(_) => Some(address),
    }
}

struct RateLimit {
    fresh: Budget,
    recent: Mutex<Recent>,
}

#[derive(Default)]
struct Recent {
    budgets: std::collections::HashMap<IpAddr, Budget>,
    next_sweep_ms: u64,
}

impl RateLimit {
    fn new(per_minute: u64) -> Self {
        Self { fresh: Budget::per_minute(per_minute, per_minute), recent: Mutex::default() }
    }

    fn allows(&self, address: IpAddr) -> bool {
        let Some(key) = limit_key(address) else { return true };
        let now_ms = now().steady_ms;
        let Recent { budgets, next_sweep_ms } =
            &mut *self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if now_ms >= *next_sweep_ms {
            budgets.retain(|_, budget| !budget.is_full(now_ms));
            *next_sweep_ms = now_ms + 1000;
        }
        let has_room = budgets.len() < MAX_ADDRESSES || budgets.contains_key(&key);
        has_room && budgets.entry(key).or_insert(self.fresh).try_spend(now_ms)
    }
}
