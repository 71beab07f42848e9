//! Places held for clients that ask for one over HTTP before they connect.

use std::collections::BTreeMap;

use uuid::Uuid;

use crate::ledger::SessionId;
use crate::room::{Applicant, Identity};

/// How long a seat whose socket has arrived waits for the handshake to finish.
const CLAIMED_SEAT_MS: u64 = 10_000;

struct Seat {
    applicant: Applicant,
    expires_ms: u64,
    /// Other players know the ID of a session that is coming back, so the ID alone will not do.
    needs_ticket: bool,
    claimed: bool,
}

#[derive(Default)]
pub(crate) struct Seats {
    /// By the ID that the session will have.
    by_id: BTreeMap<SessionId, Seat>,
    /// The rules would admit nobody else if all who hold one came.
    are_the_last: bool,
}

impl Seats {
    /// Those that have not lapsed, each with its user.
    pub(crate) fn held(&self, now_ms: u64) -> impl Iterator<Item = (&SessionId, Uuid)> {
        let held = self.by_id.iter().filter(move |(_, seat)| now_ms < seat.expires_ms);
        held.map(|(id, seat)| (id, seat.applicant.identity.user_id))
    }

    pub(crate) fn last_expiry_ms(&self) -> u64 {
        self.by_id.values().map(|seat| seat.expires_ms).max().unwrap_or(0)
    }

    pub(crate) fn hold(
        &mut self,
        id: SessionId,
        applicant: Applicant,
        needs_ticket: bool,
        during_ms: std::ops::Range<u64>,
    ) {
        self.by_id.retain(|_, seat| during_ms.start < seat.expires_ms);
        let seat = Seat { applicant, expires_ms: during_ms.end, needs_ticket, claimed: false };
        self.by_id.insert(id, seat);
    }

    /// Works once per reservation.
    pub(crate) fn claim(
        &mut self,
        id: &SessionId,
        has_ticket: bool,
        now_ms: u64,
    ) -> Option<Identity> {
        let seat = self.by_id.get_mut(id).filter(|seat| now_ms < seat.expires_ms);
        let seat = seat.filter(|it| !it.claimed && (has_ticket || !it.needs_ticket))?;
        (seat.claimed, seat.expires_ms) = (true, now_ms + CLAIMED_SEAT_MS);
        Some(seat.applicant.identity.clone())
    }

    pub(crate) fn holder(&self, id: &SessionId) -> Option<&Applicant> {
        self.by_id.get(id).map(|seat| &seat.applicant)
    }

    pub(crate) fn prolong(&mut self, id: &SessionId, ms: u64) {
        if let Some(seat) = self.by_id.get_mut(id) {
            seat.expires_ms = seat.expires_ms.saturating_add(ms);
        }
    }

    /// Returns whom it was held for, even if it has just lapsed.
    pub(crate) fn vacate(&mut self, id: &SessionId) -> Option<Applicant> {
        let seat = self.by_id.remove(id);
        if self.by_id.is_empty() {
            // An emptied tree keeps its root node, which adds up over idle rooms.
            self.by_id.clear();
        }
        seat.map(|seat| seat.applicant)
    }

    pub(crate) fn vacate_all_of(&mut self, user_id: Uuid) {
        self.by_id.retain(|_, seat| seat.applicant.identity.user_id != user_id);
    }

    pub(crate) fn set_are_the_last(&mut self, are_the_last: bool) {
        self.are_the_last = are_the_last;
    }

    pub(crate) fn fill_the_room(&self, now_ms: u64) -> bool {
        self.are_the_last && self.next_expiry_ms(now_ms).is_some()
    }

    pub(crate) fn next_expiry_ms(&self, now_ms: u64) -> Option<u64> {
        self.by_id.values().map(|seat| seat.expires_ms).filter(|at_ms| now_ms < *at_ms).min()
    }
}
