//! Who gets a place in the room, and the seats that hold one until a socket arrives.

use serde_json::{Map, Value};
use uuid::Uuid;

use super::parts::{Session, State};
use super::{Applicant, Room, Ticket, seat_expired};
use crate::game::{ConnectionState, Newcomer};
use crate::ledger::SessionId;
use crate::protocol::{Code, Reject};

/// A seat's ID is all that claims it, so it is longer than other sessions' IDs.
const SEAT_ID_CHARS: usize = 16;

impl Room {
    pub(crate) fn reserve_seat(&mut self, applicant: Applicant) -> Result<SessionId, Reject> {
        let id = SessionId(self.state.random_text(SEAT_ID_CHARS));
        self.hold_seat(id.clone(), applicant, false)?;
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
        let returning = || Applicant { is_returning: true, ..Applicant::new(identity, Map::new()) };
        let applicant = self.seats.vacate(&session_id).unwrap_or_else(returning);
        self.hold_seat(session_id, applicant, true)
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
        applicant: Applicant,
        needs_ticket: bool,
    ) -> Result<(), Reject> {
        let (now_ms, user_id) = (self.state.now_ms(), applicant.identity.user_id);
        self.check_welcome(user_id)?;
        let of_user = self.seats.held(now_ms).filter(|(_, holder)| *holder == user_id);
        if of_user.count() >= self.config.sessions_per_user {
            let message = "you hold too many unused seats in this room";
            return Err(Reject::new(Code::RateLimited, message));
        }
        if !self.sessions.get(&id).is_some_and(Session::holds_place) {
            self.find_place(user_id)?;
        }
        if self.sessions.get(&id).is_none() && self.state.blueprint().has_join_hook {
            self.ask_the_rules(&id, &applicant, State::screen)?;
        }
        self.seats.hold(id, applicant, needs_ticket, now_ms..now_ms + self.config.seat_ms);
        Ok(())
    }

    /// Runs the join hook, by way of `rule`.
    pub(super) fn ask_the_rules<T>(
        &mut self,
        id: &SessionId,
        Applicant { identity, options, is_returning, job }: &Applicant,
        rule: fn(&mut State, &Newcomer, &Value) -> Result<T, Reject>,
    ) -> Result<T, Reject> {
        let (user_id, now_ms) = (identity.user_id, self.state.now_ms());
        let newcomer = Newcomer {
            user_id,
            session_id: id.clone(),
            is_owner: user_id == self.state.owner_id(),
            display_name: identity.display_name.clone(),
            is_returning: *is_returning,
            claims: identity.claims.clone(),
            job: job.clone(),
        };
        // Without options there is nothing to guess at.
        if options.as_object().is_none_or(Map::is_empty) {
            return rule(&mut self.state, &newcomer, options);
        }
        self.refusals.check(user_id, now_ms)?;
        rule(&mut self.state, &newcomer, options)
            .inspect_err(|_| self.refusals.count(user_id, now_ms))
    }

    pub(super) fn check_welcome(&self, user_id: Uuid) -> Result<(), Reject> {
        self.phase.check_open()?;
        if user_id == self.state.owner_id() { Ok(()) } else { self.state.game().admit(user_id) }
    }

    pub(super) fn capacity(&self) -> usize {
        self.state.door().capacity().unwrap_or(self.config.capacity)
    }

    /// A session that holds a seat to come back with has one place, not two.
    pub(super) fn places_taken(&self) -> usize {
        let has_no_place = |id| !self.sessions.get(id).is_some_and(Session::holds_place);
        let seats = self.seats.held(self.state.now_ms()).filter(|(id, _)| has_no_place(id));
        self.sessions.places_taken() + seats.count()
    }

    pub(super) fn find_place(&mut self, user_id: Uuid) -> Result<(), Reject> {
        let (door, capacity) = (self.state.door(), self.capacity());
        if door.is_locked_for(user_id) {
            return Err(Reject::new(Code::RoomLocked, "the room is locked"));
        }
        let binds_owner = door.capacity().or(self.state.blueprint().terms.capacity).is_some();
        if self.places_taken() < capacity || (user_id == self.state.owner_id() && !binds_owner) {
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
