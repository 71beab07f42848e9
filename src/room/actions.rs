//! The way of a client's message: rate limit, receipt, permission, rule, answer.

use super::parts::{Answer, Recipient, fingerprint};
use super::steps::{Cause, Dismissals};
use super::{ConnectionId, Outcome, Output, Rejection, Room, StoredReceipt, Trigger};
use crate::game::{Actor, Reply, Storage};
use crate::protocol::{
    ClientMessage, Code, Notice, Refused, Reject, Request, ServerMessage, Via, excerpt,
};

const GENERATED_REQ_ID_CHARS: usize = 16;

/// What the sender of a message is waiting for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Awaits {
    Answer,
    Nothing,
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
            Ok(ClientMessage::Leave) => return self.end_session(&actor.session_id, None),
            Ok(ClientMessage::Action(request)) if within_rate => {
                return self.request(connection, &actor, request);
            }
            Ok(ClientMessage::Ping { client_time_ms }) if within_rate => {
                let pong = Notice::Pong { client_time_ms, server_time_ms: self.state.now_ms() };
                return self
                    .links
                    .send(Recipient::Connection(connection), &ServerMessage::Notice(&pong));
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
        let outcome = match self.state.blueprint().action_index(&request.action) {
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
                self.links.output(Output::Count(Some(index), accepted.outcome));
                if let Some(req_id) = req_id.filter(|_| wants_ack) {
                    self.acknowledge(connection, via, req_id, accepted);
                }
                self.dismiss_all(dismissals);
            }
        }
    }

    fn apply(
        &mut self,
        actor: &Actor,
        index: usize,
        request: &mut Request,
    ) -> Result<(Accepted, Dismissals), Reject> {
        let (action, storage) = self.state.blueprint().actions[index];
        // A Colyseus app need not know of request IDs, so it gets one wherever one is needed.
        if matches!(
            (request.via, storage),
            (Via::Request(_), _) | (Via::Send, Storage::Debounced | Storage::Critical)
        ) {
            request
                .req_id
                .get_or_insert_with(|| self.state.random_text(GENERATED_REQ_ID_CHARS).into());
        }
        let identity = request.req_id.as_ref().map(|id| (id, fingerprint(action, &request.args)));
        if let Some((req_id, fingerprint)) = identity
            && let Some(first) = self.receipts.repeat_of(actor.user_id, req_id, fingerprint)?
        {
            let (revision, reply) = (first.revision, Reply(first.result()));
            return Ok((
                Accepted { outcome: Outcome::Duplicate, storage, revision, reply },
                Vec::new(),
            ));
        }
        if !self.state.game().allows(index, actor) {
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

        let reply = self.state.act(actor, action, request)?;
        let dismissals = self.commit(cause).dismissals;
        if let Some((req_id, fingerprint)) = identity {
            let receipt = StoredReceipt {
                revision: self.state.revision(),
                at_ms: self.state.now_ms(),
                user_id: actor.user_id,
                req_id: req_id.clone(),
                fingerprint,
                result: reply.0.as_ref().map(ToString::to_string),
            };
            match storage {
                Storage::Never => self.receipts.add_unstored(&receipt),
                _ => self.store_receipt(receipt),
            }
        }
        let outcome = Outcome::Accepted;
        Ok((Accepted { outcome, storage, revision: self.state.revision(), reply }, dismissals))
    }

    fn check_storable(&mut self, actor: &Actor, request: &Request) -> Result<(), Reject> {
        if request.req_id.is_none() {
            return Err(Reject::bad_request(format!("{} needs a `req_id`", request.action)));
        }
        self.saving.check_backlog(&self.config)?;
        if !actor.is_owner && !self.receipts.make_room(actor.user_id, self.state.now_ms()) {
            let message = "too many different guests have changed this room today";
            return Err(Reject::new(Code::RateLimited, message));
        }
        Ok(())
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

    fn reject(&mut self, connection: ConnectionId, refused: Refused) {
        let Refused { via, req_id, action, reject } = refused;
        let action = action.unwrap_or_default();
        self.links
            .output(Output::Count(self.state.blueprint().action_index(&action), Outcome::Rejected));
        self.record_rejection(connection, &action, &reject);
        let Reject { code, message } = reject;
        let notice = Notice::Reject { via, req_id, code, message, revision: self.state.revision() };
        self.send_after_patch(Recipient::Connection(connection), notice);
    }

    fn record_rejection(&mut self, connection: ConnectionId, action: &str, reject: &Reject) {
        let at_ms = self.state.now_ms();
        let Some((actor_user_id, may_log)) = self.links.charge_log(connection, at_ms) else {
            return;
        };
        let describe = || Rejection {
            at_ms,
            actor_user_id,
            action: excerpt(action, 64).into(),
            reason_code: reject.code,
            message: reject.message.clone(),
            room_revision: self.state.revision(),
        };
        if let Some(line) = self.audit.record(at_ms, may_log, describe) {
            self.links.output(line);
        }
    }
}
