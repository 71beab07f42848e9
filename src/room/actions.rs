//! The way of a client's message: rate limit, receipt, permission, rule, answer.

use super::parts::{Recipient, Waiter, check_same, fingerprint};
use super::steps::Cause;
use super::{ConnectionId, Outcome, Output, Rejection, Room, Trigger};
use crate::game::{Actor, Storage};
use crate::protocol::{
    ClientMessage, Code, FirstSent, Notice, Refused, Reject, Request, ServerMessage, Via, excerpt,
};

const GENERATED_REQ_ID_CHARS: usize = 16;

/// What the sender of a message is waiting for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Awaits {
    Answer,
    Nothing,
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
            Ok(ClientMessage::Next) => {
                Refused::anonymous(Reject::bad_request("no piece is waiting for a `next`"))
            }
            Err(refused) => refused,
        };
        self.reject(connection, refused);
    }

    fn request(&mut self, connection: ConnectionId, actor: &Actor, mut request: Request) {
        let outcome = match self.state.blueprint().action_index(&request.action) {
            Some(index) => {
                if request.via != Via::Native {
                    self.state.blueprint().arg_forms()[index]
                        .settle_empty_tables(&mut request.args);
                }
                self.apply(connection, actor, index, &request)
            }
            None => Err(Reject::bad_request(format!(
                "unknown action `{}`",
                excerpt(&request.action, 64)
            ))),
        };
        if let Err(reject) = outcome {
            self.reject(connection, Refused::of(request, reject));
        }
    }

    fn apply(
        &mut self,
        connection: ConnectionId,
        actor: &Actor,
        index: usize,
        request: &Request,
    ) -> Result<(), Reject> {
        let (action, storage) = self.state.blueprint().actions[index];
        let mut waiter = self.identify(connection, actor, index, request);
        if let Some(repeat) = &waiter
            && self.answer_if_repeat(repeat)?
        {
            self.links.output(Output::Count(Some(index), Outcome::Duplicate));
            return Ok(());
        }
        if let Some(first_sent) = request.first_sent {
            self.check_unapplied(actor, storage, first_sent)?;
        }
        if !self.state.game().allows(index, actor) {
            return Err(Reject::denied(format!("you may not {action} in this room")));
        }
        if storage != Storage::Never {
            if waiter.is_none() {
                return Err(Reject::bad_request(format!("{} needs a `req_id`", request.action)));
            }
            self.check_storable(actor)?;
        }

        let reply = self.state.act(actor, index, request)?;
        let (reason, user_id) = (action, Some(actor.user_id));
        let cause = Trigger::of_action(storage)
            .map_or(Cause::Unstored(action), |trigger| Cause::Stored { reason, user_id, trigger });
        let committed = self.commit_for(cause, &mut waiter);
        self.links.output(Output::Count(Some(index), Outcome::Accepted));
        if let Some(waiter) = waiter {
            self.answer_waiter(waiter, Ok(reply));
        }
        self.dismiss_all(committed.dismissals);
        Ok(())
    }

    /// `None` for a request that has neither a receipt nor an answer.
    fn identify(
        &mut self,
        connection: ConnectionId,
        actor: &Actor,
        index: usize,
        request: &Request,
    ) -> Option<Waiter> {
        let (action, storage) = self.state.blueprint().actions[index];
        let wants_ack = request.req_id.is_some() || matches!(request.via, Via::Request(_));
        // A Colyseus app need not know of request IDs, so it gets one wherever one is needed.
        let needs_id = wants_ack || (request.via == Via::Send && storage != Storage::Never);
        let generated = || needs_id.then(|| self.state.random_text(GENERATED_REQ_ID_CHARS).into());
        Some(Waiter {
            user_id: actor.user_id,
            req_id: request.req_id.clone().or_else(generated)?,
            fingerprint: fingerprint(action, &request.args),
            storage,
            listeners: Vec::from_iter(wants_ack.then_some((connection, request.via))),
        })
    }

    /// Gives a repeat the first answer, now or when there is one.
    fn answer_if_repeat(&mut self, repeat: &Waiter) -> Result<bool, Reject> {
        let Waiter { user_id, req_id, fingerprint, listeners, .. } = repeat;
        if let Some(first) = self.jobs.waiter(*user_id, req_id) {
            check_same(first.fingerprint, *fingerprint)?;
            first.listeners.retain(|(old, _)| listeners.iter().all(|(new, _)| old != new));
            first.listeners.extend(listeners);
            return Ok(true);
        }
        let Some(first) = self.receipts.repeat_of(*user_id, req_id, *fingerprint)? else {
            return Ok(false);
        };
        self.tell(repeat, first.revision, &first.outcome());
        Ok(true)
    }

    /// That an action has no receipt proves nothing if its receipt could have come and gone.
    fn check_unapplied(
        &self,
        actor: &Actor,
        storage: Storage,
        first_sent: FirstSent,
    ) -> Result<(), Reject> {
        let FirstSent { epoch, saved_revision } = first_sent;
        let is_certain = if storage == Storage::Never {
            epoch == self.state.epoch()
                && self.receipts.covers_unstored(actor.user_id, saved_revision)
        } else {
            self.receipts.covers(actor.user_id, saved_revision)
        };
        let message = "the room can no longer tell whether this was applied, so it is not repeated";
        is_certain.then_some(()).ok_or_else(|| Reject::new(Code::StaleRevision, message))
    }

    fn check_storable(&mut self, actor: &Actor) -> Result<(), Reject> {
        self.saving.check_backlog(&self.config)?;
        if !actor.is_owner && !self.receipts.make_room(actor.user_id, self.state.now_ms()) {
            let message = "too many different guests have changed this room today";
            return Err(Reject::new(Code::RateLimited, message));
        }
        Ok(())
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
