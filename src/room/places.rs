//! The one count of a room's places.
//!
//! Each connected session takes a place. A user who has none takes one, for all their dropped
//! sessions and seats together.

use std::collections::BTreeSet;

use uuid::Uuid;

use super::Room;
use super::parts::Session;
use crate::game::ConnectionState::{Connected, Reconnecting};
use crate::protocol::{Code, Reject};

impl Room {
    pub(super) fn capacity(&self) -> usize {
        self.state.door().capacity().unwrap_or(self.config.capacity)
    }

    pub(super) fn places_taken(&self) -> usize {
        let mut seated =
            self.seats.held(self.state.now_ms()).map(|(_, user_id)| user_id).peekable();
        // It is asked after every turn, and this is the usual case.
        if let (Some(count), None) = (self.sessions.count_if_all_connected(), seated.peek()) {
            return count;
        }
        let users_who_are = |state| {
            self.sessions.iter().filter(move |it| it.state() == state).map(|it| it.actor().user_id)
        };
        let mut expected: BTreeSet<Uuid> = users_who_are(Reconnecting).chain(seated).collect();
        for user_id in users_who_are(Connected) {
            expected.remove(&user_id);
        }
        users_who_are(Connected).count() + expected.len()
    }

    pub(super) fn has_place(&self, user_id: Uuid) -> bool {
        self.sessions.of_user(user_id).any(Session::holds_place)
            || self.seats.held(self.state.now_ms()).any(|(_, holder)| holder == user_id)
    }

    fn has_free_place(&self, user_id: Uuid) -> bool {
        let binds_owner =
            self.state.door().capacity().or(self.state.blueprint().terms.capacity).is_some();
        (user_id == self.state.owner_id() && !binds_owner) || self.places_taken() < self.capacity()
    }

    /// For a seat.
    pub(super) fn find_place(&self, user_id: Uuid) -> Result<(), Reject> {
        if self.state.door().is_locked_for(user_id) && !self.has_place(user_id) {
            return Err(Reject::new(Code::RoomLocked, "the room is locked"));
        }
        if self.has_place(user_id) || self.has_free_place(user_id) {
            Ok(())
        } else {
            Err(self.full())
        }
    }

    /// For a connection, which resumes the session `resumed` or starts one. Returns a session of
    /// the same user that must make way for it.
    pub(super) fn place_connection(
        &self,
        user_id: Uuid,
        resumed: Option<&Session>,
        was_promised: bool,
    ) -> Result<Option<&Session>, Reject> {
        if resumed.is_some_and(|it| it.state() == Connected) {
            return Ok(None);
        }
        if !was_promised {
            self.find_place(user_id)?;
        }
        let own = |state| self.sessions.of_user(user_id).find(|it| it.state() == state);
        let is_replaced = resumed.is_none()
            && self
                .sessions
                .in_the_way_of(user_id, &self.config)
                .is_some_and(|id| self.sessions.get(&id).is_some_and(|it| it.state() == Connected));
        match own(Connected) {
            _ if is_replaced || self.has_free_place(user_id) => Ok(None),
            // Someone who has reloaded the page takes over from the session that it left behind.
            None => Ok(own(Reconnecting).filter(|_| resumed.is_none())),
            Some(other) if was_promised => Ok(Some(other)),
            Some(_) => Err(self.full()),
        }
    }

    fn full(&self) -> Reject {
        Reject::new(
            Code::RoomFull,
            format!("the room is full: it holds {} players", self.capacity()),
        )
    }
}
