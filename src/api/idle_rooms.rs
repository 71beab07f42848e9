//! Keeps one user or address from filling the server with rooms that nobody is in.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Mutex;

use uuid::Uuid;

use crate::locks::lock;
use crate::runtime::{Presence, Registry};
use crate::settings::Limits;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Loader {
    User(Uuid),
    Address(IpAddr),
}

pub(super) struct IdleRooms {
    max_per_user: usize,
    max_per_address: usize,
    /// It holds little more than the live rooms, each twice.
    by_loader: Mutex<HashMap<Loader, Vec<Uuid>>>,
}

/// Returns whether any is left.
fn forget_unloaded(registry: &Registry, rooms: &mut Vec<Uuid>) -> bool {
    rooms.retain(|id| registry.presence(*id) != Presence::Unloaded);
    !rooms.is_empty()
}

impl IdleRooms {
    pub(super) fn new(limits: &Limits) -> Self {
        let share = |parts: usize| limits.live_rooms.count().div_ceil(parts);
        Self {
            max_per_user: limits.idle_rooms_per_user.count().min(share(4)),
            max_per_address: limits.idle_rooms_per_address.count().min(share(2)),
            by_loader: Mutex::default(),
        }
    }

    pub(super) fn sweep(&self, registry: &Registry) {
        let mut by_loader = lock(&self.by_loader);
        by_loader.retain(|_, rooms| forget_unloaded(registry, rooms));
        by_loader.shrink_to_fit();
    }

    /// Whether this user may have the room, which counts against them if it has to be loaded.
    pub(super) fn allows(
        &self,
        registry: &Registry,
        room_id: Uuid,
        user_id: Option<Uuid>,
        address: Option<IpAddr>,
    ) -> bool {
        if registry.presence(room_id) != Presence::Unloaded {
            return true;
        }
        let mut by_loader = lock(&self.by_loader);
        let by_address = address.map(|address| (Loader::Address(address), self.max_per_address));
        let limits =
            user_id.map(|id| (Loader::User(id), self.max_per_user)).into_iter().chain(by_address);
        for (loader, max) in limits.clone() {
            let Some(rooms) = by_loader.get_mut(&loader).filter(|it| it.len() >= max) else {
                continue;
            };
            forget_unloaded(registry, rooms);
            if rooms.iter().filter(|id| registry.presence(**id) == Presence::Empty).count() >= max {
                return false;
            }
        }
        for (loader, _) in limits {
            let rooms = by_loader.entry(loader).or_insert_with(|| vec![room_id]);
            if !rooms.contains(&room_id) {
                rooms.push(room_id);
            }
        }
        true
    }
}
