//! Erases a [`RoomKind`]'s types, so that the rest of the server is compiled once.

use std::sync::Arc;

use serde_json::Value;
use uuid::Uuid;

use super::deadlines::Deadlines;
use super::info::RoomInfo;
use super::variant::Variant;
use crate::game::{
    Actor, ConnectionState, Context, Grant, JobResult, Named, Newcomer, Permit, Player, Profile,
    Reply, Role, RoomKind, Sender, Setup, Step, Tick,
};
use crate::ledger::{Collections, Single, Table};
use crate::protocol::{Reject, excerpt};

pub(super) fn erase<K: RoomKind>(kind: K, setup: Arc<Setup<K>>) -> Box<dyn Game> {
    let players = Table::new("players.by_session_id");
    Box::new(Typed {
        kind,
        setup,
        players,
        timers: Deadlines::default(),
        timer_changes: Vec::new(),
    })
}

/// Something that happens to a game and that it cannot refuse.
pub(super) enum Happening<'a> {
    Created,
    Opened,
    /// It has ended, and is loaded for its last jobs alone.
    LoadedAfterEnd,
    ConnectionChanged(&'a Actor, ConnectionState),
    Left(&'a Actor),
    TimerDue,
    Tick(Tick),
}

pub(super) trait Game: Send {
    fn collections<'a>(&'a mut self, info: &'a mut Single<RoomInfo>) -> Collections<'a>;
    fn admit(&self, user_id: Uuid) -> Result<(), Reject>;
    fn allows(&self, action: usize, actor: &Actor) -> bool;
    fn check_grant(&self, grant: &Grant) -> Result<(), Reject>;
    fn next_timer_ms(&self) -> Option<u64>;

    fn happen(&mut self, step: &mut Step, happening: Happening<'_>);
    fn take_options(&mut self, step: &mut Step, options: &Value) -> Result<(), Reject>;
    /// Runs the join hook alone.
    fn screen(
        &mut self,
        step: &mut Step,
        newcomer: &Newcomer,
        options: &Value,
    ) -> Result<(), Reject>;
    fn join(
        &mut self,
        step: &mut Step,
        newcomer: &Newcomer,
        options: &Value,
    ) -> Result<Actor, Reject>;
    fn answer(&mut self, step: &mut Step, question: &str, args: &Value) -> Result<Value, Reject>;
    fn grant(&mut self, step: &mut Step, grant: &Grant) -> Result<(), Reject>;
    fn act(
        &mut self,
        step: &mut Step,
        actor: &Actor,
        action: usize,
        args: &Value,
    ) -> Result<Reply, Reject>;
    fn take_result(
        &mut self,
        step: &mut Step,
        job: &str,
        input: &str,
        result: JobResult,
    ) -> Result<Reply, Reject>;
    fn take_message(
        &mut self,
        step: &mut Step,
        name: &str,
        sender: &Sender,
        body: &str,
    ) -> Result<(), Reject>;
    fn take_back(
        &mut self,
        step: &mut Step,
        name: &str,
        why: &Reject,
        body: &str,
    ) -> Result<bool, Reject>;

    /// Watches the kind's own collections; presence changes too often to make anything stale.
    fn expect_revision(&mut self, revision: u64);
    fn touched_newer(&mut self) -> bool;
    fn commit_timers(&mut self);
    fn roll_back(&mut self);
}

struct Typed<K: RoomKind> {
    kind: K,
    setup: Arc<Setup<K>>,
    players: Table<Player<K::Presence>>,
    timers: Deadlines<K::Timer>,
    timer_changes: Vec<(K::Timer, Option<u64>)>,
}

impl<K: RoomKind> Typed<K> {
    fn run<T>(
        &mut self,
        step: &mut Step,
        rule: impl FnOnce(&mut K, &mut Context<'_, K>) -> T,
    ) -> T {
        self.run_hook(step, |_, kind, cx| rule(kind, cx))
    }

    fn run_hook<T>(
        &mut self,
        step: &mut Step,
        hook: impl FnOnce(&Setup<K>, &mut K, &mut Context<'_, K>) -> T,
    ) -> T {
        let Self { kind, setup, players, timer_changes, .. } = self;
        hook(setup, kind, &mut Context { step, players, timer_changes })
    }

    fn first_presence(
        &mut self,
        step: &mut Step,
        newcomer: &Newcomer,
        options: &Value,
    ) -> Result<K::Presence, Reject> {
        self.run_hook(step, |setup, kind, cx| match &setup.join {
            Some(hook) => hook(kind, cx, newcomer, options),
            None => Ok(K::Presence::default()),
        })
    }
}

fn find<'a, H: ?Sized>(hooks: &'a Named<H>, wanted: &str) -> Option<&'a H> {
    hooks.iter().find(|(name, _)| *name == wanted).map(|(_, hook)| &**hook)
}

fn takes_no<K: RoomKind>(what: &str, name: &str) -> Reject {
    Reject::bad_request(format!("a `{}` room takes no {what} `{}`", K::NAME, excerpt(name, 64)))
}

impl<K: RoomKind> Game for Typed<K> {
    fn collections<'a>(&'a mut self, info: &'a mut Single<RoomInfo>) -> Collections<'a> {
        self.kind.collections().after(info, &mut self.players)
    }

    fn admit(&self, user_id: Uuid) -> Result<(), Reject> {
        self.kind.admit(user_id)
    }

    fn allows(&self, action: usize, actor: &Actor) -> bool {
        let added = || &self.setup.actions[action - K::POLICY.len()].0;
        (K::POLICY.get(action).unwrap_or_else(added).allows)(&self.kind, actor)
    }

    fn check_grant(&self, grant: &Grant) -> Result<(), Reject> {
        self.kind.check_grant(grant)
    }

    fn next_timer_ms(&self) -> Option<u64> {
        self.timers.next_ms()
    }

    fn happen(&mut self, step: &mut Step, happening: Happening<'_>) {
        match happening {
            Happening::Created => self.run(step, K::create),
            Happening::Opened => {
                self.kind.reindex();
                self.run(step, K::open);
            }
            Happening::LoadedAfterEnd => self.kind.reindex(),
            Happening::ConnectionChanged(actor, state) => {
                let player =
                    self.players.get_mut(&actor.session_id).expect("sessions have players");
                player.profile.connection_state = state;
                player.profile.online = state == ConnectionState::Connected;
                self.run(step, |kind, cx| kind.connection_changed(cx, actor));
            }
            Happening::Left(actor) => {
                self.players.remove(&actor.session_id);
                self.run(step, |kind, cx| kind.left(cx, actor));
            }
            Happening::Tick(tick) => self.run_hook(step, |setup, kind, cx| {
                setup.tick.as_ref().expect("only a kind with a tick is ticked")(kind, cx, tick);
            }),
            Happening::TimerDue => {
                if let Some(timer) = self.timers.pop_due(step.now_ms) {
                    self.run(step, |kind, cx| kind.timer(cx, timer));
                }
            }
        }
    }

    fn take_options(&mut self, step: &mut Step, options: &Value) -> Result<(), Reject> {
        self.run_hook(step, |setup, kind, cx| {
            setup.create.as_ref().map_or(Ok(()), |hook| hook(kind, cx, options))
        })
    }

    fn screen(
        &mut self,
        step: &mut Step,
        newcomer: &Newcomer,
        options: &Value,
    ) -> Result<(), Reject> {
        self.first_presence(step, newcomer, options).map(drop)
    }

    fn join(
        &mut self,
        step: &mut Step,
        newcomer: &Newcomer,
        options: &Value,
    ) -> Result<Actor, Reject> {
        let presence = self.first_presence(step, newcomer, options)?;
        let Newcomer { user_id, session_id, is_owner, display_name, .. } = newcomer.clone();
        let profile = Profile {
            user_id,
            display_name,
            role: if is_owner { Role::Owner } else { Role::Guest },
            online: true,
            connection_state: ConnectionState::Connected,
            joined_at_ms: step.now_ms,
        };
        self.players.insert(&session_id, Player { profile, presence });
        if step.door.is_locked() {
            step.door.lock_to([user_id]);
        }
        let actor = Actor { user_id, session_id, is_owner };
        self.run(step, |kind, cx| kind.joined(cx, &actor));
        Ok(actor)
    }

    fn answer(&mut self, step: &mut Step, question: &str, args: &Value) -> Result<Value, Reject> {
        self.run_hook(step, |setup, kind, cx| {
            find(&setup.questions, question).ok_or_else(|| takes_no::<K>("question", question))?(
                kind, cx, args,
            )
        })
    }

    fn grant(&mut self, step: &mut Step, grant: &Grant) -> Result<(), Reject> {
        self.run(step, |kind, cx| kind.grant(cx, grant))
    }

    fn act(
        &mut self,
        step: &mut Step,
        actor: &Actor,
        action: usize,
        args: &Value,
    ) -> Result<Reply, Reject> {
        self.run_hook(step, |setup, kind, cx| match K::POLICY.get(action) {
            Some(Permit { action: name, .. }) => {
                kind.act(cx, actor, Variant { name, args }.parse()?)
            }
            None => setup.actions[action - K::POLICY.len()].1(kind, cx, actor, args),
        })
    }

    fn take_result(
        &mut self,
        step: &mut Step,
        job: &str,
        input: &str,
        result: JobResult,
    ) -> Result<Reply, Reject> {
        self.run_hook(step, |setup, kind, cx| match find(&setup.jobs, job) {
            Some(hook) => hook(kind, cx, input, result),
            None => Ok(result.map(|_| Reply::NONE)?),
        })
    }

    fn take_message(
        &mut self,
        step: &mut Step,
        name: &str,
        sender: &Sender,
        body: &str,
    ) -> Result<(), Reject> {
        self.run_hook(step, |setup, kind, cx| {
            find(&setup.messages, name).ok_or_else(|| takes_no::<K>("message", name))?(
                kind, cx, sender, body,
            )
        })
    }

    fn take_back(
        &mut self,
        step: &mut Step,
        name: &str,
        why: &Reject,
        body: &str,
    ) -> Result<bool, Reject> {
        self.run_hook(step, |setup, kind, cx| {
            find(&setup.returns, name)
                .map_or(Ok(false), |hook| hook(kind, cx, why, body).map(|()| true))
        })
    }

    fn expect_revision(&mut self, revision: u64) {
        self.kind.collections().expect_revision(revision);
    }

    fn touched_newer(&mut self) -> bool {
        self.kind.collections().touched_newer()
    }

    fn commit_timers(&mut self) {
        for (timer, at_ms) in self.timer_changes.drain(..) {
            match at_ms {
                Some(at_ms) => self.timers.set(timer, at_ms),
                None => self.timers.cancel(&timer),
            }
        }
        self.timer_changes.shrink_to(4);
    }

    fn roll_back(&mut self) {
        self.timer_changes.clear();
        Collections::new().table(&mut self.players).roll_back();
        if self.kind.collections().roll_back() {
            self.kind.reindex();
        }
    }
}
