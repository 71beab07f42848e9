//! Erases a [`RoomKind`]'s types, so that the rest of the server is compiled once.

use serde_json::Value;
use uuid::Uuid;

use super::deadlines::Deadlines;
use super::info::RoomInfo;
use super::variant::Variant;
use crate::game::{Actor, ConnectionState, Context, Grant, Player, Profile, Reply, RoomKind, Step};
use crate::ledger::{Collections, Single, Table};
use crate::protocol::Reject;

pub(super) fn erase<K: RoomKind>(kind: K) -> Box<dyn Game> {
    let players = Table::new("players.by_session_id");
    Box::new(Typed { kind, players, timers: Deadlines::default(), timer_changes: Vec::new() })
}

/// Something that happens to a game and that it cannot refuse.
pub(super) enum Happening<'a> {
    Created,
    Opened,
    Joined(&'a Actor, Profile),
    ConnectionChanged(&'a Actor, ConnectionState),
    Left(&'a Actor),
    TimerDue,
}

pub(super) trait Game: Send {
    fn collections<'a>(&'a mut self, info: &'a mut Single<RoomInfo>) -> Collections<'a>;
    fn admit(&self, user_id: Uuid) -> Result<(), Reject>;
    fn allows(&self, action: usize, actor: &Actor) -> bool;
    fn check_grant(&self, grant: &Grant) -> Result<(), Reject>;
    fn next_timer_ms(&self) -> Option<u64>;

    fn happen(&mut self, step: &mut Step, happening: Happening<'_>);
    fn grant(&mut self, step: &mut Step, grant: &Grant) -> Result<(), Reject>;
    fn act(
        &mut self,
        step: &mut Step,
        actor: &Actor,
        action: &str,
        args: &Value,
    ) -> Result<Reply, Reject>;

    /// Watches the kind's own collections; presence changes too often to make anything stale.
    fn expect_revision(&mut self, revision: u64);
    fn touched_newer(&mut self) -> bool;
    fn commit_timers(&mut self);
    fn roll_back(&mut self);
}

struct Typed<K: RoomKind> {
    kind: K,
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
        let Self { kind, players, timer_changes, .. } = self;
        rule(kind, &mut Context { step, players, timer_changes })
    }
}

impl<K: RoomKind> Game for Typed<K> {
    fn collections<'a>(&'a mut self, info: &'a mut Single<RoomInfo>) -> Collections<'a> {
        self.kind.collections().after(info, &mut self.players)
    }

    fn admit(&self, user_id: Uuid) -> Result<(), Reject> {
        self.kind.admit(user_id)
    }

    fn allows(&self, action: usize, actor: &Actor) -> bool {
        (K::POLICY[action].allows)(&self.kind, actor)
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
            Happening::Joined(actor, profile) => {
                let presence = K::Presence::default();
                self.players.insert(&actor.session_id, Player { profile, presence });
                self.run(step, |kind, cx| kind.joined(cx, actor));
            }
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
            Happening::TimerDue => {
                if let Some(timer) = self.timers.pop_due(step.now_ms) {
                    self.run(step, |kind, cx| kind.timer(cx, timer));
                }
            }
        }
    }

    fn grant(&mut self, step: &mut Step, grant: &Grant) -> Result<(), Reject> {
        self.run(step, |kind, cx| kind.grant(cx, grant))
    }

    fn act(
        &mut self,
        step: &mut Step,
        actor: &Actor,
        action: &str,
        args: &Value,
    ) -> Result<Reply, Reject> {
        let action = Variant { name: action, args }.parse()?;
        self.run(step, |kind, cx| kind.act(cx, actor, action))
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
