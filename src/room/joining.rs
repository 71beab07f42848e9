//! Letting a client in, as a new session or a resumed one.

use uuid::Uuid;

use super::game::Happening;
use super::player::Profile;
use super::sessions::{Link, MAX_REMEMBERED, Session};
use super::{Actor, Budget, ConnectionId, ConnectionState, Output, Role, Room, SessionId};
use crate::protocol::{Code, Encoding, Patch, Reject, ServerMessage, VERSION, Welcome};

const SESSION_ID_CHARS: usize = 9;
const SESSION_TOKEN_CHARS: usize = 24;

/// Who a verified token says that a client is.
#[derive(Clone, Debug)]
pub(crate) struct Identity {
    pub(crate) user_id: Uuid,
    pub(crate) display_name: String,
}

pub(crate) struct JoinRequest {
    pub(crate) identity: Identity,
    pub(crate) encoding: Encoding,
    pub(crate) session_token: Option<String>,
    pub(crate) client_revision: Option<u64>,
}

impl Room {
    /// Welcomes the client on `connection`, or says why not.
    pub(crate) fn join(
        &mut self,
        connection: ConnectionId,
        join: JoinRequest,
    ) -> Result<(), Reject> {
        if let Some(reason) = self.closing_reason() {
            return Err(reason.clone());
        }
        let JoinRequest { identity, encoding, session_token, client_revision } = join;
        let user_id = identity.user_id;
        if user_id != self.step.owner_id {
            self.state.game.admit(user_id)?;
        }
        let resumed =
            self.sessions.of_user(user_id).find(|it| session_token.as_deref() == Some(&it.token));
        let (id, known_revision) = if let Some(session) = resumed {
            let (id, had_seat) = (session.actor.session_id.clone(), session.holds_seat());
            let usable = session.snapshot_revision..=self.sending.sent_revision;
            let known_revision = client_revision
                .filter(|known| usable.contains(known) && encoding.can_continue(session.encoding));
            if !had_seat {
                self.find_seat(user_id)?;
            }
            self.resume_session(&id);
            (id, known_revision)
        } else {
            self.find_seat(user_id)?;
            (self.open_session(identity, encoding), None)
        };
        self.flush();
        self.welcome(connection, &id, encoding, known_revision)
    }

    fn find_seat(&mut self, user_id: Uuid) -> Result<(), Reject> {
        let capacity = self.config.capacity;
        if user_id == self.step.owner_id || self.sessions.seats_taken() < capacity {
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

    fn open_session(&mut self, identity: Identity, encoding: Encoding) -> SessionId {
        let Identity { user_id, display_name } = identity;
        self.evict_for(user_id);
        let id = SessionId(self.step.random_text(SESSION_ID_CHARS));
        let is_owner = user_id == self.step.owner_id;
        let actor = Actor { user_id, session_id: id.clone(), is_owner };
        let session = Session {
            actor: actor.clone(),
            token: self.step.random_text(SESSION_TOKEN_CHARS),
            state: ConnectionState::Connected,
            connection: None,
            encoding,
            snapshot_revision: self.revision,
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

    fn resume_session(&mut self, id: &SessionId) {
        if let Some(old) = self.sessions.by_id.get(id).and_then(|session| session.connection) {
            let reason =
                Reject::new(Code::SessionReplaced, "another connection resumed this session");
            self.close(old, Some(reason));
        }
        self.set_connection_state(id, ConnectionState::Connected);
    }

    fn welcome(
        &mut self,
        connection: ConnectionId,
        id: &SessionId,
        encoding: Encoding,
        known_revision: Option<u64>,
    ) -> Result<(), Reject> {
        self.refresh_info();
        if self.sessions.links.is_empty() {
            self.sending.last_heartbeat_ms = self.now_ms();
        }
        // One of the kind's hooks may have dismissed the newcomer already.
        let session = self.sessions.by_id.get_mut(id);
        let session = session.ok_or_else(|| Reject::denied("the room sent you away"))?;
        let collections = self.state.collections();
        let missed =
            known_revision.and_then(|known| Some((known, collections.missed_since(known)?)));
        let welcome = Welcome {
            v: VERSION,
            session_id: id,
            session_token: &session.token,
            epoch: self.epoch,
            revision: missed.as_ref().map_or(self.revision, |(known, _)| *known),
            server_time_ms: self.step.now_ms,
        };
        let (schema, viewer, to) = (&self.blueprint.schema, session.actor.viewer(), self.revision);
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
            let state = Patch { schema, viewer, from: 0, to, changes: &snapshot };
            send(ServerMessage::Welcome(welcome, Some(state)));
            session.snapshot_revision = to;
        }

        (session.connection, session.encoding) = (Some(connection), encoding);
        let config = &self.config;
        let messages = Budget::per_second(config.messages_per_second, config.message_burst);
        let logged_rejections = config.rejection_log_budget(1);
        let actor = session.actor.clone();
        let link = Link { actor, encoding, messages, excess: messages, logged_rejections };
        self.sessions.links.insert(connection, link);
        Ok(())
    }
}
