//! What must hold at every commit, and once all is quiet.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;
use uuid::Uuid;

use super::database::{Database, Record};
use super::households::{Payout, endowment};
use crate::ledger::Row;
use crate::room::{Checkpoint, Fate};
use crate::simulator::coverage::Coverage;

const JOBS: &str = "room.jobs";

/// The coins that the bank has taken, by idempotency key.
pub(super) type Bank = BTreeMap<Uuid, u64>;
/// Coins and chairs.
type Worth = [i64; 2];

/// Follows each message and job by itself, without asking the rooms.
#[derive(Default)]
pub(super) struct Audit {
    /// Each room's, less what it was endowed with.
    in_rooms: BTreeMap<Uuid, Worth>,
    /// By position.
    in_outbox: BTreeMap<u64, Worth>,
    /// The newest revision of each room that has sent something.
    last_sent: BTreeMap<Uuid, u64>,
    /// The newest position that has passed from one room to another.
    last_taken: BTreeMap<(Uuid, Uuid), u64>,
    committed_jobs: BTreeSet<Uuid>,
    /// `asked N` and `answered N`, for the request with that serial.
    marks: BTreeSet<String>,
}

fn parse(json: &str) -> Value {
    serde_json::from_str(json).expect("the store holds JSON")
}

fn amount(value: &Value) -> i64 {
    value.as_i64().unwrap_or(0)
}

fn sum(parts: impl Iterator<Item = Worth>) -> Worth {
    parts.fold([0, 0], |sum, part| [sum[0] + part[0], sum[1] + part[1]])
}

/// Of a message or a row that has `goods`.
fn goods_in(holder: &Value) -> Worth {
    [amount(&holder["goods"]["coins"]), amount(&holder["goods"]["items"]["chair"])]
}

fn worth_of_message(name: &str, body: &str) -> Worth {
    match name {
        "GIFT" => [0, amount(&parse(body)["quantity"])],
        "CREDIT" | "DEBITED" | "TIP" => goods_in(&parse(body)),
        _ => [0, 0],
    }
}

fn worth_of_row(row: &Row) -> Worth {
    let state = || parse(row.state.as_deref().expect("deleted rows are gone"));
    match &*row.collection {
        "wallet" => [amount(&state()["coins"]), 0],
        "inventory.by_item_id" => [0, amount(&state()["count"])],
        "stakes" | "pot" => goods_in(&state()),
        "account" => {
            let (account, given) = (state(), endowment());
            let times = i64::from(account["is_endowed"] == true);
            let (coins, chairs) = (given.coins as i64 * times, given.items["chair"] as i64 * times);
            [amount(&account["paid_out"]) - coins, -chairs]
        }
        JOBS => {
            let payout = state()["wish"]["input"].as_str().map(serde_json::from_str::<Payout>);
            [payout.expect("a job has input").map_or(0, |it| it.coins as i64), 0]
        }
        _ => [0, 0],
    }
}

impl Audit {
    /// Writes a checkpoint that the database accepts, and checks all that it does.
    pub(super) fn commit(
        &mut self,
        database: &mut Database,
        checkpoint: &Checkpoint,
        coverage: &mut Coverage,
    ) {
        let (room_id, first_new) = (checkpoint.room_id, database.next_position);
        let had = database.rooms[&room_id].store.revision;
        self.check_mail(database, checkpoint, had, coverage);
        for line in checkpoint.journal.iter().filter(|line| line.revision > had) {
            match line.asset.split(' ').next() {
                Some("asked" | "answered") => {
                    assert!(self.marks.insert(line.asset.clone()), "{} twice", line.asset);
                }
                Some("swapped") => coverage.note("goods swapped"),
                Some("late") => coverage.note("deal timed out"),
                _ => {}
            }
        }
        let jobs = checkpoint.rows.iter().filter(|it| it.collection == JOBS && it.state.is_some());
        self.committed_jobs.extend(jobs.map(|row| row.key.parse::<Uuid>().expect("it is an ID")));

        database.write(checkpoint);
        for (position, parcel) in database.outbox.range(first_new..) {
            let worth = worth_of_message(&parcel.message.name, &parcel.message.body);
            self.in_outbox.insert(*position, worth);
        }
        self.in_outbox.retain(|position, _| database.outbox.contains_key(position));
        let store = &database.rooms[&room_id].store;
        let rows = store.rows.values().filter(|_| !store.is_deleted);
        self.in_rooms.insert(room_id, sum(rows.map(worth_of_row)));
        let total = sum(self.in_rooms.values().chain(self.in_outbox.values()).copied());
        assert_eq!(total, [0, 0], "coins or chairs were made or lost by {checkpoint:#?}");
    }

    fn check_mail(
        &mut self,
        database: &Database,
        checkpoint: &Checkpoint,
        had: u64,
        coverage: &mut Coverage,
    ) {
        let room_id = checkpoint.room_id;
        let last_sent = self.last_sent.get(&room_id).copied().unwrap_or(0);
        for sent in checkpoint.sent_after(had) {
            assert!(sent.revision > last_sent, "a message was sent twice");
            self.last_sent.insert(room_id, sent.revision);
            coverage.note(sent.letter.name);
        }
        let repeated = checkpoint.sent_after(0).filter(|it| it.revision <= had).count();
        if repeated > database.waiting(room_id) {
            coverage.note("retry held delivered messages");
        }

        let mut seen = BTreeSet::new();
        for settled in checkpoint.settled_after(had) {
            let parcel = database.outbox.get(&settled.position);
            let parcel =
                parcel.filter(|it| it.room_id == Some(room_id) && seen.insert(settled.position));
            let message = &parcel.expect("a message was taken twice").message;
            if message.refusal.is_none() {
                let pair = (message.sender.room_id, room_id);
                let last = self.last_taken.insert(pair, settled.position);
                assert!(last < Some(settled.position), "a message overtook another");
            }
            coverage.note(match settled.fate {
                Fate::Applied if message.refusal.is_some() => "taken back",
                Fate::Applied => "applied",
                Fate::Refused(_) => "refused",
                Fate::Dropped => "dropped without a hook",
                Fate::Postponed { .. } => "postponed",
            });
        }
    }

    pub(super) fn check_dropped(&mut self, position: u64) {
        assert_eq!(self.in_outbox.remove(&position), Some([0, 0]), "goods were dropped");
    }

    pub(super) fn check_may_start(&self, job_id: Uuid) {
        assert!(self.committed_jobs.contains(&job_id), "a durable job started before its commit");
    }

    pub(super) fn check_answered(&self, serial: u64) {
        assert!(
            self.marks.contains(&format!("answered {serial}")),
            "an ack came before its result"
        );
    }

    pub(super) fn check_settled(&self, database: &Database, bank: &Bank) {
        let mut paid_out = 0;
        for Record { store, .. } in database.rooms.values().filter(|it| !it.store.is_deleted) {
            for row in store.rows.values() {
                let state = || parse(row.state.as_deref().expect("deleted rows are gone"));
                match &*row.collection {
                    JOBS | "stakes" => panic!("a room was left with {row:?}"),
                    "terms" => assert!(state()["deadline_ms"].is_null(), "a deal never ended"),
                    "account" => paid_out += amount(&state()["paid_out"]) as u64,
                    _ => {}
                }
            }
        }
        assert_eq!(bank.values().sum::<u64>(), paid_out, "the bank and the houses disagree");
    }
}
