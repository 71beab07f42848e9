//! `examples/trading`: an extended house, and trades through kills and an outage.

use std::time::Duration;

use futures_util::future::join_all;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::support::{
    Client, Cluster, Database, Launch, Server, Store, Traders, on_both_stores, text,
};

on_both_stores!(
    houses_stored_by_the_plain_binary_open_and_trade,
    an_offer_expires_after_kill_9_with_nobody_at_home,
);

fn trading(database: &Database) -> Launch {
    Launch::on(database).example("trading").set("messages.sweep_ms", 200)
}

fn chair_for_30_coins(buyer: &Client, lasts_ms: u64) -> Value {
    let (goods, price) = (json!({ "items": { "chair_oak": 1 } }), json!({ "coins": 30 }));
    json!({ "to_user_id": buyer.user.id, "goods": goods, "price": price, "lasts_ms": lasts_ms })
}

async fn houses_stored_by_the_plain_binary_open_and_trade(store: Store) {
    let database = Database::new(store).await;
    let mut plain = Launch::on(&database).start().await;
    let (mut seller, mut buyer) = (plain.owner_at_home().await, plain.owner_at_home().await);
    seller.place_chair(1, 1).await;
    seller.buy("chair_oak").await;
    let before = seller.state().clone();
    assert!(plain.terminate().await.success());

    let server = trading(&database).start().await;
    seller = server.join(&seller.user, &seller.room_id).await;
    for part in ["tile_entities", "placed_items", "policy", "wallet", "inventory"] {
        assert_eq!(seller.state()[part], before[part], "{part}");
    }
    let trade =
        seller.act("OFFER_TRADE", chair_for_30_coins(&buyer, 600_000)).await["result"].take();
    database.until_all_is_delivered().await;
    server.unload(&mut seller, &database).await;

    buyer = server.join(&buyer.user, &buyer.room_id).await;
    assert_eq!(buyer.state()["offers"][text(&trade["trade_id"])]["price"]["coins"], 30);
    buyer.act("ACCEPT_TRADE", trade).await;
    buyer.until(|house| house["inventory"]["by_item_id"]["chair_oak"]["count"] == 1).await;
    seller = server.join(&seller.user, &seller.room_id).await;
    assert_eq!([&seller.state()["wallet"]["coins"], &buyer.state()["wallet"]["coins"]], [490, 470]);
}

async fn an_offer_expires_after_kill_9_with_nobody_at_home(store: Store) {
    let database = Database::new(store).await;
    let mut server = trading(&database).set("room.unload_grace_ms", 100).start().await;
    let (mut seller, buyer) = (server.owner_at_home().await, server.owner_at_home().await);
    seller.buy("chair_oak").await;
    seller.act("OFFER_TRADE", chair_for_30_coins(&buyer, 4000)).await;
    server.kill();
    let expired = database.number("SELECT count(*) FROM journal WHERE reason = 'TIMER'").await;
    assert_eq!(expired, 0, "the offer must outlast the server");
    server.start().await;
    database.until("SELECT sum(delta) FROM journal WHERE reason = 'TIMER'", 1).await;
    database.until_all_is_delivered().await;
    server.until_metric("rooms", |rooms| rooms == 0.0).await;
    let rows = "SELECT count(*) FROM entities WHERE collection IN ('escrow', 'offers')";
    assert_eq!(database.number(rows).await, 0);
}

/// `KILLS=100` makes it the long run.
fn kills() -> usize {
    std::env::var("KILLS").map_or(6, |kills| kills.parse().unwrap())
}

/// Some faults come in full flow, and some while the traders are still coming back.
async fn wait_a_while(traders: &Traders, rng: &mut StdRng) {
    if rng.random_bool(0.7) {
        traders.all_progress().await;
    }
    sleep(Duration::from_millis(rng.random_range(0..150))).await;
}

async fn settle(traders: Traders, database: &Database) {
    traders.all_progress().await;
    let actions = traders.settle(database).await;
    let lines = async |reason: &str| {
        database.number(&format!("SELECT count(*) FROM journal WHERE reason = '{reason}'")).await
    };
    let done = lines("TRADE_DELIVERY").await;
    assert!(done > 0 && done == lines("TRADE_PAYMENT").await);
    println!("{} kills, {actions} confirmed actions, {done} trades", kills());
    for reason in ["RETURNED TRADE_PAYMENT", "TIMER", "RETURNED TRADE_OFFER", "RETURNED GIFT"] {
        println!("{reason}: {}", lines(reason).await);
    }
}

#[tokio::test]
async fn trades_on_sqlite_conserve_everything_through_kills() {
    let database = Database::new(Store::Sqlite).await;
    let mut servers = [trading(&database).start().await];
    let (traders, mut rng) = (Traders::start(&servers, 6).await, StdRng::seed_from_u64(9));
    for _ in 0..kills() {
        wait_a_while(&traders, &mut rng).await;
        servers[0].crash_and_restart().await;
    }
    settle(traders, &database).await;
}

async fn rooms_on(servers: &[Server]) -> Vec<f64> {
    join_all(servers.iter().map(|server| server.metric("rooms"))).await
}

#[tokio::test(flavor = "multi_thread")]
async fn trades_across_two_servers_conserve_everything_through_kills_and_an_outage() {
    let cluster = Cluster::new();
    let database = cluster.database();
    let start = || {
        let launch = trading(&database).set("cluster.lease_ms", 2000);
        launch.set("persistence.retry_first_ms", 50).set("persistence.retry_cap_ms", 200).start()
    };
    let mut servers: [Server; 2] = tokio::join!(start(), start()).into();
    let (traders, mut rng) = (Traders::start(&servers, 6).await, StdRng::seed_from_u64(9));
    let mut kills_while_spread = 0;
    for kill in 0..kills() {
        wait_a_while(&traders, &mut rng).await;
        kills_while_spread += usize::from(!rooms_on(&servers).await.contains(&0.0));
        let (victim, survivor) = (kill % 2, 1 - kill % 2);
        if kill % 25 == 1 {
            // The victim dies with changes that it could not save.
            traders.all_progress().await;
            cluster.stop();
            for server in &servers {
                if server.metric("connections").await > 0.0 && server.metric("rooms").await > 0.0 {
                    server.until_metric("rooms_persist_failed", |rooms| rooms > 0.0).await;
                }
            }
            servers[victim].kill();
            cluster.start(&[]);
        }
        servers[victim].kill();
        if kill % 5 == 3 {
            // It stays away until the other has taken its houses over.
            traders.all_progress().await;
        }
        servers[victim].start().await;
        // A house that is unloaded goes to the server that its owner tries first.
        if kill % 5 == 3 || rng.random_bool(0.5) {
            traders.all_progress().await;
            for house in &traders.houses {
                servers[survivor].admin(&format!("rooms/{house}/unload"), json!({})).await;
            }
        }
    }
    assert!(kills_while_spread > 0);
    println!("both servers held houses at {kills_while_spread} of the kills");
    settle(traders, &database).await;
}
