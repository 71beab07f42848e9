//! A room's task: it feeds the room its sockets, commands, commits and the time.

mod outside;

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::panic::AssertUnwindSafe;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use tokio::sync::oneshot;
use tokio::time::Sleep;
use uuid::Uuid;

use super::calls::Calls;
use super::command::{Command, Errand, Reply, answer};
use super::connections::{Connections, Watchers};
use super::culprits::{Culprit, Guard};
use super::errors::{moved, shutting_down};
use super::launch::{Launch, Start};
use super::metrics::ActionCounters;
use super::persistence::{SaveError, SaveOutcome};
use super::retry::Retry;
use super::{RoomError, clock};
use crate::protocol::Reject;
use crate::room::{Output, Rejection, Room, Status, Trigger};

/// A server that is shutting down has a deadline, and cannot afford to back off.
const SHUTDOWN_RETRY: Duration = Duration::from_millis(250);

/// After this many commands a room waits its turn again, so that a flood delays no other room.
const COMMANDS_PER_TURN: usize = 128;

enum End {
    /// It is saved, and already out of the registry.
    Unloaded,
    /// What it has not saved must not be: its clients resend what was not confirmed.
    Abandoned(Reject),
}

struct Saving {
    outcome: oneshot::Receiver<SaveOutcome>,
    trigger: Trigger,
    started: Instant,
}

struct Actor {
    launch: Launch,
    room: Box<Room>,
    connections: Connections,
    guard: Guard,
    calls: Calls,
    timer: Pin<Box<Sleep>>,
    saving: Option<Saving>,
    /// Present while checkpoints fail.
    retry: Option<Box<Retry>>,
    replies: BTreeMap<u64, Reply>,
    next_ticket: u64,
    /// Its part of the server's count.
    unsaved_actions: usize,
    action_counters: ActionCounters,
}

pub(super) async fn run(launch: Launch, start: Start) {
    // Boxed, or the task would stay as large as its load for as long as the room lives.
    let Some((launch, room)) = Box::pin(launch.start(start)).await else { return };
    let (registry, room_id) = (Arc::clone(&launch.registry), launch.room_id);
    let activity = launch.activity.clone();
    let task = poll_fn(|cx| Poll::Ready(cx.waker().clone())).await;
    let mut actor = Actor {
        connections: Connections::new(task, registry.closing.clone()),
        guard: registry.culprits.of_room(room_id),
        timer: Box::pin(tokio::time::sleep(Duration::ZERO)),
        calls: Calls::default(),
        saving: None,
        retry: None,
        replies: BTreeMap::new(),
        next_ticket: 0,
        unsaved_actions: 0,
        action_counters: registry.metrics.actions_of(room.status().kind),
        launch,
        room,
    };
    let turns = poll_fn(|cx| activity.in_room(room_id, "(timer)", || actor.turn(cx)));
    let end = AssertUnwindSafe(turns).catch_unwind().await;
    registry.unsaved.recount(&mut actor.unsaved_actions, 0);
    match end.unwrap_or_else(|_| End::Abandoned(actor.launch.crashed())) {
        End::Unloaded => {
            let Status { kind, epoch, .. } = actor.room.status();
            drop(actor);
            let release = registry.off_thread(async move |registry| {
                let kind = registry.kind(kind).expect("rooms have registered kinds");
                registry.release(kind, room_id, epoch).await
            });
            if let Err(error) = release.await {
                tracing::warn!(%room_id, %error, "an unloaded room stays assigned to this server");
            }
        }
        End::Abandoned(reason) => {
            actor.refuse_waiting_joins(&reason);
            actor.launch.abandon(&reason.clone().into());
            actor.connections.refuse_all(&reason);
            actor.room.dismiss_followers(&reason);
        }
    }
}

impl Actor {
    fn turn(&mut self, cx: &mut Context<'_>) -> Poll<End> {
        let time = clock::now();
        let registry = &self.launch.registry;
        let (max_depth, ping_after_ms) = (registry.message_depth, registry.ping_after_ms);
        self.room.ration_unsaved(registry.unsaved.ration(&registry.room_count));
        self.room.advance(time);
        if registry.is_draining() && !self.room.is_leaving() {
            self.room.begin_closing(shutting_down());
            self.refuse_waiting_joins(&shutting_down());
        }
        let watchers = Watchers { activity: &self.launch.activity, guard: &self.guard };
        self.connections.receive(&mut self.room, watchers, max_depth, time.steady_ms);
        self.connections.sweep(&mut self.room, ping_after_ms, time.steady_ms);
        for taken in 1..=COMMANDS_PER_TURN {
            let Some(command) = self.launch.mailbox.take(cx.waker()) else { break };
            if taken == COMMANDS_PER_TURN {
                cx.waker().wake_by_ref();
            }
            self.carry_out();
            if let Err(reason) = self.obey(command, time.steady_ms) {
                return Poll::Ready(End::Abandoned(reason));
            }
        }
        if self.room.is_ticking() {
            self.launch.activity.begin("(tick)");
        }
        loop {
            self.carry_out();
            match self.poll_checkpoint(cx) {
                Poll::Ready(Err(reason)) => return Poll::Ready(End::Abandoned(reason)),
                Poll::Ready(Ok(())) => {}
                Poll::Pending if self.poll_calls(cx, time.steady_ms) => {}
                Poll::Pending if self.connections.send(&mut self.room) => {}
                Poll::Pending => break,
            }
        }

        let Launch { registry, room_id, mailbox, .. } = &self.launch;
        mailbox.set_status(self.room.status());
        registry.unsaved.recount(&mut self.unsaved_actions, self.room.unsaved_actions());
        self.room.listing_change().into_iter().for_each(|change| registry.unpublished.add(change));
        let is_finished = self.room.is_finished() && !self.calls.has_joins();
        if is_finished && registry.remove_if(*room_id, || mailbox.is_empty()) {
            self.room.finish_following();
            return Poll::Ready(End::Unloaded);
        }
        let merging_ms = self.room.merging_for_ms().inspect(|_| self.connections.defer_wake_ups());
        if let Some(idle_ms) = self.room.idle_for_ms().into_iter().chain(merging_ms).min() {
            let deadline = clock::instant(time.steady_ms + idle_ms);
            if self.timer.deadline() != deadline {
                self.timer.as_mut().reset(deadline);
            }
            if self.timer.poll_unpin(cx).is_ready() {
                cx.waker().wake_by_ref();
            }
        }
        Poll::Pending
    }

    fn obey(&mut self, command: Command, now_ms: u64) -> Result<(), Reject> {
        match command {
            Command::Join(socket, request) => self.join(socket, request, now_ms),
            Command::Errand(errand, reply) => self.run_errand(*errand, reply),
            Command::Call(call) => {
                self.launch.activity.begin("(request)");
                let reply = call(Ok(&mut self.room));
                // First, so that whoever asked finds the status that they brought about.
                self.launch.mailbox.set_status(self.room.status());
                reply();
            }
            Command::Fenced(epoch) if epoch == self.room.status().epoch => {
                return Err(self.fenced());
            }
            Command::Fenced(_) => {}
            Command::Deleted(reason) => return Err(*reason),
        }
        Ok(())
    }

    fn run_errand(&mut self, errand: Errand, reply: Reply) {
        let (name, id) = match &errand {
            Errand::Grant(request) => ("(grant)", &request.id),
            Errand::Ask(asked) => (asked.question.as_str(), &asked.req_id),
        };
        self.launch.activity.begin(name);
        let culprit = Culprit::Errand { id: format!("{name} {id}") };
        if let Err(reason) = self.guard.check(|| culprit.clone()) {
            return answer(reply, Err(reason.into()));
        }
        self.next_ticket += 1;
        self.replies.insert(self.next_ticket, reply);
        let work = || match errand {
            Errand::Grant(request) => self.room.grant(self.next_ticket, request),
            Errand::Ask(asked) => self.room.ask(self.next_ticket, asked),
        };
        self.guard.run(work, || Some(culprit));
    }

    fn carry_out(&mut self) {
        while let Some(output) = self.room.poll_output() {
            match output {
                Output::Send(connection, payload) => self.connections.queue(connection, &payload),
                Output::Ping(connection) => self.connections.ping(connection),
                Output::Close(connection, reason) => self.connections.close(connection, reason),
                Output::Count(action, outcome) => self.action_counters.count(action, outcome),
                Output::Audit(rejection, unlogged) => {
                    audit(self.launch.room_id, &rejection, unlogged)
                }
                Output::TicksSkipped(count) => {
                    self.launch.registry.metrics.ticks_skipped.increment(count)
                }
                Output::Save(checkpoint) => {
                    let (trigger, started) = (checkpoint.trigger, Instant::now());
                    let outcome = self.launch.registry.persistence.save(checkpoint);
                    self.saving = Some(Saving { outcome, trigger, started });
                }
                Output::StartJob(order) => self.start_job(*order),
                Output::CancelJob(attempt) => self.calls.cancel_job(attempt),
                Output::Unheard(unheard) => {
                    let (room_id, job, why) =
                        (self.launch.room_id, unheard.0, unheard.1.to_string());
                    tracing::warn!(%room_id, job, why, "a job's result was rejected");
                }
                Output::FetchMail => self.fetch_mail(),
                Output::Posted(receiver) => self.announce(*receiver),
                Output::Answered(ticket, outcome) => {
                    let reply = self.replies.remove(&ticket).expect("an errand is answered once");
                    answer(reply, outcome.map_err(RoomError::from));
                }
            }
        }
    }

    /// Tells the room how its checkpoint went. An error ends the room.
    fn poll_checkpoint(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Reject>> {
        let Some(Saving { outcome, trigger, started }) = &mut self.saving else {
            return Poll::Pending;
        };
        let outcome = std::task::ready!(outcome.poll_unpin(cx)).unwrap_or(Err(SaveError::Stopped));
        match outcome {
            Ok(()) => {
                self.launch.registry.metrics.checkpoint_saved(*trigger, started.elapsed());
                self.saved();
            }
            // Its deletion may be what has been committed, by an attempt whose answer was lost.
            Err(SaveError::Fenced) if self.room.has_ended() => return Poll::Ready(Err(moved())),
            Err(SaveError::Fenced) => return Poll::Ready(Err(self.fenced())),
            Err(error) => self.failed(&error),
        }
        self.saving = None;
        // Before any client hears of it, so that metrics never lag behind an ack.
        self.launch.mailbox.set_status(self.room.status());
        Poll::Ready(Ok(()))
    }

    fn saved(&mut self) {
        self.room.checkpoint_saved();
        if let Some(retry) = self.retry.take() {
            let latency = retry.started().elapsed();
            self.launch.registry.metrics.retry_latency.record(latency);
            tracing::info!(
                room_id = %self.launch.room_id,
                last_persisted_revision = self.room.status().last_persisted_revision,
                retry_latency_ms = latency.as_millis() as u64,
                "checkpoints work again",
            );
        }
    }

    fn failed(&mut self, error: &SaveError) {
        let registry = &self.launch.registry;
        let retry = self
            .retry
            .get_or_insert_with(|| Retry::new(registry.retry_first, registry.retry_cap).into());
        let delay = if registry.is_draining() { SHUTDOWN_RETRY } else { retry.next_delay() };
        self.room.checkpoint_failed(delay.as_millis() as u64);
        registry.metrics.persist_failures.increment(1);
        tracing::warn!(
            room_id = %self.launch.room_id,
            dirty_persist_failed = true,
            oldest_unpersisted_revision = self.room.status().oldest_unpersisted_revision,
            retry_in_ms = delay.as_millis() as u64,
            error = error.to_string(),
            "a checkpoint failed",
        );
    }

    fn fenced(&self) -> Reject {
        let status = self.room.status();
        self.launch.registry.metrics.rooms_fenced.increment(1);
        tracing::warn!(
            room_id = %status.room_id,
            epoch = status.epoch,
            oldest_unpersisted_revision = status.oldest_unpersisted_revision,
            "the room was loaded elsewhere or its rows were restored, so this copy is dropped",
        );
        moved()
    }
}

fn audit(room_id: Uuid, rejection: &Rejection, unlogged: u64) {
    tracing::info!(
        target: "houseroom::audit",
        %room_id,
        actor_user_id = %rejection.actor_user_id,
        action = rejection.action,
        reason_code = %rejection.reason_code,
        room_revision = rejection.room_revision,
        unlogged_before = (unlogged > 0).then_some(unlogged),
        "action rejected",
    );
}
