//! Real faults: the server is killed, and PostgreSQL stops, stalls, refuses and goes silent.

use std::time::{Duration, Instant};

use futures_util::{StreamExt, stream};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use tokio::time::{sleep, timeout};

use crate::support::{
    Client, Cluster, Database, Launch, Link, PATIENCE, Proxy, RICH_CATALOG, Server, Shoppers,
    Store, Wire, eventually, number, on_both_stores,
};

on_both_stores!(kill_9_at_random_moments_loses_and_repeats_nothing);

/// `KILLS=100` makes it the long run.
async fn kill_9_at_random_moments_loses_and_repeats_nothing(store: Store) {
    let kills = std::env::var("KILLS").map_or(8, |kills| kills.parse().unwrap());
    let database = Database::new(store).await;
    let mut server = Launch::on(&database).catalog(RICH_CATALOG).start().await;
    let shoppers = Shoppers::start(&server, 8, std::slice::from_ref(&server.address)).await;
    let mut rng = StdRng::seed_from_u64(9);
    for _ in 0..kills {
        // Some kills come in full flow, and some while the clients are still resending.
        if rng.random_bool(0.7) {
            shoppers.all_progress().await;
        }
        sleep(Duration::from_millis(rng.random_range(0..150))).await;
        server.crash_and_restart().await;
    }
    shoppers.all_progress().await;
    let rolled_back = shoppers.rolled_back();
    let actions = shoppers.settle(&database).await;
    println!(
        "{kills} kills, {actions} actions each stored once, {rolled_back} of them by resending"
    );
}

fn impatient(url: &str) -> Launch {
    let launch = Launch::new().set("database.url", url).set("database.timeout_ms", 1500);
    launch.set("persistence.retry_first_ms", 50).set("persistence.retry_cap_ms", 200)
}

async fn behind_a_proxy(configure: impl FnOnce(Launch) -> Launch) -> (Server, Proxy, Database) {
    let database = Database::new(Store::Postgres).await;
    let proxy = Proxy::to(&database).await;
    (configure(impatient(&proxy.url)).start().await, proxy, database)
}

/// What must hold in every kind of outage, and after it.
async fn play_through_outage(
    server: &Server,
    database: &Database,
    begin: impl AsyncFnOnce(),
    end: impl AsyncFnOnce(),
) {
    let mut owner = server.owner_at_home().await;
    let grant = json!({ "grant_id": "order-1", "user_id": owner.user.id, "gems": 5 });
    assert_eq!(owner.buy("chair_oak").await["durable"], true);
    begin().await;

    let first = owner.buy("chair_oak").await;
    assert_eq!(first["durable"], false);
    server.until_metric("persist_failures_total", |failures| failures >= 2.0).await;
    assert_eq!(server.metric("rooms_persist_failed").await, 1.0);
    assert_eq!(
        server.metric("persist_oldest_unpersisted_revision").await,
        number(&first["revision"]) as f64
    );
    assert!(server.metric("persist_oldest_unpersisted_age_seconds").await > 0.0);
    assert_eq!(server.inspect(&owner.room_id).await["dirty_persist_failed"], true);
    assert_eq!(
        server.logged("a checkpoint failed").await[0]["oldest_unpersisted_revision"],
        first["revision"]
    );
    assert_eq!(server.operators_get("/readyz").await.status(), 200);

    let last = owner.buy("chair_oak").await;
    owner.act("MOVE_AVATAR", json!({ "target_x": 8, "target_y": 7, "input_seq": 1 })).await;
    let guest = server.join(&server.guest("Gus").await, &owner.room_id).await;
    assert_eq!(guest.state()["players"]["by_session_id"][owner.session_id()]["pos"]["x"], 8);
    let for_gems = json!({ "item_id": "fountain_crystal", "quantity": 1 });
    assert_eq!(
        owner.attempt("PURCHASE", for_gems.clone()).await["code"],
        "ERR_PERSISTENCE_UNAVAILABLE"
    );
    let (status, body) = server.admin("grants", grant.clone()).await;
    assert_eq!((status, &body["code"]), (503, &json!("ERR_PERSISTENCE_UNAVAILABLE")));
    assert!(
        number(&owner.expect_type("heartbeat").await["last_persisted_revision"])
            < number(&first["revision"])
    );
    assert_eq!(owner.state()["wallet"], json!({ "coins": 440, "gems": 10 }));

    end().await;
    owner.until_persisted(&last).await;
    for series in [
        "rooms_persist_failed",
        "persist_oldest_unpersisted_revision",
        "persist_oldest_unpersisted_age_seconds",
    ] {
        assert_eq!(server.metric(series).await, 0.0, "{series}");
    }
    assert_eq!(server.metric("persist_retry_latency_seconds_count").await, 1.0);
    server.logged("checkpoints work again").await;
    eventually("the grant goes through", async || {
        server.admin("grants", grant.clone()).await.0 == 200
    })
    .await;
    owner.act("PURCHASE", for_gems).await;
    server.until_saved(&owner.room_id).await;
    assert_eq!(owner.state()["wallet"], json!({ "coins": 440, "gems": 10 }));
    assert_eq!(database.number("SELECT count(*) FROM journal WHERE reason = 'PURCHASE'").await, 8);
    database.assert_balances_match_journal().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn postgres_stops_and_restarts() {
    let cluster = Cluster::new();
    let server = impatient(cluster.database().url()).start().await;
    play_through_outage(
        &server,
        &cluster.database(),
        async || cluster.stop(),
        async || cluster.start(&[]),
    )
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn postgres_turns_read_only() {
    let cluster = Cluster::new();
    let database = cluster.database();
    let server = impatient(database.url()).start().await;
    let set_read_only = async |value: &str, shown: i64| {
        database
            .execute(&format!("ALTER SYSTEM SET default_transaction_read_only = {value}"))
            .await
            .unwrap();
        database.execute("SELECT pg_reload_conf()").await.unwrap();
        let current = "SELECT current_setting('default_transaction_read_only')::boolean::integer";
        eventually("the setting holds", async || database.number(current).await == shown).await;
    };
    play_through_outage(
        &server,
        &database,
        async || set_read_only("on", 1).await,
        async || set_read_only("off", 0).await,
    )
    .await;
}

async fn outage_on_the_link(link: Link) {
    let (server, proxy, database) = behind_a_proxy(|launch| launch).await;
    play_through_outage(
        &server,
        &database,
        async || proxy.set(link),
        async || proxy.set(Link::Working),
    )
    .await;
}

#[tokio::test]
async fn postgres_goes_silent() {
    outage_on_the_link(Link::Silent).await;
}

#[tokio::test]
async fn postgres_is_slower_than_the_time_out() {
    outage_on_the_link(Link::Slow(Duration::from_secs(1))).await;
}

#[tokio::test]
async fn the_answer_to_a_commit_is_lost() {
    outage_on_the_link(Link::CutAfterCommit).await;
}

#[tokio::test]
async fn a_commit_whose_answer_was_lost_is_not_applied_again_after_a_crash() {
    let (mut server, proxy, database) = behind_a_proxy(|launch| launch).await;
    let mut owner = server.owner_at_home().await;
    let grant = json!({ "grant_id": "order-1", "user_id": owner.user.id, "gems": 5 });
    let purchase = json!({ "item_id": "chair_oak", "quantity": 1 });
    proxy.set(Link::CutAfterCommit);
    assert_eq!(owner.request("once", "PURCHASE", purchase.clone()).await["durable"], false);
    assert_eq!(database.number("SELECT count(*) FROM receipts").await, 1, "it did commit");
    server.kill();
    proxy.set(Link::Working);
    server.start().await;
    owner.connect(&server.address).await.unwrap();
    assert_eq!(owner.request("once", "PURCHASE", purchase).await["durable"], true);

    owner.buy("chair_oak").await;
    proxy.set(Link::CutAfterCommit);
    assert_eq!(server.admin("grants", grant.clone()).await.0, 503);
    server.kill();
    proxy.set(Link::Working);
    server.start().await;
    assert_eq!(server.admin("grants", grant).await, (200, json!({ "applied": false })));
    owner.connect(&server.address).await.unwrap();
    assert_eq!(owner.state()["wallet"], json!({ "coins": 460, "gems": 15 }));
}

#[tokio::test]
async fn a_slow_commit_delays_only_its_own_ack_and_not_for_ever() {
    let patient = |launch: Launch| {
        launch.set("database.timeout_ms", 60_000).set("persistence.ack_timeout_ms", 1000)
    };
    let (server, _proxy, database) = behind_a_proxy(patient).await;
    let mut owner = server.owner_at_home().await;
    let stall = "CREATE TABLE gate (); CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$
                 BEGIN WHILE NOT EXISTS (SELECT FROM gate) LOOP PERFORM pg_sleep(0.02); END LOOP; RETURN NEW; END $$;
                 CREATE TRIGGER stall BEFORE INSERT ON receipts FOR EACH ROW EXECUTE FUNCTION stall()";
    database.execute(stall).await.unwrap();
    let purchase = json!({ "t": "action", "req_id": "slow", "action": "PURCHASE", "args": { "item_id": "chair_oak", "quantity": 1 } });
    owner.send(purchase.clone()).await;
    owner.send(purchase).await;
    owner.act("CHAT", json!({ "text": "still here" })).await;
    let (first, repeat) = (owner.expect_type("ack").await, owner.expect_type("ack").await);
    assert_eq!(
        json!([first["req_id"], first["durable"], repeat["durable"]]),
        json!(["slow", false, false])
    );
    assert_eq!(server.metric("persist_failures_total").await, 0.0);

    database.execute("INSERT INTO gate DEFAULT VALUES").await.unwrap();
    owner.until_persisted(&first).await;
    assert_eq!(owner.state()["wallet"]["coins"], 480);
}

#[tokio::test]
async fn a_commit_that_lands_in_the_middle_of_its_retry_cannot_undo_a_removal() {
    let database = Database::new(Store::Postgres).await;
    let server = impatient(database.url()).start().await;
    let owners = [server.owner_at_home().await, server.owner_at_home().await];
    let [first, second] = owners.each_ref().map(|owner| &owner.room_id);
    // The server's own statement, for two rooms. While it is at the first, an earlier attempt
    // commits the row that the second wants deleted.
    let statement = include_str!("../../src/store/postgres/save.sql");
    let nothing = ["'{}'"; 16].join(", ");
    let retry = format!(
        "PREPARE save AS {statement}; EXECUTE save('{{{first},{second}}}', '{{1,1}}', '{{1,1}}', '{{9,9}}', '{{1,1}}',
         '{{{second}}}', '{{things}}', '{{x}}', '{{9}}', '{{NULL}}', {nothing}, NULL, '{{}}', '{{}}')"
    );
    let stall = format!(
        "CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
             WHILE NOT EXISTS (SELECT FROM entities WHERE key = 'x') LOOP PERFORM pg_sleep(0.02); END LOOP;
             RETURN NEW;
         END $$;
         CREATE TRIGGER stall BEFORE UPDATE ON rooms FOR EACH ROW WHEN (NEW.room_id = '{first}') EXECUTE FUNCTION stall()"
    );
    database.execute(&stall).await.unwrap();
    let earlier_attempt = async {
        let stalled = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()";
        eventually("the retry has its snapshot", async || database.number(stalled).await == 1)
            .await;
        let late = format!(
            "UPDATE rooms SET last_persisted_revision = 5 WHERE room_id = '{second}';
             INSERT INTO entities VALUES ('{second}', 'things', 'x', 5, '{{}}')"
        );
        database.execute(&late).await
    };
    tokio::try_join!(database.execute(&retry), earlier_attempt).unwrap();
    assert_eq!(
        database.number("SELECT sum(last_persisted_revision) FROM rooms").await,
        9 + 5,
        "the second must try again"
    );
}

#[tokio::test]
async fn past_its_backlog_a_room_refuses_stored_actions_and_is_never_unloaded_unsaved() {
    let tight =
        |launch: Launch| launch.set("limits.unsaved_actions", 5).set("room.unload_grace_ms", 100);
    let (server, proxy, database) = behind_a_proxy(tight).await;
    let (mut owner, mut idle) = (server.owner_at_home().await, server.owner_at_home().await);
    proxy.set(Link::Down);
    for _ in 0..5 {
        owner.buy("seed_mint").await;
    }
    let refused = owner.attempt("PURCHASE", json!({ "item_id": "seed_mint", "quantity": 1 })).await;
    assert_eq!(refused["code"], "ERR_PERSISTENCE_UNAVAILABLE");
    owner.act("CHAT", json!({ "text": "still here" })).await;

    owner.send(json!({ "t": "leave" })).await;
    server.until_metric("connections", |connections| connections == 1.0).await;
    idle.send(json!({ "t": "leave" })).await;
    server.until_metric("rooms", |rooms| rooms == 1.0).await;
    assert_eq!(server.inspect(&owner.room_id).await["state"]["wallet"]["coins"], 450);
    let error = idle.connect(&server.address).await.unwrap_err();
    assert_eq!(
        json!([error["code"], error["retry"]]),
        json!(["ERR_PERSISTENCE_UNAVAILABLE", true]),
        "not an empty house"
    );

    proxy.set(Link::Working);
    server.until_metric("rooms", |rooms| rooms == 0.0).await;
    assert_eq!(
        database.number("SELECT sum(delta) FROM journal WHERE asset = 'item:seed_mint'").await,
        5
    );
}

#[tokio::test]
async fn past_the_servers_backlog_each_room_has_an_equal_share_until_it_is_saved() {
    let tight = |launch: Launch| launch.set("limits.unsaved_actions_per_server", 6);
    let (server, proxy, database) = behind_a_proxy(tight).await;
    let (mut hog, mut modest) = (server.owner_at_home().await, server.owner_at_home().await);
    let seed = json!({ "item_id": "seed_mint", "quantity": 1 });
    proxy.set(Link::Down);
    for (owner, accepted) in [(&mut hog, 6), (&mut modest, 3)] {
        for _ in 0..accepted {
            owner.buy("seed_mint").await;
        }
        let refused = owner.attempt("PURCHASE", seed.clone()).await;
        assert_eq!(refused["code"], "ERR_PERSISTENCE_UNAVAILABLE");
        assert!(refused["message"].to_string().contains("on this server"), "{refused}");
        owner.act("CHAT", json!({ "text": "still here" })).await;
    }

    proxy.set(Link::Working);
    server.until_metric("rooms_persist_failed", |rooms| rooms == 0.0).await;
    let bought = "SELECT sum(delta) FROM journal WHERE asset = 'item:seed_mint'";
    assert_eq!(database.number(bought).await, 9);
    proxy.set(Link::Down);
    for _ in 0..6 {
        modest.buy("seed_mint").await;
    }
}

#[tokio::test]
async fn sigterm_without_a_database_fails_and_names_the_unsaved_rooms() {
    let (mut server, proxy, _database) =
        behind_a_proxy(|launch| launch.set("server.shutdown_deadline_ms", 5000)).await;
    let (mut dirty, clean) = (server.owner_at_home().await, server.owner_at_home().await);
    proxy.set(Link::Down);
    dirty.buy("chair_oak").await;
    server.signal("TERM");
    assert_eq!(dirty.dismissal().await["retry"], true);
    assert_eq!(server.operators_get("/readyz").await.status(), 503);
    assert!(dirty.connect(&server.address).await.is_err());

    assert_eq!(server.exit_status().await.code(), Some(1));
    let log = server.log();
    let complaint = log.lines().find(|line| line.starts_with("error:")).unwrap();
    assert!(
        complaint.contains(&dirty.room_id) && !complaint.contains(&clean.room_id),
        "{complaint}"
    );
}

#[tokio::test]
async fn sigterm_ends_a_start_that_waits_for_its_database() {
    let mute = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("postgres://me@{}/game", mute.local_addr().unwrap());
    let launch = Launch::new().set("database.url", url).set("database.timeout_ms", 600_000);
    let mut server = launch.spawn();
    let _connection = timeout(PATIENCE, mute.accept()).await.unwrap().unwrap();
    assert!(server.terminate().await.success());
    assert_eq!(server.banner(), "");
}

#[tokio::test]
async fn sigterm_saves_a_thousand_dirty_rooms_on_a_slow_database() {
    rlimit::increase_nofile_limit(8192).unwrap();
    let lazy = |launch: Launch| {
        let launch =
            launch.set("persistence.debounce_ms", 600_000).set("persistence.periodic_ms", 600_000);
        launch.set("database.timeout_ms", 10_000).set("room.ping_after_ms", 600_000)
    };
    let (mut server, proxy, database) = behind_a_proxy(lazy).await;
    let dirty_room = async |_| {
        let user = server.guest("Olive").await;
        let mut owner = server.join(&user, &server.create(&user, "house").await).await;
        let chair = owner.place_chair(1, 1).await;
        owner.move_item(&chair, 9, 9).await;
        owner
    };
    let _owners: Vec<Client> =
        stream::iter(0..1000).map(dirty_room).buffer_unordered(32).collect().await;
    let moved = "SELECT count(*) FROM house_items WHERE grid_x = 9";
    assert_eq!(database.number(moved).await, 0);

    proxy.set(Link::Slow(Duration::from_millis(300)));
    assert!(server.terminate().await.success());
    assert_eq!(database.number(moved).await, 1000);
}

#[tokio::test]
async fn joins_and_leaves_race_loads_unloads_and_slow_saves() {
    let hasty = |launch: Launch| {
        launch
            .catalog(RICH_CATALOG)
            .set("room.unload_grace_ms", 100)
            .set("database.timeout_ms", 10_000)
    };
    let (server, proxy, database) = behind_a_proxy(hasty).await;
    proxy.set(Link::Slow(Duration::from_millis(10)));
    let visit_again_and_again = async |seed| {
        let (user, mut rng) = (server.guest("Olive").await, StdRng::seed_from_u64(seed));
        let house = server.create(&user, "house").await;
        for visit in 0..15 {
            let mut owner = Client::new(&user, &house, Wire::Json);
            let deadline = Instant::now() + PATIENCE;
            while let Err(error) = owner.connect(&server.address).await {
                assert!(Instant::now() < deadline, "the house never opened again");
                assert_eq!(
                    error["code"], "ERR_ROOM_UNAVAILABLE",
                    "only while it is being unloaded"
                );
            }
            let chairs = &owner.state()["inventory"]["by_item_id"]["chair_oak"]["count"];
            assert_eq!(chairs.as_u64().unwrap_or(0), visit, "a visit found an old house");
            // It leaves with the purchase still being saved.
            let args = json!({ "item_id": "chair_oak", "quantity": 1 });
            owner.send(json!({ "t": "action", "req_id": visit.to_string(), "action": "PURCHASE", "args": args })).await;
            owner.leave().await;
            if rng.random_bool(0.3) {
                server.admin(&format!("rooms/{house}/unload"), json!({})).await;
            } else {
                sleep(Duration::from_millis(rng.random_range(70..160))).await;
            }
        }
    };
    stream::iter(0..8).for_each_concurrent(None, visit_again_and_again).await;
    server.until_metric("rooms", |rooms| rooms == 0.0).await;
    assert_eq!(server.admin("rooms", Value::Null).await.1["total"], 0);
    assert!(
        database.number("SELECT sum(epoch) FROM rooms").await > 16,
        "rooms were unloaded in between"
    );
    assert_eq!(
        database.number("SELECT sum(delta) FROM journal WHERE asset = 'item:chair_oak'").await,
        8 * 15
    );
    assert_eq!(server.metric("rooms_fenced_total").await, 0.0);
}
