//! The seats that hold a place until a socket arrives, and the rules' say in who gets one.

use serde_json::{Map, Value};
use uuid::Uuid;

use super::parts::State;
use super::{Applicant, Room, Ticket, seat_expired};
use crate::game::Newcomer;
use crate::ledger::SessionId;
use crate::protocol::{Code, Reject};

/// A seat's ID is all that claims it, so it is longer than other sessions' IDs.
const SEAT_ID_CHARS: usize = 16;
/// A user who may have one session must still be able to ask again after a lost answer.
const MIN_SEATS_PER_USER: usize = 4;

impl Room {
    pub(crate) fn reserve_seat(&mut self, applicant: Applicant) -> Result<SessionId, Reject> {
        let id = SessionId(self.state.random_text(SEAT_ID_CHARS));
        self.hold_seat(id.clone(), applicant, false)?;
        Ok(id)
    }

    /// Holds a seat for each of them, or for none.
    pub(crate) fn reserve_seats(
        &mut self,
        party: Vec<Applicant>,
    ) -> Result<Vec<SessionId>, Reject> {
        let mut ids = Vec::new();
        let reserve = || {
            for applicant in party {
                ids.push(self.reserve_seat(applicant)?);
            }
            if self.state.blueprint().needs_rehearsal && !ids.is_empty() {
                let admits_more = self.rehearse(&ids)?;
                self.seats.set_are_the_last(!admits_more);
            }
            Ok(())
        };
        if let Err(why) = reserve() {
            ids.iter().for_each(|id| drop(self.seats.vacate(id)));
            return Err(why);
        }
        Ok(ids)
    }

    /// Like [`reserve_seats`](Self::reserve_seats), for strangers whom the directory has sent.
    pub(crate) fn match_party(&mut self, party: Vec<Applicant>) -> Result<Vec<SessionId>, Reject> {
        let is_new = |it: &&Applicant| !self.has_place(it.identity.user_id);
        let figures = self.figures(self.places_taken());
        if figures.locked || figures.open_places < party.iter().filter(is_new).count() {
            self.shown.doubt();
            return Err(Reject::new(Code::RoomFull, "the room has no open place"));
        }
        self.reserve_seats(party)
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

    fn hold_seat(
        &mut self,
        id: SessionId,
        applicant: Applicant,
        needs_ticket: bool,
    ) -> Result<(), Reject> {
        let (now_ms, user_id) = (self.state.now_ms(), applicant.identity.user_id);
        self.check_welcome(user_id)?;
        let of_user = self.seats.held(now_ms).filter(|(_, holder)| *holder == user_id);
        if of_user.count() >= self.config.sessions_per_user.max(MIN_SEATS_PER_USER) {
            let message = "you hold too many unused seats in this room";
            return Err(Reject::new(Code::RateLimited, message));
        }
        self.find_place(user_id)?;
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
        Applicant { identity, options, is_returning, job, .. }: &Applicant,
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
}
