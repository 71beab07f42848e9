//! What a listed room tells the directory, which is only a hint. The room alone hands out places.

use uuid::Uuid;

use super::Room;
use super::parts::Figures;

#[derive(Clone, Debug)]
pub(crate) struct Listing {
    pub(crate) room_id: Uuid,
    pub(crate) epoch: u64,
    pub(crate) figures: Figures,
    /// JSON, if it has changed.
    pub(crate) content: Option<String>,
}

impl Room {
    /// What the directory has not been told yet.
    pub(crate) fn listing_change(&mut self) -> Option<Listing> {
        if !self.state.is_listed() {
            return None;
        }
        let figures = self.figures(self.places_taken());
        let content = self.shown.update(figures)?;
        Some(Listing { room_id: self.state.room_id(), epoch: self.state.epoch(), figures, content })
    }

    pub(super) fn figures(&self, places_taken: usize) -> Figures {
        // Sessions do not outlast the room's stay in memory.
        let players = if self.is_leaving() { 0 } else { places_taken };
        let (capacity, locked) =
            (self.capacity(), self.state.door().is_locked() || self.has_ended());
        let was_left = places_taken == 0 && self.shown.has_had_players();
        let is_deserted = was_left && self.state.blueprint().needs_owner;
        let is_shut = locked || is_deserted || self.is_shut_by_its_rules();
        let open_places = if is_shut { 0 } else { capacity.saturating_sub(players) };
        Figures { players, capacity, locked, open_places }
    }

    fn is_shut_by_its_rules(&self) -> bool {
        self.state.blueprint().needs_rehearsal
            && (self.seats.fill_the_room(self.state.now_ms())
                || self.state.game().admit(Uuid::nil()).is_err())
    }
}
