//! Limits on what one address or user may ask for.

use std::collections::HashMap;
use std::hash::Hash;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use uuid::Uuid;

use super::idle_rooms::IdleRooms;
use super::{Caller, Source};
use crate::locks::lock;
use crate::protocol::{Code, Reject};
use crate::room::Budget;
use crate::runtime::{Refusal, Registry, now};
use crate::settings;

/// How many addresses one rate limit keeps track of.
const MAX_ADDRESSES: usize = 100_000;
const SWEEP_INTERVAL: Duration = Duration::from_secs(3);

pub(crate) struct Limits {
    registry: Arc<Registry>,
    sign_ins: RateLimit,
    new_rooms: RateLimit,
    guesses_by_address: RateLimit,
    guesses_by_user: RateLimit<Uuid>,
    idle_rooms: IdleRooms,
}

impl Limits {
    pub(crate) fn new(registry: Arc<Registry>, settings: &settings::Limits) -> Self {
        Self {
            registry,
            sign_ins: RateLimit::new(settings.sign_ins_per_address_per_minute.get()),
            new_rooms: RateLimit::new(settings.new_rooms_per_address_per_minute.get()),
            idle_rooms: IdleRooms::new(settings),
            guesses_by_address: RateLimit::new(settings.wrong_invites_per_minute.get()),
            guesses_by_user: RateLimit::new(settings.wrong_invites_per_minute.get()),
        }
    }

    /// Forgets who loaded the rooms that have been unloaded since.
    pub(crate) async fn keep_sweeping(&self) {
        loop {
            tokio::time::sleep(SWEEP_INTERVAL).await;
            self.idle_rooms.sweep(&self.registry);
        }
    }

    pub(super) fn admit_sign_in(&self, source: Source) -> Result<(), Reject> {
        self.require(
            self.sign_ins.allows(key_of(source)),
            Refusal::SignIns,
            "too many sign-ins from your address",
        )
    }

    pub(super) fn admit_new_room(&self, source: Source) -> Result<(), Reject> {
        let message = "too many new rooms from your address";
        self.require(self.new_rooms.allows(key_of(source)), Refusal::NewRooms, message)
    }

    /// Counts a try at an invite code as a wrong one.
    pub(super) fn admit_guess(&self, caller: &Caller) -> Result<(), Reject> {
        let is_allowed = self.guesses_by_address.allows(key_of(caller.source))
            && self.guesses_by_user.allows(Some(caller.identity.user_id));
        self.require(
            is_allowed,
            Refusal::WrongInvites,
            "too many wrong invite codes; wait a little",
        )
    }

    pub(super) fn forgive_guess(&self, caller: &Caller) {
        self.guesses_by_address.refund(key_of(caller.source));
        self.guesses_by_user.refund(Some(caller.identity.user_id));
    }

    /// Called before anything that may make a room load.
    pub(super) fn admit_load(
        &self,
        room_id: Uuid,
        user_id: Option<Uuid>,
        source: Source,
    ) -> Result<(), Reject> {
        let address = key_of(source);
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

pub(super) fn key_of(source: Source) -> Option<IpAddr> {
    source.address().and_then(limit_key)
}

pub(super) struct RateLimit<Key = IpAddr> {
    fresh: Budget,
    recent: Mutex<Recent<Key>>,
}

struct Recent<Key> {
    budgets: HashMap<Key, Budget>,
    next_sweep_ms: u64,
}

impl<Key: Eq + Hash> RateLimit<Key> {
    pub(super) fn new(per_minute: u64) -> Self {
        let recent = Mutex::new(Recent { budgets: HashMap::new(), next_sweep_ms: 0 });
        Self { fresh: Budget::per_minute(per_minute, per_minute), recent }
    }

    /// `None` is not limited.
    pub(super) fn allows(&self, key: Option<Key>) -> bool {
        let Some(key) = key else { return true };
        let now_ms = now().steady_ms;
        let Recent { budgets, next_sweep_ms } = &mut *lock(&self.recent);
        if now_ms >= *next_sweep_ms {
            budgets.retain(|_, budget| !budget.is_full(now_ms));
            *next_sweep_ms = now_ms + 1000;
        }
        let has_room = budgets.len() < MAX_ADDRESSES || budgets.contains_key(&key);
        has_room && budgets.entry(key).or_insert(self.fresh).try_spend(now_ms)
    }

    fn refund(&self, key: Option<Key>) {
        let budgets = &mut lock(&self.recent).budgets;
        key.and_then(|key| budgets.get_mut(&key)).map(Budget::refund);
    }
}
