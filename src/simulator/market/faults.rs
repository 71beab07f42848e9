//! What happens next, good or bad, and the calm at the end.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use serde_json::Value;

use super::database::Written;
use super::households::Payout;
use super::world::{Load, Process, Reading, World};
use crate::game::{Destination, JobError, JobResult};
use crate::protocol::{Code, Reject};
use crate::room::{Checkpoint, Order};

const LEASE_MS: u64 = 3000;
/// Of ten seconds each. A message may be postponed for a minute, several times over.
const HEALING_ROUNDS: usize = 300;

impl World<'_> {
    pub(super) fn step(&mut self) {
        match self.rng.random_range(0..200) {
            0..22 => self.act(),
            22..26 => self.resend(),
            26..29 => self.make_deal(),
            29..31 => self.with_any(|it| it.has_client, Self::hang_up),
            31..80 => self.with_any(|it| it.saving.is_some(), Self::commit_or_not),
            80..84 => self.land_stray(),
            84..112 => self.nudge_or_not(),
            112..157 => self.with_any(|it| it.reading.is_some(), Self::read_or_not),
            157..177 => self.work_or_not(),
            177..181 => self.sweep(),
            181..197 => {
                let longest_ms = *[50, 300, 1500].choose(&mut self.rng).expect("there are some");
                let ms = self.rng.random_range(1..longest_ms);
                self.pass(ms);
            }
            _ => self.replace_server(),
        }
    }

    fn with_any(&mut self, wanted: impl Fn(&Process) -> bool, then: fn(&mut Self, Load)) {
        if let Some(load) = self.loads(wanted).choose(&mut self.rng) {
            then(self, *load);
        }
    }

    fn replace_server(&mut self) {
        let server = self.servers.swap_remove(self.rng.random_range(0..self.servers.len()));
        self.servers.push(self.next_server);
        self.next_server += 1;
        let fault = self.rng.random_range(0..4);
        for load in self.loads(|it| it.server == server) {
            match fault {
                0 => {
                    self.coverage.note("crash");
                    self.kill(load);
                }
                1 => {
                    self.coverage.note("server lost");
                    self.leased_until_ms.insert(load.0, self.time.steady_ms + LEASE_MS);
                    self.kill(load);
                }
                2 => drop(self.zombies.insert(server)),
                _ => {
                    self.coverage.note("drained");
                    let reason = Reject::new(Code::RoomUnavailable, "shutting down");
                    self.turn(load, |process| process.room.begin_closing(reason));
                }
            }
        }
    }

    fn kill(&mut self, load: Load) {
        let unanswered = self.take_checkpoint(load);
        self.strays.extend(unanswered);
        self.processes.remove(&load);
    }

    fn take_checkpoint(&mut self, load: Load) -> Option<Checkpoint> {
        self.processes.get_mut(&load)?.saving.take().map(|checkpoint| *checkpoint)
    }

    fn commit_or_not(&mut self, load: Load) {
        if self.rng.random_bool(0.75) {
            return self.commit(load);
        }
        let checkpoint = self.take_checkpoint(load).expect("it is saving");
        match self.rng.random_range(0..4) {
            0 => self.coverage.note("commit failed"),
            1 => self.strays.push(checkpoint),
            _ if self.land(&checkpoint) == Written::Saved => self.coverage.note("answer lost"),
            _ => {}
        }
        let retry_in_ms = self.rng.random_range(0..300);
        self.turn(load, |process| process.room.checkpoint_failed(retry_in_ms));
    }

    fn commit(&mut self, load: Load) {
        let Some(checkpoint) = self.take_checkpoint(load) else { return };
        match self.land(&checkpoint) {
            Written::Saved => self.turn(load, |process| process.room.checkpoint_saved()),
            Written::Overtaken => panic!("a room's newest checkpoint is behind the store"),
            Written::Fenced => {
                self.coverage.note("fenced");
                self.kill(load);
            }
        }
    }

    fn land_stray(&mut self) {
        if let Some(at) = (0..self.strays.len()).choose(&mut self.rng) {
            let checkpoint = self.strays.swap_remove(at);
            if self.land(&checkpoint) == Written::Saved {
                self.coverage.note("late commit");
            }
        }
    }

    fn sweep(&mut self) {
        self.nudges.extend(self.database.sweep());
        self.nudges.sort_unstable();
        self.nudges.dedup();
    }

    fn nudge_or_not(&mut self) {
        let Some(at) = (0..self.nudges.len()).choose(&mut self.rng) else { return };
        let receiver = self.nudges.swap_remove(at);
        match self.rng.random_range(0..10) {
            0 => return self.coverage.note("nudge lost"),
            1 => {
                self.coverage.note("nudge repeated");
                self.nudges.push(receiver.clone());
            }
            // The courier stops halfway, after it has made the room.
            2 => return self.create_if_named(&receiver),
            _ => {}
        }
        self.nudge(&receiver);
    }

    fn create_if_named(&mut self, receiver: &Destination) {
        if let Destination::Only { kind, owner_id, name: Some(_) } = receiver
            && self.database.room_of(kind, *owner_id).is_none()
        {
            if self.database.rooms.values().any(|room| room.owner_id == *owner_id) {
                self.coverage.note("name used again");
            }
            self.database.create("jar", *owner_id);
        }
    }

    /// What `api/courier.rs` does.
    fn nudge(&mut self, receiver: &Destination) {
        self.create_if_named(receiver);
        let found = self.database.direct_mail(receiver);
        if let Some((room_id, were_early)) = found.filter(|it| self.database.exists(it.0)) {
            if were_early {
                self.coverage.note("directed to a new room");
            }
            if let Some(load) = self.reach(room_id) {
                self.turn(load, |process| process.room.expect_mail());
            }
            return;
        }
        let why = Reject::new(Code::RoomNotFound, "there is no such room");
        let (dropped, senders) = self.database.return_mail(receiver, &why);
        for position in dropped {
            self.coverage.note("dropped without a room");
            self.audit.check_dropped(position);
        }
        for sender_id in senders {
            self.coverage.note("turned back");
            self.nudges.push(Destination::Room(sender_id));
        }
    }

    fn read_or_not(&mut self, load: Load) {
        if self.rng.random_bool(0.93) {
            return self.read(load);
        }
        self.coverage.note("read failed");
        self.turn(load, |process| {
            process.reading = None;
            process.room.mail_fetched(None);
        });
    }

    /// A read takes two steps, so that what it shows can be stale when it arrives.
    fn read(&mut self, load: Load) {
        let Some(process) = self.processes.get_mut(&load) else { return };
        match process.reading.take() {
            None => {}
            Some(Reading::Asked) => {
                let mail = self.database.mail(load.0, self.time.wall_ms);
                process.reading = Some(Reading::Answered(mail));
            }
            Some(Reading::Answered(mail)) => {
                if !mail.incoming.is_empty() && self.database.rooms[&load.0].store.epoch > load.1 {
                    self.coverage.note("zombie read mail");
                }
                self.turn(load, |Process { room, .. }| {
                    room.mail_fetched(Some(&mail));
                    mail.incoming.iter().for_each(|message| drop(room.take_message(message)));
                });
            }
        }
    }

    fn work_or_not(&mut self) {
        let Some(at) = (0..self.calls.len()).choose(&mut self.rng) else { return };
        let mut call = self.calls.swap_remove(at);
        let Some(result) = call.result.clone() else {
            // A failure does not say whether the bank has acted.
            let result = self.rng.random_bool(0.9).then(|| self.work(&call.order));
            let result = result.filter(|_| self.rng.random_bool(0.85));
            call.result = Some(result.unwrap_or_else(|| Err(JobError::new("no connection"))));
            return self.calls.push(call);
        };
        let (load, attempt) = (call.load, call.order.attempt);
        if call.is_outdated {
            self.coverage.note("result outdated");
        }
        match self.rng.random_range(0..10) {
            0 => return self.coverage.note("result lost"),
            1 | 2 => {
                self.coverage.note("result repeated");
                self.calls.push(call);
            }
            _ => {}
        }
        self.turn(load, |process| process.room.job_finished(attempt, result));
    }

    /// The outside world. Its bank declines five coins, and takes the rest once for each key.
    fn work(&mut self, order: &Order) -> JobResult {
        let Ok(Payout { coins, .. }) = serde_json::from_str(&order.input) else {
            return Ok(Value::Null);
        };
        if coins == 5 {
            self.coverage.note("payout declined");
            return Err(JobError::permanent("declined"));
        }
        let is_new = self.bank.insert(order.attempt.job_id, coins).is_none();
        self.coverage.note(if is_new { "payout made" } else { "payout asked for again" });
        Ok(Value::Null)
    }

    /// Ends all faults. Only the sweep and the unanswered clients bring rooms back.
    pub(super) fn heal(&mut self) {
        while !self.strays.is_empty() {
            self.land_stray();
        }
        self.processes.retain(|_, process| !self.zombies.contains(&process.server));
        // A client that comes back loads its room, which would hide one that the sweep misses.
        if self.rng.random_bool(0.5) {
            self.coverage.note("everyone gone");
            self.processes.clear();
            self.requests.clear();
        }
        for _ in 0..HEALING_ROUNDS {
            for serial in self.requests.keys().copied().collect::<Vec<_>>() {
                self.send(serial);
            }
            self.sweep();
            self.run_until_quiet();
            for load in self.loads(|it| it.has_client) {
                self.hang_up(load);
            }
            self.pass(10_000);
            self.run_until_quiet();
            if self.requests.is_empty()
                && self.processes.is_empty()
                && self.database.sweep().next().is_none()
            {
                return;
            }
        }
        let waiting: Vec<_> = self.database.sweep().collect();
        panic!("never settled: {:?}, {:?}, {waiting:?}", self.requests, self.processes.keys());
    }

    fn run_until_quiet(&mut self) {
        for _ in 0..1000 {
            let busy = self.loads(|it| it.saving.is_some() || it.reading.is_some());
            if busy.is_empty() && self.nudges.is_empty() && self.calls.is_empty() {
                return;
            }
            for load in busy {
                self.commit(load);
                self.read(load);
            }
            for receiver in std::mem::take(&mut self.nudges) {
                self.nudge(&receiver);
            }
            for call in std::mem::take(&mut self.calls) {
                let result = call.result.unwrap_or_else(|| self.work(&call.order));
                self.turn(call.load, |process| {
                    process.room.job_finished(call.order.attempt, result)
                });
            }
        }
        panic!("the rooms keep each other busy for ever");
    }
}
