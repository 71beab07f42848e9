//! Economic load: players who never stop buying chairs and moving one about, and who keep and
//! resend what is unconfirmed as the protocol says.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::{Client, Database, PATIENCE, Server, Wire, eventually, number, text};

const STARTING_COINS: u64 = 1_000_000_000;
pub(crate) const RICH_CATALOG: &str = r#"
    house.starting_coins = 1000000000
    items.chair_oak = { category = "furniture", price = { coins = 20 } }
"#;
/// How many actions may be unanswered at once.
const WINDOW: usize = 3;
const THINKING: Duration = Duration::from_millis(10);
/// Heartbeats come every second, so a server that is quiet for this long is gone.
const SILENCE: Duration = Duration::from_secs(4);

#[derive(Default)]
struct Progress {
    durable_acks: AtomicU64,
    /// The longest wait between two acks.
    longest_stall_ms: AtomicU64,
    /// Acknowledged actions that a new epoch did not have, and that had to be applied anew.
    rolled_back: AtomicU64,
}

struct Shopper {
    client: Client,
    addresses: Vec<String>,
    chair_id: String,
    sent: u64,
    /// By number, each with its revision once it is acknowledged.
    unconfirmed: BTreeMap<u64, Option<u64>>,
    last_ack: Instant,
    progress: Arc<Progress>,
    stop: Arc<AtomicBool>,
}

impl Shopper {
    async fn send(&mut self, number: u64) {
        let (action, args) = match number % 2 {
            0 => ("PURCHASE", json!({ "item_id": "chair_oak", "quantity": 1 })),
            _ => (
                "MOVE_ITEM",
                json!({ "item_instance_id": self.chair_id, "grid_x": number % 11, "grid_y": 3, "rotation": 0 }),
            ),
        };
        self.unconfirmed.insert(number, None);
        self.client.send(json!({ "t": "action", "req_id": number.to_string(), "action": action, "args": args })).await;
    }

    async fn shop(mut self) -> Self {
        while !(self.stop.load(SeqCst) && self.unconfirmed.is_empty()) {
            if !self.stop.load(SeqCst)
                && self.unconfirmed.values().filter(|it| it.is_none()).count() < WINDOW
            {
                sleep(THINKING).await;
                self.sent += 1;
                self.send(self.sent).await;
                continue;
            }
            match timeout(SILENCE, self.client.next()).await {
                Ok(Some(message)) => self.read(&message),
                _ => self.reconnect().await,
            }
        }
        self
    }

    fn read(&mut self, message: &Value) {
        assert_ne!(message["t"], "reject", "{message}");
        if message["t"] == "ack" {
            let action = text(&message["req_id"]).parse().unwrap();
            self.unconfirmed
                .entry(action)
                .and_modify(|it| *it = Some(number(&message["revision"])));
            if message["durable"] == true {
                self.unconfirmed.remove(&action);
                self.progress.durable_acks.fetch_add(1, SeqCst);
            }
            let stall = std::mem::replace(&mut self.last_ack, Instant::now()).elapsed();
            self.progress.longest_stall_ms.fetch_max(stall.as_millis() as u64, SeqCst);
        } else if message["t"] == "heartbeat" {
            let saved = number(&message["last_persisted_revision"]);
            self.unconfirmed.retain(|_, acked_at| acked_at.is_none_or(|revision| revision > saved));
        }
    }

    async fn reconnect(&mut self) {
        let (epoch, deadline) = (self.client.welcome["epoch"].clone(), Instant::now() + PATIENCE);
        while !matches!(timeout(SILENCE, self.client.connect(&self.addresses[0])).await, Ok(Ok(())))
        {
            assert!(Instant::now() < deadline, "the room never came back");
            self.addresses.rotate_left(1);
            sleep(Duration::from_millis(50)).await;
        }
        let is_new_epoch = self.client.welcome["epoch"] != epoch;
        let saved = number(&self.client.state()["room"]["last_persisted_revision"]);
        for (action, acked_at) in self.unconfirmed.clone() {
            if is_new_epoch && acked_at.is_some_and(|revision| revision > saved) {
                self.progress.rolled_back.fetch_add(1, SeqCst);
            }
            if is_new_epoch || acked_at.is_none() {
                self.send(action).await;
            }
        }
    }
}

pub(crate) struct Shoppers {
    tasks: Vec<(JoinHandle<Shopper>, Arc<Progress>)>,
    stop: Arc<AtomicBool>,
}

impl Shoppers {
    /// Each owns a house on a server with [`RICH_CATALOG`], and tries `addresses` in turn.
    pub(crate) async fn start(server: &Server, count: usize, addresses: &[String]) -> Self {
        Self::begin(server, count, addresses, false).await
    }

    /// Likewise, but `holder` loads the houses first, so that the other addresses must forward.
    pub(crate) async fn start_on_holder(
        holder: &Server,
        count: usize,
        addresses: &[String],
    ) -> Self {
        Self::begin(holder, count, addresses, true).await
    }

    async fn begin(server: &Server, count: usize, addresses: &[String], preload: bool) -> Self {
        let (mut tasks, stop) = (Vec::new(), Arc::new(AtomicBool::new(false)));
        for index in 0..count {
            let (user, mut addresses) = (server.guest("Shopper").await, addresses.to_vec());
            let first = index % addresses.len();
            addresses.rotate_left(first);
            let wire = [Wire::Json, Wire::MessagePack][index % 2];
            let house = server.create(&user, "house").await;
            if preload {
                server.join(&user, &house).await;
            }
            let mut client = Client::join(&addresses[0], &user, &house, wire).await.unwrap();
            let (chair_id, progress) = (client.place_chair(0, 3).await, Arc::<Progress>::default());
            let shopper = Shopper {
                client,
                addresses,
                chair_id,
                sent: 0,
                unconfirmed: BTreeMap::new(),
                last_ack: Instant::now(),
                progress: Arc::clone(&progress),
                stop: Arc::clone(&stop),
            };
            tasks.push((tokio::spawn(shopper.shop()), progress));
        }
        Self { tasks, stop }
    }

    /// Waits until each has had further durable acks, more than could have been on their way.
    pub(crate) async fn all_progress(&self) {
        let counts: Vec<_> =
            self.tasks.iter().map(|(_, it)| it.durable_acks.load(SeqCst)).collect();
        let progressed = |((task, progress), before): (&(JoinHandle<_>, Arc<Progress>), &u64)| {
            assert!(!task.is_finished(), "a shopper failed");
            progress.durable_acks.load(SeqCst) > before + WINDOW as u64
        };
        eventually("every shopper buys again", async || {
            self.tasks.iter().zip(&counts).all(progressed)
        })
        .await;
    }

    /// The longest that any has gone without an ack since this was last asked.
    pub(crate) fn take_longest_stall(&self) -> Duration {
        Duration::from_millis(
            self.tasks.iter().map(|(_, it)| it.longest_stall_ms.swap(0, SeqCst)).max().unwrap(),
        )
    }

    pub(crate) fn rolled_back(&self) -> u64 {
        self.tasks.iter().map(|(_, it)| it.rolled_back.load(SeqCst)).sum()
    }

    /// Lets them finish, and checks that the store has each action exactly once. Returns how many.
    pub(crate) async fn settle(self, database: &Database) -> u64 {
        self.stop.store(true, SeqCst);
        let mut total = 0;
        for (task, _) in self.tasks {
            let Shopper { client, sent, .. } = timeout(PATIENCE, task).await.unwrap().unwrap();
            let stored = async |value: &str, table: &str, condition: &str| {
                let room_id = &client.room_id;
                database
                    .number(&format!(
                        "SELECT {value} FROM {table} WHERE room_id = '{room_id}' AND {condition}"
                    ))
                    .await as u64
            };
            let coins =
                stored("CAST(state ->> 'coins' AS bigint)", "entities", "collection = 'wallet'")
                    .await;
            assert_eq!(coins, STARTING_COINS - 20 * (sent / 2 + 1), "after {sent} actions");
            assert_eq!(stored("count(*)", "receipts", "true").await, sent + 2);
            let last_move = sent - (1 - sent % 2);
            assert_eq!(stored("grid_x", "house_items", "true").await, last_move % 11);
            total += sent;
        }
        database.assert_balances_match_journal().await;
        total
    }
}
