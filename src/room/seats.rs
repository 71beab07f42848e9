//! Places held for clients that ask for one over HTTP before they connect, as Colyseus's do.

use std::collections::BTreeMap;

use super::{Identity, Room, SessionId};
use crate::protocol::{Code, Reject};

/// A seat's ID is all that claims it, so it is longer than other sessions' IDs.
const SEAT_ID_CHARS: usize = 16;
/// How long a seat whose socket has arrived waits for the handshake to finish.
const CLAIMED_SEAT_MS: u64 = 10_000;

struct Seat {
    identity: Identity,
    expires_ms: u64,
    /// Other players know the ID of a session that is coming back, so the ID alone will not do.
    needs_ticket: bool,
    claimed: bool,
}

/// By the ID that the session will have.
#[derive(Default)]
pub(super) struct Seats(BTreeMap<SessionId, Seat>);

impl Seats {
    pub(super) fn held(&self, now_ms: u64) -> usize {
        self.0.values().filter(|seat| now_ms < seat.expires_ms).count()
    }

    pub(super) fn vacate_all_of(&mut self, user_id: uuid::Uuid) {
        self.0.retain(|_, seat| seat.identity.user_id != user_id);
    }

    /// Returns whether the seat was there.
    pub(super) fn vacate(&mut self, id: &SessionId) -> bool {
        let was_there = self.0.remove(id).is_some();
        if self.0.is_empty() {
            // An emptied tree keeps its root node, which adds up over idle rooms.
            self.0.clear();
        }
        was_there
    }
}

/// Says that a client once had this session.
#[derive(Clone)]
pub(crate) struct Ticket {
    pub(crate) identity: Identity,
    pub(crate) session_id: SessionId,
    pub(crate) epoch: u64,
}

pub(crate) fn seat_expired() -> Reject {
    Reject::new(Code::SessionReplaced, "this seat or session has expired or been used")
}

impl Room {
    pub(crate) fn reserve_seat(&mut self, identity: Identity) -> Result<SessionId, Reject> {
        let id = SessionId(self.step.random_text(SEAT_ID_CHARS));
        self.hold_seat(id.clone(), identity, false)?;
        Ok(id)
    }

    /// Sessions end with their epoch, so after a reload the ticket's session is started anew.
    pub(crate) fn reserve_seat_again(&mut self, ticket: Ticket) -> Result<(), Reject> {
        let Ticket { identity, session_id, epoch } = ticket;
        let known =
            self.sessions.by_id.contains_key(&session_id) || self.seat(&session_id).is_some();
        if !known && (epoch == self.epoch || identity.expires_ms <= self.now_ms()) {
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
        let (epoch, expires_ms) = (self.epoch, self.now_ms() + CLAIMED_SEAT_MS);
        let seat =
            self.seat(session_id).filter(|it| !it.claimed && (has_ticket || !it.needs_ticket))?;
        seat.claimed = true;
        seat.expires_ms = expires_ms;
        Some(Ticket { identity: seat.identity.clone(), session_id: session_id.clone(), epoch })
    }

    /// Lets strangers find the room by its kind, for as long as it stays loaded.
    pub(crate) fn list_publicly(&mut self) {
        self.listed = true;
    }

    fn seat(&mut self, id: &SessionId) -> Option<&mut Seat> {
        self.seats.0.get_mut(id).filter(|seat| self.step.now_ms < seat.expires_ms)
    }

    fn hold_seat(
        &mut self,
        id: SessionId,
        identity: Identity,
        needs_ticket: bool,
    ) -> Result<(), Reject> {
        let (now_ms, user_id) = (self.now_ms(), identity.user_id);
        self.seats.0.retain(|_, seat| now_ms < seat.expires_ms);
        self.check_welcome(user_id)?;
        let of_user = self.seats.0.values().filter(|seat| seat.identity.user_id == user_id);
        if of_user.count() >= self.config.sessions_per_user {
            return Err(Reject::new(
                Code::RateLimited,
                "you hold too many unused seats in this room",
            ));
        }
        if !self.sessions.by_id.get(&id).is_some_and(|session| session.holds_seat()) {
            self.find_seat(user_id)?;
        }
        let expires_ms = now_ms + self.config.seat_ms;
        self.seats.0.insert(id, Seat { identity, expires_ms, needs_ticket, claimed: false });
        self.keep_loaded_from(expires_ms);
        Ok(())
    }
}
