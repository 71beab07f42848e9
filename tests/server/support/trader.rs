//! Owners who never stop trading and giving on `examples/trading`, and who send each action again
//! until it is confirmed or rejected.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::{Client, Database, PATIENCE, Server, eventually, text};

/// Chairs are always traded at this price, so a whole trade leaves a house's worth as it was.
const CHAIR_COINS: i64 = 7;
const STARTING_COINS: i64 = 500;
/// Of chairs, which are traded, and of tables, which are given.
const STOCK: i64 = 100_000;
const THINKING: Duration = Duration::from_millis(15);
/// Heartbeats come every second, so a server that is quiet for this long is gone.
const SILENCE: Duration = Duration::from_secs(4);

struct Trader {
    client: Client,
    /// The first is tried first.
    addresses: Vec<String>,
    /// One of them has no house.
    others: Vec<String>,
    rng: StdRng,
    confirmed: Vec<(&'static str, Value)>,
}

impl Trader {
    fn choose(&mut self) -> (&'static str, Value) {
        let (state, rng) = (self.client.state(), &mut self.rng);
        let [offer, own] = ["offers", "escrow"].map(|table| {
            let trade_id = state[table].as_object().unwrap().keys().choose(rng)?;
            Some(json!({ "trade_id": trade_id }))
        });
        let (to, count) = (self.others.choose(rng), rng.random_range(1..4));
        match (rng.random_range(0..10), offer, own) {
            (0..5, Some(offer), _) => ("ACCEPT_TRADE", offer),
            (5, Some(offer), _) => ("DECLINE_TRADE", offer),
            (6, _, Some(own)) => ("CANCEL_TRADE", own),
            (7, ..) => ("GIFT", json!({ "to_user_id": to, "item_id": "table_oak", "quantity": 1 })),
            _ => {
                let chairs = json!({ "items": { "chair_oak": count } });
                let mut sides = [chairs, json!({ "coins": count * CHAIR_COINS })];
                sides.rotate_left(rng.random_range(0..2));
                let ([goods, price], lasts_ms) = (sides, rng.random_range(20..1500));
                let terms = json!({ "to_user_id": to, "goods": goods, "price": price, "lasts_ms": lasts_ms });
                ("OFFER_TRADE", terms)
            }
        }
    }

    async fn trade(mut self, progress: Arc<AtomicU64>, stop: Arc<AtomicBool>) -> Self {
        while !stop.load(SeqCst) {
            let ((action, args), req_id) = (self.choose(), uuid::Uuid::new_v4());
            let request =
                json!({ "t": "action", "req_id": req_id, "action": action, "args": args });
            loop {
                sleep(THINKING).await;
                match self.ask(&request).await {
                    None => self.reconnect().await,
                    Some(ack) if ack["durable"] == false => {}
                    Some(ack) if ack["durable"] == true => {
                        self.confirmed.push((action, args));
                        progress.fetch_add(1, SeqCst);
                        break;
                    }
                    Some(reject) if reject["code"] == "ERR_PRECONDITION_FAILED" => break,
                    Some(reject) => assert_eq!(reject["code"], "ERR_ROOM_UNAVAILABLE", "{reject}"),
                }
            }
        }
        self
    }

    async fn ask(&mut self, request: &Value) -> Option<Value> {
        self.client.send(request.clone()).await;
        loop {
            let message = timeout(SILENCE, self.client.next()).await.ok()??;
            if message["req_id"] == request["req_id"] {
                return Some(message);
            }
        }
    }

    async fn reconnect(&mut self) {
        let deadline = Instant::now() + PATIENCE;
        for address in self.addresses.iter().cycle() {
            if let Ok(Ok(())) = timeout(SILENCE, self.client.connect(address)).await {
                return;
            }
            assert!(Instant::now() < deadline, "the house never came back");
            sleep(Duration::from_millis(50)).await;
        }
    }
}

pub(crate) struct Traders {
    tasks: Vec<(JoinHandle<Trader>, Arc<AtomicU64>)>,
    stop: Arc<AtomicBool>,
    pub(crate) houses: Vec<String>,
}

impl Traders {
    /// Their houses are spread evenly over the servers.
    pub(crate) async fn start(servers: &[Server], count: usize) -> Self {
        let (mut owners, mut users) = (Vec::new(), vec![servers[0].guest("Homeless").await.id]);
        for server in servers.iter().cycle().take(count) {
            let owner = server.owner_at_home().await;
            let (user_id, items) =
                (&owner.user.id, json!({ "chair_oak": STOCK, "table_oak": STOCK }));
            let grant = json!({ "grant_id": user_id, "user_id": user_id, "items": items });
            assert_eq!(server.admin("grants", grant).await.0, 200);
            users.push(user_id.clone());
            owners.push(owner);
        }
        let houses = owners.iter().map(|owner| owner.room_id.clone()).collect();
        let (mut tasks, stop) = (Vec::new(), Arc::<AtomicBool>::default());
        for (index, client) in owners.into_iter().enumerate() {
            let mut addresses = Vec::from_iter(servers.iter().map(|it| it.address.clone()));
            addresses.rotate_left(index % servers.len());
            let others = users.iter().filter(|id| **id != client.user.id).cloned().collect();
            let (rng, progress) = (StdRng::seed_from_u64(index as u64), Arc::default());
            let trader = Trader { client, addresses, others, rng, confirmed: Vec::new() };
            let task = tokio::spawn(trader.trade(Arc::clone(&progress), Arc::clone(&stop)));
            tasks.push((task, progress));
        }
        Self { tasks, stop, houses }
    }

    /// Waits until each has had further actions confirmed, more than could have been on their way.
    pub(crate) async fn all_progress(&self) {
        let counts = Vec::from_iter(self.tasks.iter().map(|(_, count)| count.load(SeqCst)));
        for ((task, count), before) in self.tasks.iter().zip(counts) {
            eventually("every trader acts again", async || {
                assert!(!task.is_finished(), "a trader failed");
                count.load(SeqCst) > before + 2
            })
            .await;
        }
    }

    /// Lets everything come to rest, and checks the store against what the traders were told.
    /// Returns how many actions were confirmed.
    pub(crate) async fn settle(self, database: &Database) -> usize {
        self.stop.store(true, SeqCst);
        let (mut traders, mut tables) = (Vec::new(), BTreeMap::new());
        for (task, _) in self.tasks {
            let mut trader = timeout(PATIENCE, task).await.unwrap().unwrap();
            trader.client.cut();
            tables.insert(trader.client.user.id.clone(), STOCK);
            traders.push(trader);
        }
        let unsettled =
            "SELECT (SELECT count(*) FROM outbox) + (SELECT count(*) FROM working_rooms)
             + (SELECT count(*) FROM entities WHERE collection IN ('escrow', 'owed', 'offers'))";
        database.until(unsettled, 0).await;

        for trader in &traders {
            for (_, gift) in trader.confirmed.iter().filter(|(action, _)| *action == "GIFT") {
                if let Some(count) = tables.get_mut(text(&gift["to_user_id"])) {
                    *count += 1;
                    *tables.get_mut(&trader.client.user.id).unwrap() -= 1;
                }
            }
        }
        database.assert_balances_match_journal().await;
        let mut all_coins = 0;
        for Trader { client, confirmed, .. } in &traders {
            let journal = async |value: &str, column: &str, wanted: &str| {
                let rows = format!("room_id = '{}' AND {column} = '{wanted}'", client.room_id);
                database.number(&format!("SELECT {value} FROM journal WHERE {rows}")).await
            };
            let balance = async |asset| journal("sum(delta)", "asset", asset).await;
            let (coins, chairs) = (balance("coins").await, balance("item:chair_oak").await);
            let worth = coins + chairs * CHAIR_COINS;
            assert_eq!(worth, STARTING_COINS + STOCK * CHAIR_COINS, "half of a trade happened");
            assert_eq!(balance("item:table_oak").await, tables[&client.user.id], "gifts differ");
            for action in ["OFFER_TRADE", "ACCEPT_TRADE", "CANCEL_TRADE", "GIFT"] {
                let count = confirmed.iter().filter(|(it, _)| *it == action).count();
                // The lines of a gift that was received name no user.
                let stored = journal("count(user_id)", "reason", action).await;
                assert_eq!(stored, count as i64, "{action}");
            }
            all_coins += coins;
        }
        assert_eq!(all_coins, STARTING_COINS * traders.len() as i64);
        traders.iter().map(|trader| trader.confirmed.len()).sum()
    }
}
