//! What a kind of room can opt in to. Its typed hooks are in `hooks.rs`.

use super::{Context, Lifetime, Matching, Queue, RoomKind, Setup, Signatures, Terms, Tick};

impl<K: RoomKind> Default for Setup<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: RoomKind> Setup<K> {
    /// Nothing but the server's settings.
    pub fn new() -> Self {
        Self {
            terms: Terms::default(),
            matching: Matching::default(),
            repeated: None,
            tick: None,
            create: None,
            join: None,
            join_job: None,
            actions: Vec::new(),
            arg_forms: Vec::new(),
            signatures: Signatures::default(),
            questions: Vec::new(),
            jobs: Vec::new(),
            messages: Vec::new(),
            returns: Vec::new(),
        }
    }

    /// Runs `step` so many times a second while the room has players, and sends one patch per tick.
    ///
    /// Ticks keep to the clock. A room that has fallen behind runs up to four at once, and skips
    /// the rest.
    pub fn tick(
        mut self,
        per_second: u32,
        step: impl Fn(&mut K, &mut Context<'_, K>, Tick) + Send + Sync + 'static,
    ) -> Self {
        self.forbid_second("tick", self.tick.is_some());
        self.terms.tick_rate = Some(per_second);
        self.tick = Some(Box::new(step));
        self
    }

    /// Sends at most so many patches a second, in place of one per tick or `room.flush_interval_ms`.
    pub fn patch_rate(mut self, per_second: u32) -> Self {
        self.terms.patch_rate = Some(per_second);
        self
    }

    /// How many players a room holds. Unlike the setting `room.capacity`, it binds the owner too.
    pub fn capacity(mut self, players: usize) -> Self {
        self.terms.capacity = Some(players);
        self
    }

    /// How long a dropped player keeps their place, in place of `room.reconnect_window_ms`.
    pub fn reconnect_window_ms(mut self, ms: u64) -> Self {
        self.terms.reconnect_window_ms = Some(ms);
        self
    }

    /// Makes rooms live in memory alone. One is gone once its last player has left, or when its
    /// server stops. None of its collections may be `stored`.
    pub fn temporary(mut self) -> Self {
        self.forbid_second("lifetime", self.terms.lifetime != Lifetime::Forever);
        self.terms.lifetime = Lifetime::Temporary;
        self
    }

    /// Deletes a room once it has been unloaded for this long.
    pub fn expire_after_unused_ms(mut self, ms: u64) -> Self {
        self.forbid_second("lifetime", self.terms.lifetime != Lifetime::Forever);
        self.terms.lifetime = Lifetime::Expiring { unused_ms: ms };
        self
    }

    /// Names up to four options by which players list and match rooms. A room keeps the values
    /// that it was created with.
    pub fn filter_by(mut self, options: &'static [&'static str]) -> Self {
        self.forbid_second("list of filters", !self.matching.filters.is_empty());
        self.matching.filters = options;
        self
    }

    /// Has matchmaking form whole groups, in place of filling listed rooms.
    pub fn queue(mut self, queue: Queue) -> Self {
        self.forbid_second("queue", self.matching.queue.is_some());
        self.matching.queue = Some(queue);
        self
    }

    /// Lets matchmaking use a room that everyone has left, although the kind has actions for the
    /// owner alone. It suits a kind that can be played without those.
    pub fn match_deserted_rooms(mut self) -> Self {
        self.matching.takes_deserted_rooms = true;
        self
    }

    /// How many sessions a user may have in a room, in place of `limits.sessions_per_user`. One
    /// more ends their oldest.
    pub fn sessions_per_user(mut self, sessions: usize) -> Self {
        self.terms.sessions_per_user = Some(sessions);
        self
    }

    /// Keeps players from creating rooms of this kind. Rules, routes and messages still can.
    pub fn created_by_server(mut self) -> Self {
        self.terms.is_created_by_server = true;
        self
    }

    pub(super) fn forbid_second(&mut self, what: &'static str, has_one: bool) {
        self.repeated = self.repeated.or(has_one.then_some(what));
    }
}
