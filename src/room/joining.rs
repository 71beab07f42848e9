//! Letting a client in, as a new session or a resumed one.

use uuid::Uuid;

use super::game::Happening;
use super::player::Profile;
use super::sessions::{Link, MAX_REMEMBERED, Session};
use super::{
    Actor, Budget, ConnectionId, ConnectionState, Output, Role, Room, SessionId, seat_expired,
};
use crate::protocol::{Code, Encoding, Patch, Reject, ServerMessage, VERSION, Welcome, colyseus};

const SESSION_ID_CHARS: usize = 9;
const SESSION_TOKEN_CHARS: usize = 24;

/// Who a verified token says that a client is.
#[derive(Clone, Debug)]
pub(crate) struct Identity {
    pub(crate) user_id: Uuid,
    pub(crate) display_name: String,
    /// When the token runs out. A session outlives that, but none can be started.
    pub(crate) expires_ms: u64,
}

pub(crate) struct JoinRequest {
    pub(crate) identity: Identity,
    pub(crate) encoding: Encoding,
    pub(crate) claim: Claim,
}

/// How a client names the session that it wants.
pub(crate) enum Claim {
    /// A token that fits no session of this user starts a new one.
    Token { session_token: Option<String>, client_revision: Option<u64> },
    /// A Colyseus seat. Its client reports no revision, but may still hold an earlier state.
    Seat { session_id: SessionId, keeps_state: bool },
}

impl Room {
    /// Welcomes the client on `connection`, or says why not.
    pub(crate) fn join(
        &mut self,
        connection: ConnectionId,
        join: JoinRequest,
    ) -> Result<(), Reject> {
        let JoinRequest { identity, encoding, claim } = join;
        let user_id = identity.user_id;
        match &claim {
            // A dismissal gives up the seat, and may have come since it was claimed.
            Claim::Seat { session_id, .. } => {
                if !self.seats.vacate(session_id) && !self.sessions.by_id.contains_key(session_id) {
                    return Err(seat_expired());
                }
            }
            Claim::Token { session_token: Some(token), .. } => {
                self.sessions.take_dismissal(token).map_or(Ok(()), Err)?;
            }
            Claim::Token { .. } => {}
        }
        self.check_welcome(user_id)?;
        let resumed = self.sessions.of_user(user_id).find(|session| match &claim {
            Claim::Token { session_token, .. } => session_token.as_deref() == Some(&session.token),
            Claim::Seat { session_id, .. } => *session_id == session.actor.session_id,
        });
        let known_revision = resumed.and_then(|session| match claim {
            Claim::Token { client_revision, .. } => {
                let usable = session.snapshot_revision..=self.sending.sent_revision;
                client_revision.filter(|known| {
                    usable.contains(known) && encoding.can_continue(session.encoding)
                })
            }
            Claim::Seat { .. } => session.snapshot_arrived.then_some(session.snapshot_revision),
        });
        let resumed_id = resumed.map(|session| session.actor.session_id.clone());
        if !resumed.is_some_and(Session::holds_seat) {
            self.find_seat(user_id)?;
        }
        let id = match (resumed_id, &claim) {
            (Some(id), _) => self.resume_session(id),
            (None, Claim::Seat { session_id, .. }) => {
                self.open_session(session_id.clone(), identity, encoding)
            }
            (None, Claim::Token { .. }) => {
                let id = SessionId(self.step.random_text(SESSION_ID_CHARS));
                self.open_session(id, identity, encoding)
            }
        };
        // One of the kind's hooks may have dismissed the newcomer already.
        let actor = self.sessions.by_id.get(&id).map(|session| session.actor.clone());
        let actor = actor.ok_or_else(|| Reject::denied("the room sent you away"))?;

        self.flush();
        if let Claim::Seat { keeps_state, .. } = claim {
            if keeps_state {
                self.prune_kept_state(connection, &actor, known_revision);
            }
            self.welcome(connection, &actor, encoding, None);
            self.outputs.push_back(Output::Ping(connection));
        } else {
            self.welcome(connection, &actor, encoding, known_revision);
        }
        self.link(connection, actor, encoding);
        Ok(())
    }

    pub(super) fn check_welcome(&self, user_id: Uuid) -> Result<(), Reject> {
        match self.closing_reason() {
            Some(reason) => Err(reason.clone()),
            None if user_id == self.step.owner_id => Ok(()),
            None => self.state.game.admit(user_id),
        }
    }

    pub(super) fn find_seat(&mut self, user_id: Uuid) -> Result<(), Reject> {
        let capacity = self.config.capacity;
        if user_id == self.step.owner_id
            || self.sessions.seats_taken() + self.seats.held(self.now_ms()) < capacity
        {
            return Ok(());
        }
        // A guest who reloaded the page may take the seat that is being held for them.
        let held =
            self.sessions.of_user(user_id).find(|it| it.state == ConnectionState::Reconnecting);
        let held = held.map(|session| session.actor.session_id.clone()).ok_or_else(|| {
            Reject::new(Code::RoomFull, format!("the room is full: it holds {capacity} players"))
        })?;
        self.end_session(&held, None);
        Ok(())
    }

    fn open_session(&mut self, id: SessionId, identity: Identity, encoding: Encoding) -> SessionId {
        let Identity { user_id, display_name, .. } = identity;
        self.evict_for(user_id);
        let is_owner = user_id == self.step.owner_id;
        let actor = Actor { user_id, session_id: id.clone(), is_owner };
        let session = Session {
            actor: actor.clone(),
            token: self.step.random_text(SESSION_TOKEN_CHARS),
            state: ConnectionState::Connected,
            connection: None,
            encoding,
            snapshot_revision: self.revision,
            snapshot_arrived: false,
        };
        self.sessions.by_id.insert(id.clone(), session);
        let profile = Profile {
            user_id,
            display_name,
            role: if is_owner { Role::Owner } else { Role::Guest },
            online: true,
            connection_state: ConnectionState::Connected,
            joined_at_ms: self.now_ms(),
        };
        self.happen(Happening::Joined(&actor, profile));
        id
    }

    /// Keeps the sessions of one user, and of the room, within their bounds.
    fn evict_for(&mut self, user_id: Uuid) {
        let sessions = &self.sessions;
        let evicted = if sessions.of_user(user_id).count() >= self.config.sessions_per_user {
            sessions
                .of_user(user_id)
                .min_by_key(|it| (it.connection.is_some(), it.snapshot_revision))
        } else if sessions.len() >= self.config.capacity * MAX_REMEMBERED {
            sessions.by_id.values().find(|session| !session.holds_seat())
        } else {
            None
        };
        if let Some(id) = evicted.map(|session| session.actor.session_id.clone()) {
            let reason =
                Reject::new(Code::SessionReplaced, "you have too many sessions in this room");
            self.end_session(&id, Some(reason));
        }
    }

    fn resume_session(&mut self, id: SessionId) -> SessionId {
        if let Some(old) = self.sessions.by_id.get(&id).and_then(|session| session.connection) {
            let reason =
                Reject::new(Code::SessionReplaced, "another connection resumed this session");
            self.close(old, Some(reason));
        }
        self.set_connection_state(&id, ConnectionState::Connected);
        id
    }

    /// Takes what is gone out of a Colyseus client's state. The rest keeps its objects and its
    /// callbacks, if the client is known to be at `known_revision` or later.
    fn prune_kept_state(
        &mut self,
        connection: ConnectionId,
        actor: &Actor,
        known_revision: Option<u64>,
    ) {
        let (schema, viewer, to) = (&self.blueprint.schema, actor.viewer(), self.revision);
        let nothing = Patch { schema, viewer, from: 0, to, changes: &[] };
        let collections = self.state.collections();
        let frame = match known_revision.and_then(|known| collections.removed_since(known)) {
            Some(changes) => colyseus::removals(Patch { changes: &changes, ..nothing }),
            None => colyseus::clear(nothing),
        };
        self.outputs.push_back(Output::Send(connection, frame.into()));
    }

    fn welcome(
        &mut self,
        connection: ConnectionId,
        actor: &Actor,
        encoding: Encoding,
        known_revision: Option<u64>,
    ) {
        self.refresh_info();
        let session = self.sessions.get_mut(&actor.session_id);
        let collections = self.state.collections();
        let missed =
            known_revision.and_then(|known| Some((known, collections.missed_since(known)?)));
        let welcome = Welcome {
            v: VERSION,
            session_id: &actor.session_id,
            session_token: &session.token,
            epoch: self.epoch,
            revision: missed.as_ref().map_or(self.revision, |(known, _)| *known),
            server_time_ms: self.step.now_ms,
        };
        let (schema, viewer, to) = (&self.blueprint.schema, actor.viewer(), self.revision);
        let mut send =
            |message| self.outputs.push_back(Output::Send(connection, encoding.encode(&message)));
        let snapshot;
        if let Some((from, changes)) = &missed {
            send(ServerMessage::Welcome(welcome, None));
            if *from < to {
                send(ServerMessage::Patch(Patch { schema, viewer, from: *from, to, changes }));
            }
        } else {
            snapshot = collections.snapshot();
            send(ServerMessage::Welcome(
                welcome,
                Some(Patch { schema, viewer, from: 0, to, changes: &snapshot }),
            ));
            // If this snapshot is lost, a client that is changing its encoding has the same
            // revision but not the handles. Only a later revision proves that it arrived.
            let changes_encoding = !encoding.can_continue(session.encoding);
            session.snapshot_revision =
                session.snapshot_revision.max(to + u64::from(changes_encoding));
            session.snapshot_arrived = false;
        }
    }

    fn link(&mut self, connection: ConnectionId, actor: Actor, encoding: Encoding) {
        if self.sessions.links.is_empty() {
            self.sending.last_heartbeat_ms = self.now_ms();
        }
        let session = self.sessions.get_mut(&actor.session_id);
        (session.connection, session.encoding) = (Some(connection), encoding);
        let messages =
            Budget::per_second(self.config.messages_per_second, self.config.message_burst);
        let logged_rejections = self.config.rejection_log_budget(1);
        let link = Link { actor, encoding, messages, excess: messages, logged_rejections };
        self.sessions.links.insert(connection, link);
    }
}
