//! The way of a client's message: rate limit, receipt, permission, rule, answer.

use super::permit::Storage;
use super::receipts::fingerprint;
use super::sending::Recipient;
use super::steps::{Cause, Dismissals};
use super::{Actor, ConnectionId, Outcome, Output, Reply, Room, StoredReceipt, Trigger};
use crate::protocol::{
    Ack, ClientMessage, Code, Notice, Refused, Reject, Request, ServerMessage, Via, excerpt,
};

const GENERATED_REQ_ID_CHARS: usize = 16;

/// What the sender of a message is waiting for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Awaits {
    Answer,
    Nothing,
}

/// An answer that waits until `revision` is committed, or until its deadline.
pub(super) struct AwaitingCommit {
    pub(super) revision: u64,
    pub(super) deadline_ms: u64,
    pub(super) answer: Answer,
}

impl AwaitingCommit {
    pub(super) fn is_for(&self, wanted: ConnectionId) -> bool {
        matches!(self.answer, Answer::Ack { connection, .. } if connection == wanted)
    }
}

pub(super) enum Answer {
    Ack { connection: ConnectionId, via: Via, req_id: String, reply: Reply },
    Grant { ticket: u64, applied: bool },
}

struct Accepted {
    outcome: Outcome,
    storage: Storage,
    revision: u64,
    reply: Reply,
}

impl Room {
    pub(crate) fn receive(
        &mut self,
        connection: ConnectionId,
        message: Result<ClientMessage, Refused>,
    ) -> Awaits {
        let awaits = match message {
            Ok(ClientMessage::Action(Request {
                req_id: None,
                via: Via::Native | Via::Send,
                ..
            })) => Awaits::Nothing,
            _ => Awaits::Answer,
        };
        self.handle(connection, message);
        awaits
    }

    fn handle(&mut self, connection: ConnectionId, message: Result<ClientMessage, Refused>) {
        // A closing room applies nothing more. Its clients send it again when they are back.
        if self.is_closing() {
            return;
        }
        let Some((actor, within_rate)) = self.charge(connection) else { return };
        let too_fast = || Reject::new(Code::RateLimited, "too many messages; slow down");
        let refused = match message {
            Ok(ClientMessage::Leave) => return self.leave(connection),
            Ok(ClientMessage::Action(request)) if within_rate => {
                return self.request(connection, &actor, request);
            }
            Ok(ClientMessage::Ping { client_time_ms }) if within_rate => {
                let pong = Notice::Pong { client_time_ms, server_time_ms: self.now_ms() };
                return self.send(connection, &ServerMessage::Notice(&pong));
            }
            Ok(ClientMessage::Action(request)) => Refused::of(request, too_fast()),
            Ok(ClientMessage::Ping { .. }) => Refused::anonymous(too_fast()),
            Ok(ClientMessage::Join(_)) => {
                Refused::anonymous(Reject::bad_request("this socket has already joined"))
            }
            Err(refused) => refused,
        };
        self.reject(connection, refused);
    }

    fn request(&mut self, connection: ConnectionId, actor: &Actor, mut request: Request) {
        let wants_ack = request.req_id.is_some() || matches!(request.via, Via::Request(_));
        let outcome = match self.action_index(&request.action) {
            Some(index) => self.apply(actor, index, &mut request).map(|applied| (index, applied)),
            None => Err(Reject::bad_request(format!(
                "unknown action `{}`",
                excerpt(&request.action, 64)
            ))),
        };
        let Request { via, req_id, action, .. } = request;
        match outcome {
            Err(reject) => {
                self.reject(connection, Refused { via, req_id, action: Some(action), reject })
            }
            Ok((index, (accepted, dismissals))) => {
                self.outputs.push_back(Output::Count(Some(index), accepted.outcome));
                if let Some(req_id) = req_id.filter(|_| wants_ack) {
                    self.acknowledge(connection, via, req_id, accepted);
                }
                self.dismiss_all(dismissals);
            }
        }
    }

    fn action_index(&self, action: &str) -> Option<usize> {
        self.blueprint.action_names().position(|name| name == action)
    }

    fn apply(
        &mut self,
        actor: &Actor,
        index: usize,
        request: &mut Request,
    ) -> Result<(Accepted, Dismissals), Reject> {
        let (action, storage) = self.blueprint.actions[index];
        // A Colyseus app need not know of request IDs, so it gets one wherever one is needed.
        if matches!(
            (request.via, storage),
            (Via::Request(_), _) | (Via::Send, Storage::Debounced | Storage::Critical)
        ) {
            request
                .req_id
                .get_or_insert_with(|| self.step.random_text(GENERATED_REQ_ID_CHARS).into());
        }
        let identity = request.req_id.as_ref().map(|id| (id, fingerprint(action, &request.args)));
        if let Some((req_id, fingerprint)) = identity
            && let Some(first) = self.repeat_of(actor, req_id, fingerprint, storage)?
        {
            return Ok((first, Vec::new()));
        }
        if !self.state.game.allows(index, actor) {
            return Err(Reject::denied(format!("you may not {action} in this room")));
        }
        let (reason, user_id) = (action, Some(actor.user_id));
        let cause = match storage {
            Storage::Never => Cause::Unstored(action),
            Storage::Debounced => Cause::Stored { reason, user_id, trigger: Trigger::Debounce },
            Storage::Critical => Cause::Stored { reason, user_id, trigger: Trigger::Critical },
        };
        if storage != Storage::Never {
            self.check_storable(actor, request)?;
        }

        let outcome = self.run_rule(actor, request);
        let outcome = outcome.and_then(|reply| self.check_finite(action).map(|()| reply));
        let reply = outcome.inspect_err(|_| self.roll_back())?;
        let dismissals = self.commit(cause);
        if let Some((req_id, fingerprint)) = identity {
            let receipt = StoredReceipt {
                revision: self.revision,
                at_ms: self.now_ms(),
                user_id: actor.user_id,
                req_id: req_id.clone(),
                fingerprint,
                result: reply.0.as_ref().map(ToString::to_string),
            };
            match storage {
                Storage::Never => self.unstored_receipts.add(&receipt, u64::MAX),
                _ => self.store_receipt(receipt),
            }
        }
        let outcome = Outcome::Accepted;
        Ok((Accepted { outcome, storage, revision: self.revision, reply }, dismissals))
    }

    fn repeat_of(
        &self,
        actor: &Actor,
        req_id: &str,
        fingerprint: i64,
        storage: Storage,
    ) -> Result<Option<Accepted>, Reject> {
        let stored = self.stored_receipts.find(actor.user_id, req_id);
        match stored.or_else(|| self.unstored_receipts.find(actor.user_id, req_id)) {
            Some(first) if first.fingerprint != fingerprint => {
                Err(Reject::bad_request("this `req_id` was already used for a different request"))
            }
            first => Ok(first.map(|first| Accepted {
                outcome: Outcome::Duplicate,
                storage,
                revision: first.revision,
                reply: Reply(first.result()),
            })),
        }
    }

    fn check_storable(&mut self, actor: &Actor, request: &Request) -> Result<(), Reject> {
        if request.req_id.is_none() {
            return Err(Reject::bad_request(format!("{} needs a `req_id`", request.action)));
        }
        self.check_backlog()?;
        if !actor.is_owner && !self.stored_receipts.make_room(actor.user_id, self.step.now_ms) {
            let message = "too many different guests have changed this room today";
            return Err(Reject::new(Code::RateLimited, message));
        }
        Ok(())
    }

    fn run_rule(&mut self, actor: &Actor, request: &Request) -> Result<Reply, Reject> {
        let game = &mut self.state.game;
        let Some(expected) = request.expected_revision else {
            return game.act(&mut self.step, actor, &request.action, &request.args);
        };
        game.expect_revision(expected);
        let outcome = game.act(&mut self.step, actor, &request.action, &request.args);
        if game.touched_newer() {
            let message = format!("what this action touches has changed since revision {expected}");
            return Err(Reject::new(Code::StaleRevision, message));
        }
        outcome
    }

    fn acknowledge(
        &mut self,
        connection: ConnectionId,
        via: Via,
        req_id: String,
        accepted: Accepted,
    ) {
        let Accepted { storage, revision, reply, .. } = accepted;
        if storage == Storage::Never {
            let ack = self.ack(via, req_id, revision, false, reply);
            return self.send_after_patch(Recipient::Connection(connection), ack);
        }
        let answer = Answer::Ack { connection, via, req_id, reply };
        match storage {
            Storage::Critical => self.answer_after_commit(revision, answer),
            _ => self.answer(revision, answer),
        }
    }

    pub(super) fn answer_after_commit(&mut self, revision: u64, answer: Answer) {
        if revision <= self.saving.persisted_revision || self.saving.is_failing() {
            return self.answer(revision, answer);
        }
        let deadline_ms = self.now_ms() + self.config.ack_timeout_ms;
        self.awaiting_commit.push_back(AwaitingCommit { revision, deadline_ms, answer });
    }

    /// Sends the answers that `ready` picks, as things stand.
    pub(super) fn release_answers(&mut self, ready: impl Fn(&AwaitingCommit) -> bool) {
        for waiting in std::mem::take(&mut self.awaiting_commit) {
            if ready(&waiting) {
                self.answer(waiting.revision, waiting.answer);
            } else {
                self.awaiting_commit.push_back(waiting);
            }
        }
    }

    fn answer(&mut self, revision: u64, answer: Answer) {
        match answer {
            Answer::Ack { connection, via, req_id, reply } => {
                // Stored actions are few, so theirs need not wait out the flush interval.
                self.flush_through(revision);
                let ack = self.ack(via, req_id, revision, true, reply);
                self.send(connection, &ServerMessage::Notice(&ack));
            }
            Answer::Grant { ticket, applied } => {
                let outcome = if revision <= self.saving.persisted_revision {
                    Ok(applied)
                } else {
                    let message = "the grant is not committed yet; call again with the same ID";
                    Err(Reject::new(Code::PersistenceUnavailable, message))
                };
                self.outputs.push_back(Output::Granted(ticket, outcome));
            }
        }
    }

    fn ack(&self, via: Via, req_id: String, revision: u64, stored: bool, reply: Reply) -> Notice {
        let durable = stored && revision <= self.saving.persisted_revision;
        let server_time_ms = self.now_ms();
        Notice::Ack(Ack { via, req_id, revision, stored, durable, server_time_ms, result: reply.0 })
    }

    fn reject(&mut self, connection: ConnectionId, refused: Refused) {
        let Refused { via, req_id, action, reject } = refused;
        let action = action.unwrap_or_default();
        self.outputs.push_back(Output::Count(self.action_index(&action), Outcome::Rejected));
        self.record_rejection(connection, &action, &reject);
        let Reject { code, message } = reject;
        let notice = Notice::Reject { via, req_id, code, message, revision: self.revision };
        self.send_after_patch(Recipient::Connection(connection), notice);
    }
}
