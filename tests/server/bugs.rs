//! Rules that panic, write NaN or never return.

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use serde_json::{Value, json};

use crate::support::{
    Client, Database, Launch, Server, Store, Wire, eventually, on_both_stores, text,
};

on_both_stores!(a_thread_that_is_blocked_during_a_load_leaves_the_store_to_the_others);

const CRASH: &str = "a room panicked, and was stopped without saving";

async fn player_in_new_room(server: &Server) -> Client {
    let user = server.guest("Olive").await;
    server.join(&user, &server.create(&user, "faulty").await).await
}

fn block() -> Value {
    json!({ "t": "action", "action": "BLOCK_WHILE_EXISTS", "args": { "path": "block" } })
}

async fn probes(server: &Server) -> [u16; 2] {
    let status = async |path| server.operators_get(path).await.status().as_u16();
    [status("/healthz").await, status("/readyz").await]
}

#[tokio::test]
async fn an_action_that_is_sent_again_does_not_crash_its_room_twice() {
    let server = Launch::new().example("faulty").start().await;
    let mut player = player_in_new_room(&server).await;
    for (crashes, req_id) in [(1.0, json!("once")), (2.0, Value::Null)] {
        let action = if req_id.is_null() { "ADD_UNDECLARED" } else { "ADD_AND_PANIC" };
        let message = json!({ "t": "action", "req_id": req_id, "action": action });
        for is_first in [true, false, false] {
            // Without an ID, only an unstored action gets as far as its rule.
            player.send(message.clone()).await;
            let reject = player.expect_type("reject").await;
            assert_eq!((&reject["code"], &reject["req_id"]), (&json!("ERR_INTERNAL"), &req_id));
            if is_first {
                assert_eq!(player.dismissal().await["retry"], true);
                player.connect(&server.address).await.unwrap();
            }
        }
        assert_eq!(server.metric("room_crashes_total").await, crashes);
    }
    assert_eq!(player.act("ADD", json!({})).await["durable"], true);
    assert_eq!(server.logged(CRASH).await[0]["action"], "ADD_AND_PANIC");
}

#[tokio::test]
async fn a_join_or_a_grant_that_is_sent_again_does_not_crash_its_room_twice() {
    let server = Launch::new().example("faulty").start().await;
    let (owner, jinx) = (player_in_new_room(&server).await, server.guest("Jinx").await);
    let grant = json!({ "grant_id": "order-1", "user_id": "ann", "kind": "till", "gems": 1 });
    for (code, status) in [("ERR_ROOM_UNAVAILABLE", 503), ("ERR_INTERNAL", 500)] {
        let joined = Client::join(&server.address, &jinx, &owner.room_id, Wire::Json).await;
        assert_eq!(joined.unwrap_err()["code"], code);
        assert_eq!(server.admin("grants", grant.clone()).await.0, status);
    }
    assert_eq!(server.metric("room_crashes_total").await, 2.0);
}

#[tokio::test]
async fn a_float_that_is_not_finite_is_named_and_rejects_its_action() {
    let server = Launch::new().example("faulty").start().await;
    let mut player = player_in_new_room(&server).await;
    player.act("SHARE", json!({ "among": 2 })).await;
    // Zero over zero is NaN, and one over zero is infinite.
    for _ in 0..2 {
        let reject = player.attempt("SHARE", json!({ "among": 0 })).await;
        assert_eq!(reject["message"], "SHARE would make `tally.shares.1` NaN or infinite");
        player.act("ADD", json!({})).await;
    }
    assert_eq!(player.state()["tally"], json!({ "total": 2, "shares": [0.0] }));
    assert_eq!(server.metric("room_crashes_total").await, 0.0);

    player.send(json!({ "t": "action", "action": "SHARE_LATER", "args": { "among": 0 } })).await;
    assert_eq!(server.logged(CRASH).await[0]["action"], "(timer)");
    assert!(server.log().contains("`tally.shares.1` NaN or infinite"));
}

#[tokio::test]
async fn a_rule_that_blocks_its_thread_is_named_and_avoided() {
    let launch = Launch::new().example("faulty").file("block", "");
    let server = launch.set("server.threads", 2).set("server.stall_ms", 200).start().await;
    let mut first = player_in_new_room(&server).await;
    first.send(block()).await;
    server.until_metric("room_threads_stalled", |count| count == 1.0).await;
    let line = &server.logged("a room is blocking its thread, and every other room on it").await[0];
    assert_eq!([&line["room_id"], &line["action"]], [first.room_id.as_str(), "BLOCK_WHILE_EXISTS"]);
    let late = Client::join(&server.address, &first.user, &first.room_id, Wire::Json).await;
    assert!(text(&late.unwrap_err()["message"]).contains("stalled"));

    let mut others = [player_in_new_room(&server).await, player_in_new_room(&server).await];
    for other in &mut others {
        other.act("ADD", json!({})).await;
    }
    eventually("it counts as stuck", async || probes(&server).await == [503, 200]).await;
    others[0].send(block()).await;
    eventually("no thread is left", async || probes(&server).await == [503, 503]).await;

    std::fs::remove_file(server.launch.dir.path().join("block")).unwrap();
    server.until_metric("room_threads_stalled", |count| count == 0.0).await;
    assert_eq!(probes(&server).await, [200, 200]);
    first.act("ADD", json!({})).await;
}

async fn a_thread_that_is_blocked_during_a_load_leaves_the_store_to_the_others(store: Store) {
    let database = Database::new(store).await;
    let launch = Launch::on(&database).example("faulty").file("block", "");
    let launch = launch.set("server.threads", 2).set("server.stall_ms", 200);
    let server = launch.set("database.pool_size", 1).set("limits.live_rooms", 4).start().await;
    let mut blocker = player_in_new_room(&server).await;
    let mut neighbour = player_in_new_room(&server).await;
    let user = server.guest("Ada").await;
    let mut cold_rooms = Vec::new();
    for _ in 0..3 {
        cold_rooms.push(server.create(&user, "faulty").await);
    }

    let join =
        async |room_id: &String| Client::join(&server.address, &user, room_id, Wire::Json).await;
    let mut joins = FuturesUnordered::from_iter(cold_rooms.iter().map(join));
    let block_during_loads = async {
        // Once one is over the limit, the other two are loading, one on each thread.
        assert_eq!(joins.next().await.unwrap().unwrap_err()["code"], "ERR_RATE_LIMITED");
        blocker.send(block()).await;
        server.until_metric("room_threads_stalled", |count| count == 1.0).await;
    };
    database.with_rooms_locked(block_during_loads).await;

    server.create(&user, "faulty").await;
    assert_eq!(neighbour.act("SHARE", json!({ "among": 1 })).await["durable"], true);
}
