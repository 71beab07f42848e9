//! Limits on what one address or user may ask for.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex, PoisonError};

use uuid::Uuid;

use super::Source;
use super::idle_rooms::IdleRooms;
use crate::protocol::{Code, Reject};
use crate::room::Budget;
use crate::runtime::{Refusal, Registry, now};
use crate::settings;

/// How many addresses one rate limit keeps track of.
const MAX_ADDRESSES: usize = 100_000;

pub(crate) struct Limits {
    registry: Arc<Registry>,
    sign_ins: RateLimit,
    new_rooms: RateLimit,
    idle_rooms: IdleRooms,
}

impl Limits {
    pub(crate) fn new(registry: Arc<Registry>, settings: &settings::Limits) -> Self {
        Self {
            registry,
            sign_ins: RateLimit::new(settings.sign_ins_per_address_per_minute.get()),
            new_rooms: RateLimit::new(settings.new_rooms_per_address_per_minute.get()),
            idle_rooms: IdleRooms::new(settings),
        }
    }

    pub(super) fn admit_sign_in(&self, source: Source) -> Result<(), Reject> {
        self.require(
            self.sign_ins.allows(source),
            Refusal::SignIns,
            "too many sign-ins from your address",
        )
    }

    pub(super) fn admit_new_room(&self, source: Source) -> Result<(), Reject> {
        let message = "too many new rooms from your address";
        self.require(self.new_rooms.allows(source), Refusal::NewRooms, message)
    }

    /// Called before anything that may make a room load.
    pub(super) fn admit_load(
        &self,
        room_id: Uuid,
        user_id: Option<Uuid>,
        source: Source,
    ) -> Result<(), Reject> {
        let address = source.address().and_then(limit_key);
        let is_allowed = self.idle_rooms.allows(&self.registry, room_id, user_id, address);
        self.require(
            is_allowed,
            Refusal::IdleRooms,
            "you have opened too many rooms that nobody is in",
        )
    }

    fn require(&self, is_allowed: bool, limit: Refusal, message: &str) -> Result<(), Reject> {
        if is_allowed {
            return Ok(());
        }
        self.registry.metrics.refused(limit);
        Err(Reject::new(Code::RateLimited, message))
    }
}

/// What an address is counted as; `None` if it is not limited.
pub(crate) fn limit_key(address: IpAddr) -> Option<IpAddr> {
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

    fn allows(&self, source: Source) -> bool {
        let Some(key) = source.address().and_then(limit_key) else { return true };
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
