//! What rules can see and do besides their own state.

use rand::RngExt;
use serde::Serialize;
use uuid::Uuid;

use super::step::Event;
use super::{
    Context, JournalLine, MAX_CAPACITY, Password, PasswordHash, Player, RoomKind, Urgency,
};
use crate::ledger::SessionId;
use crate::protocol::{Code, Reject};

const ID_CHARS: usize = 12;
const SALT_CHARS: usize = 22;

impl<K: RoomKind> Context<'_, K> {
    /// The server's time in epoch milliseconds. It never goes back while the room is loaded.
    pub fn now_ms(&self) -> u64 {
        self.step.now_ms
    }

    /// The ID by which clients join this room.
    pub fn room_id(&self) -> Uuid {
        self.step.room_id
    }

    /// The user who created the room.
    pub fn owner_id(&self) -> Uuid {
        self.step.owner_id
    }

    /// The player with this session.
    pub fn player(&self, session_id: &SessionId) -> Option<&Player<K::Presence>> {
        self.players.get(session_id)
    }

    /// Every session in the room, whatever its connection state.
    pub fn players(&self) -> impl Iterator<Item = (SessionId, &Player<K::Presence>)> {
        self.players.iter().map(|(key, player)| (SessionId(key.into()), player))
    }

    /// This kind's fields of a player, to change.
    pub fn presence_mut(&mut self, session_id: &SessionId) -> Option<&mut K::Presence> {
        self.players.get_mut(session_id).map(|player| &mut player.presence)
    }

    /// This kind's fields of every player, to change.
    pub fn presences_mut(&mut self) -> impl Iterator<Item = (SessionId, &mut K::Presence)> {
        self.players.iter_mut().map(|(key, player)| (SessionId(key.into()), &mut player.presence))
    }

    /// How many players the room holds.
    pub fn capacity(&self) -> usize {
        self.step.door.capacity().unwrap_or(self.step.capacity)
    }

    /// Sets this room's capacity, up to 10,000, for its owner too. Dropped players and held seats
    /// count towards it. Nobody who is in already is sent away.
    pub fn set_capacity(&mut self, players: usize) {
        self.step.door.set_capacity(players.min(MAX_CAPACITY) as u32);
    }

    /// Lets nobody in but the users who are here or hold a seat now. They may come back until they
    /// are dismissed, also after a restart.
    pub fn lock(&mut self) {
        // Those whom this step has dismissed are among the players until it is over.
        let stays = |user_id: &Uuid| self.step.effects.dismissals.iter().all(|it| it.0 != *user_id);
        self.step.door.lock_to(self.players.values().map(Player::user_id).filter(stays));
    }

    /// Undoes [`lock`](Self::lock).
    pub fn unlock(&mut self) {
        self.step.door.unlock();
    }

    /// Whether the room is locked.
    pub fn is_locked(&self) -> bool {
        self.step.door.is_locked()
    }

    /// While this is on, the room stays loaded without players, and is loaded again after a
    /// restart. So its timers fire on time and it cannot expire, as suits one that holds a stake.
    pub fn stay_loaded(&mut self, stays: bool) {
        self.step.door.set_stays_loaded(stays);
    }

    /// Makes this step the room's last. Its clients get the final state and events, and then
    /// `ERR_ROOM_ENDED` with `reason`. Once its jobs have had their results, the room is deleted,
    /// except for its journal. Its messages are still delivered.
    pub fn end(&mut self, reason: impl Into<String>) {
        self.step.effects.end = Some(reason.into());
    }

    /// Removes all of a user's sessions, and closes their sockets with `reason`.
    pub fn dismiss(&mut self, user_id: Uuid, reason: Reject) {
        self.step.door.forget(user_id);
        self.step.effects.dismissals.push((user_id, reason));
    }

    /// Makes `timer` due at `at_ms`, in place of any earlier setting.
    pub fn set_timer(&mut self, timer: K::Timer, at_ms: u64) {
        self.timer_changes.push((timer, Some(at_ms)));
    }

    /// Stops `timer`, if it is set.
    pub fn cancel_timer(&mut self, timer: K::Timer) {
        self.timer_changes.push((timer, None));
    }

    /// Sends an event to everyone connected now. Events are neither stored nor replayed.
    ///
    /// # Panics
    /// If `data` cannot be written as JSON.
    pub fn emit(&mut self, name: &'static str, data: impl Serialize) {
        self.push_event(None, name, data);
    }

    /// Like [`emit`](Self::emit), to one user.
    pub fn emit_to(&mut self, user_id: Uuid, name: &'static str, data: impl Serialize) {
        self.push_event(Some(user_id), name, data);
    }

    fn push_event(&mut self, user_id: Option<Uuid>, name: &'static str, data: impl Serialize) {
        let data = serde_json::to_value(data).expect("an event must be valid JSON");
        self.step.effects.events.push(Event { user_id, name, data });
    }

    /// Appends to the room's journal that `asset` changed by `delta` and now stands at `balance`.
    /// The line is committed together with the state.
    pub fn journal(&mut self, asset: impl Into<String>, delta: i64, balance: u64) {
        let line = JournalLine { asset: asset.into(), delta, balance, ..JournalLine::default() };
        self.step.effects.journal.push(line);
    }

    /// Like [`journal`](Self::journal), for a balance of this user's. Other lines name the sender
    /// of the action, or nobody.
    pub fn journal_for(
        &mut self,
        user_id: Uuid,
        asset: impl Into<String>,
        delta: i64,
        balance: u64,
    ) {
        self.journal(asset, delta, balance);
        self.step.effects.journal.last_mut().expect("it was just added").user_id = Some(user_id);
    }

    /// Saves this step's changes at once. Without it, those of timers and hooks are debounced.
    pub fn save_now(&mut self) {
        self.step.effects.urgency = Some(Urgency::Now);
    }

    /// Lets this timer's or hook's changes wait for the periodic checkpoint. It suits changes
    /// that [`RoomKind::open`] would work out again.
    pub fn save_eventually(&mut self) {
        self.step.effects.urgency = Some(Urgency::Eventually);
    }

    /// Guards an action that must not happen while the store is failing, such as spending what
    /// was bought with real money.
    ///
    /// # Errors
    /// `ERR_PERSISTENCE_UNAVAILABLE` while this room's checkpoints fail or hang.
    pub fn require_persistence(&self) -> Result<(), Reject> {
        if self.step.can_persist {
            return Ok(());
        }
        Err(Reject::new(Code::PersistenceUnavailable, "the room cannot be saved right now"))
    }

    /// Checks text that a player typed, which the argument `name` held.
    ///
    /// # Errors
    /// `ERR_BAD_REQUEST` if it is blank or longer than the setting `limits.text_chars`.
    pub fn check_text(&self, name: &str, text: &str) -> Result<(), Reject> {
        let limit = self.step.text_chars;
        if text.trim().is_empty() || text.chars().count() > limit {
            return Err(Reject::bad_request(format!("`{name}` must have 1 to {limit} characters")));
        }
        Ok(())
    }

    /// A number from 0 up to but excluding `bound`, which players cannot predict.
    ///
    /// # Panics
    /// If `bound` is 0.
    pub fn random_below(&mut self, bound: u64) -> u64 {
        self.step.rng.random_range(0..bound)
    }

    /// A number from 0 up to but excluding 1, which players cannot predict.
    pub fn random_fraction(&mut self) -> f32 {
        self.step.rng.random()
    }

    /// What to keep in place of a password.
    pub fn hash_password(&mut self, password: &Password) -> PasswordHash {
        PasswordHash::new(password, self.step.random_text(SALT_CHARS).into())
    }

    /// Twelve random letters and digits, to use as a key.
    pub fn new_id(&mut self) -> String {
        self.step.random_text(ID_CHARS).into()
    }
}
