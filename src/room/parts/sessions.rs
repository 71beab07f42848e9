//! A room's sessions, and how they drop and time out.

use std::collections::VecDeque;

use litemap::LiteMap;
use uuid::Uuid;

use super::small_map::insert_sparingly;
use crate::game::{Actor, ConnectionState};
use crate::ledger::{Key, SessionId};
use crate::protocol::{Encoding, Reject};
use crate::room::deadlines::Deadlines;
use crate::room::{Claim, ConnectionId, RoomConfig};

pub(crate) struct Session {
    actor: Actor,
    token: Key,
    state: ConnectionState,
    connection: Option<ConnectionId>,
    encoding: Encoding,
    /// It cannot resume from before this, which is normally the revision of its latest snapshot.
    snapshot_revision: u64,
    /// Whether a client that reports no revision is known to have received that snapshot.
    snapshot_arrived: bool,
}

impl Session {
    pub(crate) fn actor(&self) -> &Actor {
        &self.actor
    }

    pub(crate) fn id(&self) -> SessionId {
        self.actor.session_id.clone()
    }

    pub(crate) fn token(&self) -> &str {
        &self.token
    }

    pub(crate) fn state(&self) -> ConnectionState {
        self.state
    }

    pub(crate) fn connection(&self) -> Option<ConnectionId> {
        self.connection
    }

    pub(crate) fn holds_place(&self) -> bool {
        self.state != ConnectionState::Disconnected
    }

    /// The revision that a client who resumes it is sure to have, if any.
    pub(crate) fn known_revision(
        &self,
        claim: &Claim,
        encoding: Encoding,
        sent: u64,
    ) -> Option<u64> {
        match claim {
            Claim::Token { client_revision, .. } => client_revision.filter(|known| {
                (self.snapshot_revision..=sent).contains(known)
                    && encoding.can_continue(self.encoding)
            }),
            Claim::Seat { .. } => self.snapshot_arrived.then_some(self.snapshot_revision),
        }
    }

    pub(crate) fn snapshot_sent(&mut self, revision: u64, encoding: Encoding) {
        // If this snapshot is lost, a client that is changing its encoding has the same revision
        // but not the handles. Only a later revision proves that it arrived.
        let changes_encoding = !encoding.can_continue(self.encoding);
        self.snapshot_revision = self.snapshot_revision.max(revision + u64::from(changes_encoding));
        self.snapshot_arrived = false;
    }

    pub(crate) fn snapshot_arrived(&mut self) {
        self.snapshot_arrived = true;
    }

    pub(crate) fn link(&mut self, connection: ConnectionId, encoding: Encoding) {
        (self.connection, self.encoding) = (Some(connection), encoding);
    }

    pub(crate) fn unlink(&mut self) {
        self.connection = None;
    }
}

#[derive(Default)]
pub(crate) struct Sessions {
    by_id: LiteMap<SessionId, Session>,
    /// When each session without a connection moves on to its next state.
    expiries: Deadlines<SessionId>,
    /// The tokens of sessions that were sent away, with the reason, which they may not have heard.
    dismissed: VecDeque<(Key, Reject)>,
}

impl Sessions {
    pub(crate) fn is_empty(&self) -> bool {
        self.by_id.is_empty()
    }

    /// How many there are, if all of them are connected.
    pub(crate) fn count_if_all_connected(&self) -> Option<usize> {
        self.expiries.next_ms().is_none().then_some(self.by_id.len())
    }

    pub(crate) fn get(&self, id: &SessionId) -> Option<&Session> {
        self.by_id.get(id)
    }

    pub(crate) fn get_mut(&mut self, id: &SessionId) -> &mut Session {
        self.by_id.get_mut(id).expect("links and expiries belong to sessions")
    }

    pub(crate) fn of_user(&self, user_id: Uuid) -> impl Iterator<Item = &Session> {
        self.by_id.values().filter(move |session| session.actor.user_id == user_id)
    }

    pub(crate) fn has_user(&self, user_id: Uuid) -> bool {
        self.of_user(user_id).next().is_some()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Session> + Clone {
        self.by_id.values()
    }

    /// The session of this user's that `claim` names.
    pub(crate) fn claimed(&self, user_id: Uuid, claim: &Claim) -> Option<&Session> {
        self.of_user(user_id).find(|session| match claim {
            Claim::Token { session_token, .. } => session_token.as_deref() == Some(&session.token),
            Claim::Seat { session_id, .. } => *session_id == session.actor.session_id,
        })
    }

    /// The session to end before this user opens another, to keep theirs and the room's in bounds.
    pub(crate) fn in_the_way_of(&self, user_id: Uuid, config: &RoomConfig) -> Option<SessionId> {
        let session = if self.of_user(user_id).count() >= config.sessions_per_user {
            self.of_user(user_id).min_by_key(|it| (it.connection.is_some(), it.snapshot_revision))
        } else if self.by_id.len() >= config.max_remembered() {
            self.by_id.values().find(|session| !session.holds_place())
        } else {
            None
        };
        session.map(Session::id)
    }

    pub(crate) fn open(&mut self, actor: Actor, token: Key, encoding: Encoding, revision: u64) {
        let session = Session {
            actor,
            token,
            state: ConnectionState::Connected,
            connection: None,
            encoding,
            snapshot_revision: revision,
            snapshot_arrived: false,
        };
        insert_sparingly(&mut self.by_id, session.id(), session);
    }

    /// Returns the session's actor, if that is a change.
    pub(crate) fn set_state(
        &mut self,
        id: &SessionId,
        state: ConnectionState,
        now_ms: u64,
        config: &RoomConfig,
    ) -> Option<Actor> {
        let session = self.by_id.get_mut(id).filter(|it| it.state != state)?;
        session.state = state;
        match state {
            ConnectionState::Connected => self.expiries.cancel(id),
            ConnectionState::Reconnecting => {
                self.expiries.set(id.clone(), now_ms + config.reconnect_window_ms);
            }
            ConnectionState::Disconnected => {
                self.expiries.set(id.clone(), now_ms + config.disconnected_linger_ms);
            }
        }
        Some(session.actor.clone())
    }

    pub(crate) fn remove(&mut self, id: &SessionId) -> Option<Actor> {
        self.expiries.cancel(id);
        self.by_id.remove(id).map(|session| session.actor)
    }

    pub(crate) fn next_expiry_ms(&self) -> Option<u64> {
        self.expiries.next_ms()
    }

    pub(crate) fn pop_expired(&mut self, now_ms: u64) -> Option<&Session> {
        self.by_id.get(&self.expiries.pop_due(now_ms)?)
    }

    pub(crate) fn remember_dismissal(
        &mut self,
        id: &SessionId,
        reason: &Reject,
        config: &RoomConfig,
    ) {
        if self.dismissed.len() >= config.max_remembered() {
            self.dismissed.pop_front();
        }
        self.dismissed.extend(self.by_id.get(id).map(|it| (it.token.clone(), reason.clone())));
    }

    /// Why the session with this token was sent away. Its client is told once.
    pub(crate) fn take_dismissal(&mut self, token: &str) -> Option<Reject> {
        let position = self.dismissed.iter().position(|(dismissed, _)| dismissed == token)?;
        self.dismissed.remove(position).map(|(_, reason)| reason)
    }
}
