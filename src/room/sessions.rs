//! A room's sessions, and how they drop, time out and end.

use std::collections::{BTreeMap, VecDeque};

use uuid::Uuid;

use super::deadlines::Deadlines;
use super::game::Happening;
use super::steps::Dismissals;
use super::{Actor, Budget, ConnectionId, ConnectionState, Output, Room, SessionId, Trigger};
use crate::ledger::Key;
use crate::protocol::{Code, Encoding, Notice, Reject, ServerMessage};

/// Bounds what a stream of short visits leaves behind, in multiples of the capacity.
pub(super) const MAX_REMEMBERED: usize = 2;

pub(super) struct Session {
    pub(super) actor: Actor,
    pub(super) token: Key,
    pub(super) state: ConnectionState,
    pub(super) connection: Option<ConnectionId>,
    pub(super) encoding: Encoding,
    /// It cannot resume from before this, which is normally the revision of its latest snapshot.
    pub(super) snapshot_revision: u64,
    /// Whether a Colyseus client is known to have received that snapshot.
    pub(super) snapshot_arrived: bool,
}

/// An open connection to a session.
pub(super) struct Link {
    pub(super) actor: Actor,
    pub(super) encoding: Encoding,
    pub(super) messages: Budget,
    /// Spent by messages over the rate. A client that exhausts this too is sent away.
    pub(super) excess: Budget,
    pub(super) logged_rejections: Budget,
}

#[derive(Default)]
pub(super) struct Sessions {
    pub(super) by_id: BTreeMap<SessionId, Session>,
    pub(super) links: BTreeMap<ConnectionId, Link>,
    /// When each session without a connection moves on to its next state.
    pub(super) expiries: Deadlines<SessionId>,
    /// The tokens of sessions that were sent away, with the reason, which they may not have heard.
    dismissed: VecDeque<(Key, Reject)>,
}

impl Sessions {
    pub(super) fn len(&self) -> usize {
        self.by_id.len()
    }

    pub(super) fn of_user(&self, user_id: Uuid) -> impl Iterator<Item = &Session> {
        self.by_id.values().filter(move |session| session.actor.user_id == user_id)
    }

    pub(super) fn has_user(&self, user_id: Uuid) -> bool {
        self.of_user(user_id).next().is_some()
    }

    pub(super) fn seats_taken(&self) -> usize {
        self.by_id.values().filter(|session| session.holds_seat()).count()
    }

    /// Why the session with this token was sent away. Its client is told once.
    pub(super) fn take_dismissal(&mut self, token: &str) -> Option<Reject> {
        let position = self.dismissed.iter().position(|(dismissed, _)| dismissed == token)?;
        self.dismissed.remove(position).map(|(_, reason)| reason)
    }

    pub(super) fn get_mut(&mut self, id: &SessionId) -> &mut Session {
        self.by_id.get_mut(id).expect("links and expiries belong to sessions")
    }
}

impl Session {
    pub(super) fn holds_seat(&self) -> bool {
        self.state != ConnectionState::Disconnected
    }
}

impl Room {
    /// The connection has answered a ping, so it has all that was sent before the ping.
    pub(crate) fn pong(&mut self, connection: ConnectionId) {
        if let Some((actor, _)) = self.charge(connection) {
            self.sessions.get_mut(&actor.session_id).snapshot_arrived = true;
        }
    }

    /// Counts a message. Returns its sender and whether it is within the rate, unless the
    /// connection is gone or has just been closed for flooding.
    pub(crate) fn charge(&mut self, connection: ConnectionId) -> Option<(Actor, bool)> {
        let link = self.sessions.links.get_mut(&connection)?;
        let within_rate = link.messages.try_spend(self.step.now_ms);
        if within_rate || link.excess.try_spend(self.step.now_ms) {
            return Some((link.actor.clone(), within_rate));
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

    pub(super) fn leave(&mut self, connection: ConnectionId) {
        if let Some(link) = self.sessions.links.get(&connection) {
            self.end_session(&link.actor.session_id.clone(), None);
        }
    }

    pub(super) fn dismiss_all(&mut self, dismissals: Dismissals) {
        for (user_id, reason) in dismissals {
            self.seats.vacate_all_of(user_id);
            let sessions = self.sessions.of_user(user_id);
            let sessions = sessions.map(|it| (it.actor.session_id.clone(), it.token.clone()));
            for (id, token) in sessions.collect::<Vec<_>>() {
                if self.sessions.dismissed.len() >= self.config.capacity * MAX_REMEMBERED {
                    self.sessions.dismissed.pop_front();
                }
                self.sessions.dismissed.push_back((token, reason.clone()));
                self.end_session(&id, Some(reason.clone()));
            }
        }
    }

    pub(super) fn expire_sessions(&mut self) {
        while let Some(id) = self.sessions.expiries.pop_due(self.step.now_ms) {
            match self.sessions.get_mut(&id).state {
                ConnectionState::Reconnecting => {
                    self.set_connection_state(&id, ConnectionState::Disconnected);
                }
                _ => self.end_session(&id, None),
            }
        }
    }

    pub(super) fn set_connection_state(&mut self, id: &SessionId, state: ConnectionState) {
        let Some(session) = self.sessions.by_id.get_mut(id).filter(|it| it.state != state) else {
            return;
        };
        session.state = state;
        let actor = session.actor.clone();
        let (expiries, now_ms) = (&mut self.sessions.expiries, self.step.now_ms);
        match state {
            ConnectionState::Connected => expiries.cancel(id),
            ConnectionState::Reconnecting => {
                expiries.set(id.clone(), now_ms + self.config.reconnect_window_ms);
            }
            ConnectionState::Disconnected => {
                expiries.set(id.clone(), now_ms + self.config.disconnected_linger_ms);
            }
        }
        self.happen(Happening::ConnectionChanged(&actor, state));
        self.save_if_owner_is_gone(&actor);
    }

    pub(super) fn end_session(&mut self, id: &SessionId, reason: Option<Reject>) {
        if let Some(connection) = self.sessions.by_id.get(id).and_then(|it| it.connection) {
            self.close(connection, reason);
        }
        let Some(Session { actor, .. }) = self.sessions.by_id.remove(id) else { return };
        self.sessions.expiries.cancel(id);
        self.happen(Happening::Left(&actor));
        self.save_if_owner_is_gone(&actor);
        let present = |user_id| self.sessions.has_user(user_id);
        self.unstored_receipts.thin_out(self.config.capacity * MAX_REMEMBERED, present);
        self.keep_loaded_from(self.now_ms());
    }

    fn save_if_owner_is_gone(&mut self, actor: &Actor) {
        let gone = actor.is_owner && !self.sessions.of_user(actor.user_id).any(Session::holds_seat);
        if gone && !self.saving.is_failing() {
            self.saving.hurry(self.step.now_ms, Trigger::Lifecycle);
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
            self.send(connection, &ServerMessage::Notice(&Notice::error(reason)));
        }
        let id = self.unlink(connection)?;
        self.outputs.push_back(Output::Close(connection, code));
        Some(id)
    }

    fn unlink(&mut self, connection: ConnectionId) -> Option<SessionId> {
        let id = self.sessions.links.remove(&connection)?.actor.session_id;
        self.sessions.get_mut(&id).connection = None;
        self.sending.forget(connection);
        self.awaiting_commit.retain(|waiting| !waiting.is_for(connection));
        Some(id)
    }
}
