//! Letting a client in, as a new session or a resumed one.

use std::sync::Arc;

use super::parts::{Session, State};
use super::steps::Cause;
use super::{Applicant, Claim, ConnectionId, JoinRequest, Order, Output, Room, seat_expired};
use crate::game::{Actor, ConnectionState, FinishedJob, JobResult};
use crate::ledger::SessionId;
use crate::protocol::{Code, Encoding, Patch, Reject, ServerMessage, VERSION, Welcome};

const SESSION_ID_CHARS: usize = 9;
const SESSION_TOKEN_CHARS: usize = 24;

/// A job that a join must wait for.
pub(crate) struct JoinJob {
    pub(crate) order: Order,
    session_id: SessionId,
}

impl JoinJob {
    /// Makes the request ready for [`Room::join`].
    pub(crate) fn finish(self, request: &mut JoinRequest, result: JobResult) {
        let Self { order, session_id } = self;
        request.applicant.job =
            Some(Arc::new(FinishedJob { session_id, input: order.input, result }));
    }
}

impl Room {
    /// The job to run before [`join`](Self::join), if any. The driver keeps the client meanwhile.
    pub(crate) fn job_before(&mut self, join: &JoinRequest) -> Result<Option<JoinJob>, Reject> {
        let JoinRequest { applicant, claim, .. } = join;
        let user_id = applicant.identity.user_id;
        let is_due = self.state.blueprint().has_join_job && applicant.job.is_none();
        if !is_due || self.sessions.claimed(user_id, claim).is_some() {
            return Ok(None);
        }
        self.check_welcome(user_id)?;
        let (session_id, applicant) = match claim {
            Claim::Seat { session_id, .. } => {
                let holder = self.seats.holder(session_id).ok_or_else(seat_expired)?;
                (session_id.clone(), holder.clone())
            }
            Claim::Token { .. } => match self.own_seat(applicant) {
                Some((id, holder)) => (id.clone(), holder.clone()),
                None => {
                    self.find_place(user_id)?;
                    (SessionId(self.state.random_text(SESSION_ID_CHARS)), applicant.clone())
                }
            },
        };
        let wish = self.ask_the_rules(&session_id, &applicant, State::screen)?;
        let order = Order::new(&wish.expect("the dry run of such a hook starts its job"), 1);
        self.seats.prolong(&session_id, order.timeout_ms);
        Ok(Some(JoinJob { order, session_id }))
    }

    /// Welcomes the client on `connection`, or says why not.
    pub(crate) fn join(
        &mut self,
        connection: ConnectionId,
        join: JoinRequest,
    ) -> Result<(), Reject> {
        let JoinRequest { applicant, encoding, claim } = join;
        let seat = self.own_seat(&applicant).map(|(id, _)| id.clone());
        let seated = self.redeem(&claim)?.or_else(|| self.seats.vacate(seat.as_ref()?));
        let (had_seat, job) = (seated.is_some(), applicant.job.clone());
        let applicant = Applicant { job, ..seated.unwrap_or(applicant) };
        let user_id = applicant.identity.user_id;
        self.check_welcome(user_id)?;
        let resumed = self.sessions.claimed(user_id, &claim);
        let sent_revision = self.sending.sent_revision();
        let known_revision =
            resumed.and_then(|it| it.known_revision(&claim, encoding, sent_revision));
        let resumed_id = resumed.map(Session::id);
        if let Some(old) = self.place_connection(user_id, resumed, had_seat)?.map(Session::id) {
            let reason =
                Reject::new(Code::SessionReplaced, "your newer session took this one's place");
            self.end_session(&old, Some(reason));
        }
        let id = match (resumed_id, &claim) {
            (Some(id), _) => self.resume_session(id),
            (None, Claim::Seat { session_id, .. }) => {
                self.open_session(session_id.clone(), &applicant, encoding)?
            }
            (None, Claim::Token { .. }) => {
                let promised = seat.or(applicant.job.as_ref().map(|job| job.session_id.clone()));
                let id =
                    promised.unwrap_or_else(|| SessionId(self.state.random_text(SESSION_ID_CHARS)));
                self.open_session(id, &applicant, encoding)?
            }
        };
        // One of the kind's hooks may have dismissed the newcomer already.
        let actor = self.sessions.get(&id).map(|session| session.actor().clone());
        let actor = actor.ok_or_else(|| Reject::denied("the room sent you away"))?;

        self.flush();
        if let Claim::Seat { keeps_state, .. } = claim {
            if keeps_state {
                self.prune_kept_state(connection, &actor, encoding, known_revision);
            }
            self.welcome(connection, &actor, encoding, None);
            self.links.output(Output::Ping(connection));
        } else {
            self.welcome(connection, &actor, encoding, known_revision);
        }
        if !self.links.has_audience() {
            self.sending.restart_heartbeats(self.state.now_ms());
        }
        self.sessions.get_mut(&id).link(connection, encoding);
        self.links.add(connection, actor, encoding, &self.config);
        Ok(())
    }

    /// The seat that a native client names, if it is theirs. Otherwise they join as anyone would.
    fn own_seat<'a>(&'a self, applicant: &'a Applicant) -> Option<(&'a SessionId, &'a Applicant)> {
        let (id, user_id) = (applicant.seat.as_ref()?, applicant.identity.user_id);
        let is_held = self.seats.held(self.state.now_ms()).any(|seat| seat == (id, user_id));
        let is_unused = is_held && self.sessions.get(id).is_none();
        Some((id, self.seats.holder(id).filter(|_| is_unused)?))
    }

    /// Returns whom the claimed seat was held for. Refuses a claim that a dismissal has overtaken.
    fn redeem(&mut self, claim: &Claim) -> Result<Option<Applicant>, Reject> {
        match claim {
            Claim::Seat { session_id, .. } => match self.seats.vacate(session_id) {
                None if self.sessions.get(session_id).is_none() => Err(seat_expired()),
                seated => Ok(seated),
            },
            Claim::Token { session_token, .. } => {
                let token = session_token.as_deref();
                token.and_then(|token| self.sessions.take_dismissal(token)).map_or(Ok(None), Err)
            }
        }
    }

    fn open_session(
        &mut self,
        id: SessionId,
        applicant: &Applicant,
        encoding: Encoding,
    ) -> Result<SessionId, Reject> {
        let user_id = applicant.identity.user_id;
        if let Some(oldest) = self.sessions.in_the_way_of(user_id, &self.config) {
            let reason =
                Reject::new(Code::SessionReplaced, "you have too many sessions in this room");
            self.end_session(&oldest, Some(reason));
        }
        // Making way may have run a hook that ended the room.
        self.phase.check_open()?;
        let lacks_job = self.state.blueprint().has_join_job && applicant.job.is_none();
        assert!(!lacks_job, "the driver must call `job_before`");
        let actor = self.ask_the_rules(&id, applicant, State::join)?;
        let token = self.state.random_text(SESSION_TOKEN_CHARS);
        self.sessions.open(actor, token, encoding, self.state.revision());
        self.finish_step(Cause::Server("SERVER"));
        Ok(id)
    }

    fn resume_session(&mut self, id: SessionId) -> SessionId {
        if let Some(old) = self.sessions.get(&id).and_then(Session::connection) {
            let reason =
                Reject::new(Code::SessionReplaced, "another connection resumed this session");
            self.close(old, Some(reason));
        }
        self.set_connection_state(&id, ConnectionState::Connected);
        id
    }

    /// Takes what is gone out of the state of a client that lays a snapshot over what it has. The
    /// rest keeps its objects and its callbacks, if the client is at `known_revision` or later.
    fn prune_kept_state(
        &mut self,
        connection: ConnectionId,
        actor: &Actor,
        encoding: Encoding,
        known_revision: Option<u64>,
    ) {
        let (viewer, to) = (actor.viewer(), self.state.revision());
        let (schema, collections) = self.state.visible();
        let removed = known_revision.and_then(|known| collections.removed_since(known));
        let patch =
            Patch { schema, viewer, from: 0, to, changes: removed.as_deref().unwrap_or(&[]) };
        self.links.output(Output::Send(connection, encoding.prune(patch, removed.is_none())));
    }

    fn welcome(
        &mut self,
        connection: ConnectionId,
        actor: &Actor,
        encoding: Encoding,
        known_revision: Option<u64>,
    ) {
        self.state.refresh_info(self.saving.persisted_revision());
        let (epoch, to, now_ms) = (self.state.epoch(), self.state.revision(), self.state.now_ms());
        let session = self.sessions.get_mut(&actor.session_id);
        let (schema, collections) = self.state.visible();
        let missed =
            known_revision.and_then(|known| Some((known, collections.missed_since(known)?)));
        let welcome = Welcome {
            v: VERSION,
            session_id: &actor.session_id,
            session_token: session.token(),
            epoch,
            revision: missed.as_ref().map_or(to, |(known, _)| *known),
            server_time_ms: now_ms,
            max_message_bytes: self.config.message_bytes,
        };
        let viewer = actor.viewer();
        let mut send =
            |message| self.links.output(Output::Send(connection, encoding.encode(&message)));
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
            session.snapshot_sent(to, encoding);
        }
    }
}
