//! How connections drop, and sessions time out and end.

use super::erased::Happening;
use super::following::not_in_the_room;
use super::parts::{Charge, Recipient, Session};
use super::steps::Dismissals;
use super::{ConnectionId, Output, Room, StoredReceipt, Trigger};
use crate::game::{Actor, ConnectionState};
use crate::ledger::SessionId;
use crate::protocol::{Code, Notice, Reject, ServerMessage};

impl Room {
    /// The connection has answered a ping, so it has all that was sent before the ping.
    pub(crate) fn pong(&mut self, connection: ConnectionId) {
        if let Some((actor, _)) = self.charge(connection) {
            self.sessions.get_mut(&actor.session_id).snapshot_arrived();
        }
    }

    /// Counts a message. Returns its sender and whether it is within the rate, unless the
    /// connection is gone or has just been closed for flooding.
    pub(crate) fn charge(&mut self, connection: ConnectionId) -> Option<(Actor, bool)> {
        let (actor, charge) = self.links.charge(connection, self.state.now_ms())?;
        if charge != Charge::Flood {
            return Some((actor, charge == Charge::WithinRate));
        }
        let reason = Reject::new(Code::RateLimited, "far too many messages");
        self.disconnect(connection, Some(reason));
        None
    }

    /// Holds the player's place. With a reason the socket is told and closed; without, it is lost.
    pub(crate) fn disconnect(&mut self, connection: ConnectionId, reason: Option<Reject>) {
        let id = match reason {
            Some(reason) => self.close(connection, Some(reason)),
            None => self.unlink(connection),
        };
        if let Some(id) = id.filter(|_| !self.is_closing()) {
            self.set_connection_state(&id, ConnectionState::Reconnecting);
        }
    }

    pub(super) fn dismiss_all(&mut self, dismissals: Dismissals) {
        for (user_id, reason) in dismissals {
            self.seats.vacate_all_of(user_id);
            for id in self.sessions.of_user(user_id).map(Session::id).collect::<Vec<_>>() {
                self.sessions.remember_dismissal(&id, &reason, &self.config);
                self.end_session(&id, Some(reason.clone()));
            }
        }
    }

    pub(super) fn expire_sessions(&mut self) {
        while let Some(session) = self.sessions.pop_expired(self.state.now_ms()) {
            match (session.id(), session.state()) {
                (id, ConnectionState::Reconnecting) => {
                    self.set_connection_state(&id, ConnectionState::Disconnected);
                }
                (id, _) => self.end_session(&id, None),
            }
        }
    }

    pub(super) fn set_connection_state(&mut self, id: &SessionId, state: ConnectionState) {
        if let Some(actor) = self.sessions.set_state(id, state, self.state.now_ms(), &self.config) {
            self.happen(Happening::ConnectionChanged(&actor, state));
            self.save_if_owner_is_gone(&actor);
        }
    }

    pub(super) fn end_session(&mut self, id: &SessionId, reason: Option<Reject>) {
        if let Some(connection) = self.sessions.get(id).and_then(Session::connection) {
            self.close(connection, reason.clone());
        }
        let Some(actor) = self.sessions.remove(id) else { return };
        if !self.sessions.has_user(actor.user_id) {
            self.links
                .followers
                .dismiss(Some(actor.user_id), || reason.clone().unwrap_or_else(not_in_the_room));
        }
        self.happen(Happening::Left(&actor));
        self.save_if_owner_is_gone(&actor);
        let is_present =
            |user_id| user_id == StoredReceipt::ASKER || self.sessions.has_user(user_id);
        self.receipts.thin_out(self.config.max_remembered(), is_present);
        self.phase.session_ended(self.state.now_ms());
    }

    fn save_if_owner_is_gone(&mut self, actor: &Actor) {
        let gone =
            actor.is_owner && !self.sessions.of_user(actor.user_id).any(Session::holds_place);
        if gone && !self.saving.is_failing() {
            self.saving.hurry(self.state.now_ms(), Trigger::Lifecycle);
        }
    }

    /// Sends what the connection is still owed, then `reason`, and has the driver close it.
    pub(super) fn close(
        &mut self,
        connection: ConnectionId,
        reason: Option<Reject>,
    ) -> Option<SessionId> {
        self.release_answers(|waiting| waiting.is_for(connection));
        if self.sending.holds_anything() {
            self.flush();
        }
        let code = reason.as_ref().map(|reason| reason.code);
        if let Some(reason) = reason {
            let error = Notice::error(reason);
            self.links.send(Recipient::Connection(connection), &ServerMessage::Notice(&error));
        }
        let id = self.unlink(connection)?;
        self.links.output(Output::Close(connection, code));
        Some(id)
    }

    fn unlink(&mut self, connection: ConnectionId) -> Option<SessionId> {
        let id = self.links.remove(connection)?.session_id;
        self.sessions.get_mut(&id).unlink();
        self.sending.forget(connection);
        self.jobs.forget(connection);
        self.answers.take(|waiting| waiting.is_for(connection));
        Some(id)
    }
}
