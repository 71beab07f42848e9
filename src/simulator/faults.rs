//! What happens next, good or bad, and the calm at the end.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use serde_json::json;

use super::scripts;
use super::world::World;
use crate::game::Grant;
use crate::protocol::{Code, Reject};
use crate::room::{GrantRequest, Outcome, Room};

pub(super) const GRANT_COINS: u64 = 50;
const GRANTS: u64 = 4;

impl World<'_> {
    pub(super) fn step(&mut self) {
        let index = self.rng.random_range(0..self.clients.len());
        let process = self.processes.keys().copied().choose(&mut self.rng);
        match (self.rng.random_range(0..200), process) {
            (0..120, _) if self.clients[index].connection.is_none() => self.connect(index),
            (0..80, _) => self.act(index),
            (80..86, _) => self.repeat(index),
            (86..112, _) => {
                let count = self.rng.random_range(1..20);
                self.deliver(index, count);
            }
            (112..120, _) => self.drop_client(index),
            (120..150, _) => {
                let longest_ms =
                    *[20, 100, 1000, 4000].choose(&mut self.rng).expect("there are some");
                let ms = self.rng.random_range(1..longest_ms);
                self.pass(ms);
            }
            (150..184, Some(epoch)) => self.finish_commit(epoch, true),
            (184..189, _) => self.land_stray(),
            (189..193, _) if self.kind.one_per_owner => self.grant(),
            (193..195, _) => {
                self.time.wall_ms =
                    self.time.wall_ms.saturating_add_signed(self.rng.random_range(-60_000..60_000));
                self.pass(0);
            }
            (195..197, Some(epoch)) => {
                self.coverage.note("crash");
                self.kill(epoch);
            }
            // Another process takes the room while the old one still runs.
            (197, _) => self.load(),
            (198, Some(epoch)) => {
                let reason = Reject::new(Code::RoomUnavailable, "shutting down");
                self.with_room(epoch, |room| room.begin_closing(reason));
            }
            _ => {}
        }
    }

    fn act(&mut self, index: usize) {
        if !self.clients[index].is_welcomed || self.rng.random_bool(0.5) {
            self.deliver(index, usize::MAX);
        }
        self.serial += 1;
        let (client, rng) = (&mut self.clients[index], &mut self.rng);
        let script = match self.kind.name {
            "house" => scripts::house,
            "watch" => scripts::watch,
            _ => scripts::vault,
        };
        let (action, mut args) = script(rng, &client.mirror.state, self.serial);
        if rng.random_bool(0.08) {
            scripts::spoil(rng, &mut args);
        }
        let expected_revision = rng
            .random_bool(0.15)
            .then(|| client.mirror.revision.saturating_sub(rng.random_range(0..4)));
        let req_id = format!("request-{}", self.serial);
        let message = json!({
            "t": "action", "req_id": req_id, "action": action, "args": args, "expected_revision": expected_revision,
        });
        client.keep(message.clone());
        self.requests.insert(req_id, message.clone());
        self.send(index, &message);
    }

    /// Sends a confirmed action again: as it was, or with its ID on other content.
    fn repeat(&mut self, index: usize) {
        let is_current = self.peer_of(index).is_some_and(|(epoch, _)| epoch == self.store.epoch);
        let confirmed = self.clients[index].confirmed.choose(&mut self.rng).filter(|_| is_current);
        let Some((mut message, _)) = confirmed.cloned() else { return };
        let expected = if self.rng.random_bool(0.3) {
            message["args"]["extra"] = 1.into();
            Outcome::Rejected
        } else {
            Outcome::Duplicate
        };
        assert!(
            self.send(index, &message).is_none_or(|outcome| outcome == expected),
            "not {expected:?}: {message}"
        );
    }

    fn drop_client(&mut self, index: usize) {
        match (self.rng.random_range(0..5), self.peer_of(index)) {
            (0, _) => self.send(index, &json!({ "t": "leave" })),
            (1 | 2, Some((epoch, connection))) => {
                self.with_room(epoch, |room| room.disconnect(connection, None))
            }
            // The server does not notice, so the socket still looks open.
            _ => None,
        };
        self.clients[index].hang_up();
    }

    /// Left alone, a commit hangs; this is what may then become of it.
    fn finish_commit(&mut self, epoch: u64, may_fail: bool) {
        let Some(commit) = self.processes.get_mut(&epoch).and_then(|process| process.saving.take())
        else {
            return;
        };
        let since_ms =
            self.room(epoch).status().unsaved_since_ms.expect("a checkpoint is under way");
        if self.time.wall_ms > since_ms + 3000 {
            self.coverage.note("ack timed out");
        }
        match if may_fail { self.rng.random_range(0..10) } else { 9 } {
            0 => {}
            1 => self.strays.push(commit),
            2 => {
                self.land(&commit);
                self.coverage.note("answer lost");
            }
            _ if self.land(&commit) => {
                self.with_room(epoch, Room::checkpoint_saved);
                return;
            }
            _ => {
                self.coverage.note("fenced");
                return self.kill(epoch);
            }
        }
        let retry_in_ms = self.rng.random_range(0..1000);
        self.with_room(epoch, |room| room.checkpoint_failed(retry_in_ms));
    }

    fn land_stray(&mut self) {
        if let Some(at) = (0..self.strays.len()).choose(&mut self.rng) {
            let commit = self.strays.swap_remove(at);
            if self.land(&commit) {
                self.coverage.note("late commit");
            }
        }
    }

    /// There are few IDs, so that most calls are repeats.
    fn grant(&mut self) {
        let (epoch, ticket) = (self.current(), self.rng.random_range(0..GRANTS));
        let grant =
            Grant { coins: GRANT_COINS, items: [("chair".into(), 1)].into(), ..Grant::default() };
        let request = GrantRequest { id: ticket.to_string(), grant, unapplied_at_revision: 0 };
        self.with_room(epoch, |room| room.grant(ticket, request));
    }

    /// Ends all faults, and gives everything time to settle.
    pub(super) fn heal(&mut self) {
        while !self.strays.is_empty() {
            self.land_stray();
        }
        // A server's lease check finds its stale rooms.
        for epoch in
            self.processes.keys().copied().filter(|it| *it != self.store.epoch).collect::<Vec<_>>()
        {
            self.kill(epoch);
        }
        for _ in 0..8 {
            for index in 0..self.clients.len() {
                self.deliver(index, usize::MAX);
                if self.clients[index].connection.is_none() {
                    self.connect(index);
                }
                self.deliver(index, usize::MAX);
            }
            self.finish_commit(self.store.epoch, false);
            self.pass(2000);
            self.finish_commit(self.store.epoch, false);
        }
        // Timers go on for ever, so the last word is had with the clock stopped.
        for _ in 0..2 {
            let epoch = self.current();
            self.with_room(epoch, Room::save_now);
            self.finish_commit(epoch, false);
        }
    }
}
