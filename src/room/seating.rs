//! Who gets a place in the room, and the seats that hold one until a socket arrives.

use uuid::Uuid;

use super::parts::Session;
use super::{Identity, Room, Ticket, seat_expired};
use crate::game::ConnectionState;
use crate::ledger::SessionId;
use crate::protocol::{Code, Reject};

/// A seat's ID is all that claims it, so it is longer than other sessions' IDs.
const SEAT_ID_CHARS: usize = 16;

impl Room {
    pub(crate) fn reserve_seat(&mut self, identity: Identity) -> Result<SessionId, Reject> {
        let id = SessionId(self.state.random_text(SEAT_ID_CHARS));
        self.hold_seat(id.clone(), identity, false)?;
        Ok(id)
    }

    /// Sessions end with their epoch, so after a reload the ticket's session is started anew.
    pub(crate) fn reserve_seat_again(&mut self, ticket: Ticket) -> Result<(), Reject> {
        let (Ticket { identity, session_id, epoch }, now_ms) = (ticket, self.state.now_ms());
        let known = self.sessions.get(&session_id).is_some()
            || self.seats.held(now_ms).any(|(id, _)| *id == session_id);
        if !known && (epoch == self.state.epoch() || identity.expires_ms <= now_ms) {
            return Err(seat_expired());
        }
        self.seats.vacate(&session_id);
        self.hold_seat(session_id, identity, true)
    }

    /// Works once per reservation.
    pub(crate) fn claim_seat(
        &mut self,
        session_id: &SessionId,
        has_ticket: bool,
    ) -> Option<Ticket> {
        let identity = self.seats.claim(session_id, has_ticket, self.state.now_ms())?;
        Some(Ticket { identity, session_id: session_id.clone(), epoch: self.state.epoch() })
    }

    /// Lets strangers find the room by its kind, for as long as it stays loaded.
    pub(crate) fn list_publicly(&mut self) {
        self.seats.list_publicly();
    }

    fn hold_seat(
        &mut self,
        id: SessionId,
        identity: Identity,
        needs_ticket: bool,
    ) -> Result<(), Reject> {
        let (now_ms, user_id) = (self.state.now_ms(), identity.user_id);
        self.check_welcome(user_id)?;
        let of_user = self.seats.held(now_ms).filter(|(_, holder)| *holder == user_id);
        if of_user.count() >= self.config.sessions_per_user {
            let message = "you hold too many unused seats in this room";
            return Err(Reject::new(Code::RateLimited, message));
        }
        if !self.sessions.get(&id).is_some_and(Session::holds_place) {
            self.find_place(user_id)?;
        }
        let expires_ms = now_ms + self.config.seat_ms;
        self.seats.hold(id, identity, needs_ticket, now_ms..expires_ms);
        self.phase.keep_loaded_from(expires_ms);
        Ok(())
    }

    pub(super) fn check_welcome(&self, user_id: Uuid) -> Result<(), Reject> {
        match self.phase.closing_reason() {
            Some(reason) => Err(reason.clone()),
            None if user_id == self.state.owner_id() => Ok(()),
            None => self.state.game().admit(user_id),
        }
    }

    pub(super) fn find_place(&mut self, user_id: Uuid) -> Result<(), Reject> {
        let capacity = self.config.capacity;
        let taken = self.sessions.places_taken() + self.seats.held(self.state.now_ms()).count();
        if user_id == self.state.owner_id() || taken < capacity {
            return Ok(());
        }
        // A guest who reloaded the page may take the place that is being held for them.
        let held =
            self.sessions.of_user(user_id).find(|it| it.state() == ConnectionState::Reconnecting);
        let held = held.map(Session::id).ok_or_else(|| {
            Reject::new(Code::RoomFull, format!("the room is full: it holds {capacity} players"))
        })?;
        self.end_session(&held, None);
        Ok(())
    }
}
