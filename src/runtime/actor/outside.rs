//! The part of a room's task that runs its jobs and brings in its mail.

use std::sync::Arc;
use std::task::Context;
use std::time::Duration;

use super::Actor;
use crate::game::Destination;
use crate::protocol::Reject;
use crate::room::{Attempt, Fate, Incoming, JoinRequest, Mail, Order};
use crate::runtime::calls::{Promise, WaitingJoin};
use crate::runtime::culprits::Culprit;
use crate::runtime::metrics::Delivery;
use crate::runtime::{Registry, clock};
use crate::socket::Socket;
use crate::store::StoreError;

fn of_job(attempt: Attempt) -> Culprit {
    Culprit::Errand { id: attempt.job_id.to_string() }
}

impl Actor {
    pub(super) fn start_job(&mut self, order: Order) {
        let (room_id, attempt) = (self.launch.room_id, order.attempt);
        // The room times it out and tries again, so it is kept for a server with the bug fixed.
        if self.guard.check(|| of_job(attempt)).is_err() {
            return tracing::error!(%room_id, job = order.name, "a job whose result crashed the room is not run again");
        }
        self.calls.add_job(attempt, Promise::new(&self.launch.registry.workers, room_id, order));
    }

    pub(super) fn fetch_mail(&mut self) {
        let room_id = self.launch.room_id;
        let fetch = async move |it: Arc<Registry>| it.store.mail(room_id, clock::wall_ms()).await;
        self.calls.set_mail(Box::pin(self.launch.registry.off_thread(fetch)));
    }

    pub(super) fn announce(&self, receiver: Destination) {
        if self.launch.registry.courier.try_send(receiver).is_err() {
            tracing::debug!("the courier is busy, so a message waits for the sweep");
        }
    }

    /// Lets a client in, or keeps it until the job of its join is done.
    pub(super) fn join(&mut self, socket: Box<Socket>, request: Box<JoinRequest>, now_ms: u64) {
        self.launch.activity.begin("(join)");
        let user_id = request.applicant.identity.user_id;
        let culprit = || Culprit::Join { user_id };
        let job = self.guard.check(culprit).and_then(|()| {
            self.calls.check_space_for_join(user_id)?;
            self.guard.run(|| self.room.job_before(&request), || Some(culprit()))
        });
        match job {
            Ok(None) => {
                self.connections.join(&mut self.room, &self.guard, socket, *request, now_ms)
            }
            Ok(Some(job)) => {
                let promise = Promise::new(
                    &self.launch.registry.workers,
                    self.launch.room_id,
                    job.order.clone(),
                );
                self.calls.add_join(WaitingJoin { socket, request, job, promise });
            }
            Err(reason) => drop(self.launch.registry.closing.spawn(socket.refuse(reason))),
        }
    }

    pub(super) fn refuse_waiting_joins(&mut self, reason: &Reject) {
        for socket in self.calls.take_joins() {
            self.launch.registry.closing.spawn(socket.refuse(reason.clone()));
        }
    }

    /// Hands the room what has come in. Returns whether there was anything.
    pub(super) fn poll_calls(&mut self, cx: &mut Context<'_>, now_ms: u64) -> bool {
        if let Some((socket, request)) = self.calls.poll_join(cx) {
            self.join(socket, request, now_ms);
            return true;
        }
        if let Some(mail) = self.calls.poll_mail(cx) {
            self.take_mail(mail);
            return true;
        }
        let results = self.calls.poll_jobs(cx);
        let any = !results.is_empty();
        for (attempt, result) in results {
            self.launch.activity.begin("(job)");
            self.guard.run(|| self.room.job_finished(attempt, result), || Some(of_job(attempt)));
        }
        any
    }

    fn take_mail(&mut self, mail: Result<Mail, StoreError>) {
        let room_id = self.launch.room_id;
        let mail = mail
            .inspect_err(
                |error| tracing::warn!(%room_id, %error, "a room's messages could not be read"),
            )
            .ok();
        self.room.mail_fetched(mail.as_ref());
        for message in mail.iter().flat_map(|mail| &mail.incoming) {
            self.launch.activity.begin(&message.name);
            let id = format!("message {} {}", message.position, message.refusal.is_some());
            let culprit = Culprit::Errand { id };
            let fate = match self.guard.check(|| culprit.clone()) {
                Ok(()) => self.guard.run(|| self.room.take_message(message), || Some(culprit)),
                Err(why) => self.room.refuse_message(message, why),
            };
            if let Some(fate) = fate {
                self.report(message, &fate);
            }
        }
    }

    fn report(&self, message: &Incoming, fate: &Fate) {
        let (room_id, name) = (self.launch.room_id, &message.name);
        let metrics = &self.launch.registry.metrics;
        metrics.count_message(match fate {
            Fate::Applied if message.refusal.is_some() => Delivery::TakenBack,
            Fate::Applied => {
                let waited_ms = clock::wall_ms().saturating_sub(message.at_ms);
                metrics.delivery_latency.record(Duration::from_millis(waited_ms));
                Delivery::Applied
            }
            Fate::Refused(_) => Delivery::Returned,
            Fate::Dropped => {
                let why = message.refusal.as_ref().map(Reject::to_string);
                tracing::warn!(%room_id, name, why, "a message came back to a kind without `on_returned`");
                Delivery::Dropped
            }
            Fate::Postponed { why, .. } => {
                tracing::warn!(%room_id, name, why = why.to_string(), "a room cannot take its message back yet");
                Delivery::Postponed
            }
        });
    }
}
