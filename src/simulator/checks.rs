//! What must hold, whatever has happened.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::faults::GRANT_COINS;
use super::mirror::{number, text};
use super::world::{World, truth};
use crate::ledger::Viewer;
use crate::room::{Room, StoredReceipt, without_nulls};
use crate::testing::memory::OWNER_ID;

type Balances = BTreeMap<String, i64>;

fn entities(map: &Value) -> impl Iterator<Item = &Value> {
    map.as_object().expect("a collection").values()
}

fn totals<'a>(changes: impl IntoIterator<Item = (&'a str, i64)>) -> Balances {
    let mut totals = Balances::new();
    for (asset, delta) in changes {
        *totals.entry(asset.trim_start_matches("item:").into()).or_default() += delta;
    }
    totals.retain(|_, total| *total != 0);
    totals
}

impl World<'_> {
    /// What the client has been told is safe, from `first` on, is in the store right now.
    pub(super) fn check_client(&self, index: usize, first: usize) {
        let client = &self.clients[index];
        for (message, revision) in &client.confirmed[first..] {
            let stored =
                self.store.receipts.get(revision).map(|it| (it.user_id, it.req_id.as_str()));
            assert_eq!(
                stored,
                Some((client.user_id, text(&message["req_id"]))),
                "confirmed but not stored"
            );
        }
        let secrets = ["wallet", "inventory", "access", "bans"];
        let leaked = secrets.iter().find(|name| client.mirror.state.get(name).is_some());
        assert!(client.user_id == OWNER_ID || leaked.is_none(), "a guest received {leaked:?}");
        for locker in client.mirror.state.get("lockers").into_iter().flat_map(entities) {
            assert_eq!(locker["holder"], json!(client.user_id), "another's locker was received");
        }
    }

    /// The store holds exactly the stored part of `state`, and that adds up.
    pub(super) fn check_store(&self, state: &str) {
        let state: Value = serde_json::from_str(state).expect("state is JSON");
        let mut expected = BTreeMap::new();
        for collection in &self.kind.schema.collections[2..] {
            let (path, node) = (
                collection.path.join("."),
                collection.path.iter().fold(&state, |it, name| &it[name]),
            );
            match node.as_object() {
                _ if path.starts_with("transient") || ["about", "reports"].contains(&&*path) => {}
                Some(map) if collection.keyed => expected
                    .extend(map.iter().map(|(key, it)| ((path.clone(), key.as_str()), it.clone()))),
                _ => drop(expected.insert((path, ""), node.clone())),
            }
        }
        let stored = self.store.rows.values().map(|row| {
            let entity =
                serde_json::from_str(row.state.as_deref().expect("a live row")).expect("JSON");
            ((row.collection.to_string(), row.key.as_str()), without_nulls(entity))
        });
        assert_eq!(
            stored.collect::<BTreeMap<_, _>>(),
            expected,
            "the store holds a state that the room never had"
        );

        let mut applied = BTreeSet::new();
        for receipt in self.store.receipts.values() {
            assert!(
                applied.insert((receipt.user_id, &receipt.req_id)),
                "{} was applied twice",
                receipt.req_id
            );
        }
        for ticket in &self.granted {
            assert!(
                applied.contains(&(StoredReceipt::GRANTOR, &ticket.to_string())),
                "grant {ticket} was lost"
            );
        }
        match self.kind.name {
            "house" => self.check_economy(&state),
            "watch" => self.check_playback(&state),
            _ => {}
        }
    }

    /// Each stored request, with its result. A grant has none.
    fn applied(&self) -> impl Iterator<Item = (Option<&Value>, &StoredReceipt)> {
        self.store.receipts.values().map(|receipt| (self.requests.get(&receipt.req_id), receipt))
    }

    fn check_economy(&self, state: &Value) {
        let amount = |value: &Value| number(value) as i64;
        let stacks = entities(&state["inventory"]["by_item_id"])
            .map(|it| (text(&it["item_id"]), amount(&it["count"])));
        let held = totals(
            stacks.chain(["coins", "gems"].map(|name| (name, amount(&state["wallet"][name])))),
        );

        let mut running = BTreeMap::new();
        for line in self.store.journal.values() {
            let balance = running.entry(line.asset.as_str()).or_insert(0);
            *balance += line.delta;
            assert_eq!(*balance, line.balance as i64, "the journal does not add up at {line:?}");
        }
        assert_eq!(held, totals(running), "the balances differ from the journal");

        // Worked out from the requests alone, with the prices of the simulator's catalog.
        let mut earned = vec![("coins", 400), ("gems", 6)];
        for (request, _) in self.applied() {
            let Some(request) = request else {
                earned.extend([("coins", GRANT_COINS as i64), ("chair", 1)]);
                continue;
            };
            match text(&request["action"]) {
                "PURCHASE" => {
                    let (item, quantity) =
                        (text(&request["args"]["item_id"]), amount(&request["args"]["quantity"]));
                    let (currency, price) = match item {
                        "chair" => ("coins", 20),
                        "sofa" => ("gems", 1),
                        "seed" => ("coins", 5),
                        _ => ("coins", 30),
                    };
                    earned.extend([(item, quantity), (currency, -price * quantity)]);
                }
                "HARVEST" => earned.extend([("coins", 9), ("gems", 1), ("seed", -1)]),
                "SPEEDUP_HATCH" => earned.push(("gems", -2)),
                _ => {}
            }
        }
        let placed =
            entities(&state["placed_items"]["by_item_instance_id"]).map(|item| &item["item_id"]);
        let on_tiles = entities(&state["tile_entities"]["by_tile_id"])
            .flat_map(|tile| [&tile["state"]["planted_item_id"], &tile["state"]["hatch_egg_type"]]);
        let hatched = entities(&state["pets"]["by_pet_id"]).map(|pet| &pet["egg_type"]);
        let in_use =
            placed.chain(on_tiles).chain(hatched).filter_map(Value::as_str).map(|id| (id, 1));
        let owned =
            totals(held.iter().map(|(asset, count)| (asset.as_str(), *count)).chain(in_use));
        assert_eq!(owned, totals(earned), "something was made or destroyed");
    }

    fn check_playback(&self, state: &Value) {
        let (playback, queue) = (&state["playback"], &state["queue"]["by_entry_id"]);
        let has = |field| playback.get(field).is_some();
        let clock = match text(&playback["state"]) {
            "idle" => (false, false),
            "playing" => (true, false),
            _ => (false, true),
        };
        assert_eq!((has("playing_since_ms"), has("paused_progress_ms")), clock, "in {playback}");
        assert!(
            !has("paused_for_ad") || state["ads"]["ad_break"] == true,
            "paused for no ad: {playback}"
        );
        assert!(
            playback["paused_progress_ms"].as_u64()
                <= playback["duration_ms"].as_u64().or(Some(u64::MAX))
        );

        let current: Vec<_> = entities(queue)
            .filter(|it| it["status"] == "current")
            .map(|it| &it["entry_id"])
            .collect();
        assert_eq!(current, Vec::from_iter(playback.get("entry_id")), "in {queue}");
        assert_eq!(
            current.is_empty(),
            entities(queue).next().is_none(),
            "idle with entries waiting"
        );
        let results: BTreeSet<_> =
            self.applied().filter_map(|(_, receipt)| receipt.result.clone()).collect();
        let mut titles = BTreeSet::new();
        for entry in entities(queue) {
            assert!(
                results.contains(&json!({ "entry_id": entry["entry_id"] }).to_string()),
                "no receipt: {entry}"
            );
            assert!(titles.insert(text(&entry["title"])), "queued twice: {entry}");
        }
    }

    pub(super) fn check_converged(&mut self) {
        let epoch = self.current();
        self.with_room(epoch, Room::flush);
        let status = self.room(epoch).status();
        assert!(
            !status.dirty_persist_failed && status.unsaved_since_ms.is_none(),
            "still unsaved: {status:?}"
        );
        let state = self.room(epoch).state_json(Viewer::Operator);
        self.check_store(&state);
        for index in 0..self.clients.len() {
            self.deliver(index, usize::MAX);
            self.check_client(index, 0);
            let user_id = self.clients[index].user_id;
            let truth = truth(self.room(epoch), user_id);
            let client = &mut self.clients[index];
            // A guest may have been banned, or found the room full.
            if client.is_welcomed || user_id == OWNER_ID {
                assert_eq!(client.mirror.revision, status.revision, "client {index} is behind");
                assert!(
                    client.unconfirmed.is_empty(),
                    "client {index} still waits for {}",
                    client.unconfirmed[0].message
                );
                client.receive(truth, self.coverage);
            }
        }
    }
}
