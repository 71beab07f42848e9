//! Options, ticks, ends, lifetimes and questions, through the fixture `club`.

use serde_json::{Value, json};

use crate::support::{
    Client, Database, Launch, Server, Store, User, Wire, eventually, number, on_both_stores, text,
};

on_both_stores!(
    options_set_up_a_room_and_its_players_and_a_bad_one_leaves_no_row,
    a_watch_rooms_password_is_in_no_log_row_or_message,
    a_lock_outlasts_a_kill_and_an_end_deletes_all_but_the_journal,
    a_temporary_room_writes_no_state_and_is_gone_when_empty_or_killed,
    an_unused_room_expires_and_one_in_use_does_not,
    an_operators_question_loads_the_room_and_is_applied_once,
);

async fn club(database: &Database) -> Server {
    Launch::on(database).example("club").start().await
}

async fn create(server: &Server, owner: &User, kind: &str, options: Value) -> (u16, Value) {
    server.api("/v1/rooms", &owner.token, json!({ "kind": kind, "options": options })).await
}

async fn join(server: &Server, user: &User, room: &str, options: Value) -> Result<Client, Value> {
    let mut client = Client::new(user, room, Wire::MessagePack);
    client.options = options;
    client.connect(&server.address).await.map(|()| client)
}

async fn refusal(server: &Server, user: &User, room: &str) -> Value {
    join(server, user, room, Value::Null).await.unwrap_err()["code"].take()
}

/// How many rows `rooms`, `room_uses`, `entities` and `receipts` have.
async fn rows(database: &Database) -> Vec<i64> {
    let mut counts = Vec::new();
    for table in ["rooms", "room_uses", "entities", "receipts"] {
        counts.push(database.number(&format!("SELECT count(*) FROM {table}")).await);
    }
    counts
}

async fn award(server: &Server, room: &str, req_id: &str, points: u64) -> (u16, Value) {
    let body = json!({ "question": "AWARD", "args": { "points": points }, "req_id": req_id });
    server.admin(&format!("rooms/{room}/ask"), body).await
}

async fn options_set_up_a_room_and_its_players_and_a_bad_one_leaves_no_row(store: Store) {
    let database = Database::new(store).await;
    let mut server = club(&database).await;
    let ann = server.guest("Ann").await;
    for kind in ["bout", "temporary_bout", "expiring_bout"] {
        for (options, named) in [
            (json!({ "map": "moon" }), "map"),
            (json!({ "capacity": 9 }), "capacity"),
            (json!("cave"), "options"),
        ] {
            let (status, body) = create(&server, &ann, kind, options).await;
            assert!(status == 400 && text(&body["message"]).contains(named), "{body}");
        }
    }
    assert_eq!(rows(&database).await, [0; 4]);
    assert_eq!(server.metric("rooms").await, 0.0);

    let (_, room) = create(&server, &ann, "bout", json!({ "map": "cave", "capacity": 1 })).await;
    let room = text(&room["room_id"]);
    server.crash_and_restart().await;
    for options in [json!({ "team": 2 }), json!({ "team": "red" }), json!(1)] {
        let error = join(&server, &ann, room, options).await.unwrap_err();
        assert_eq!(error["code"], "ERR_BAD_REQUEST", "{error}");
    }
    let client = join(&server, &ann, room, json!({ "team": 1 })).await.unwrap();
    assert_eq!(client.state()["rules"]["map"], "cave");
    assert_eq!(client.me()["team"], 1);
    assert_eq!(refusal(&server, &ann, room).await, "ERR_ROOM_FULL");
}

async fn a_watch_rooms_password_is_in_no_log_row_or_message(store: Store) {
    let database = Database::new(store).await;
    let mut server = Launch::on(&database).set("log.filter", "trace").start().await;
    let (ann, bob) = (server.guest("Ann").await, server.guest("Bob").await);
    let options = json!({ "name": "Film night", "topic": "noir", "password": "rosebud" });
    let room = create(&server, &ann, "watch", options).await.1;
    let room = text(&room["room_id"]);
    server.crash_and_restart().await;

    let mut seen = vec![create(&server, &ann, "watch", json!({ "password": ["rosebud"] })).await.1];
    for options in [Value::Null, json!({ "password": "rosebud?" }), json!("rosebud")] {
        seen.push(join(&server, &bob, room, options).await.unwrap_err());
    }
    let codes = Vec::from_iter(seen.iter().map(|it| &text(&it["code"])[4..]));
    assert_eq!(codes, ["BAD_REQUEST", "PERMISSION_DENIED", "PERMISSION_DENIED", "BAD_REQUEST"]);
    let guest = join(&server, &bob, room, json!({ "password": "rosebud" })).await.unwrap();
    let owner = server.join(&ann, room).await;
    let about = json!({ "name": "Film night", "topic": "noir", "has_password": true });
    assert_eq!(guest.state()["about"], about);
    seen.extend([guest.welcome, owner.welcome, server.inspect(room).await]);
    let seen = json!(seen).to_string();
    assert!(!seen.contains("rosebud") && !seen.contains("pbkdf2"), "{seen}");

    assert!(server.terminate().await.success());
    let log = server.log();
    let in_hex = String::from_iter("rosebud".bytes().map(|byte| format!("{byte:02x}")));
    assert_eq!(log.lines().find(|it| it.contains("rosebud") || it.contains(&in_hex)), None);
    for (part, count) in [("rosebud", 0), ("pbkdf2", 1)] {
        let sql =
            format!("SELECT count(*) FROM entities WHERE CAST(state AS text) LIKE '%{part}%'");
        assert_eq!(database.number(&sql).await, count);
    }
}

async fn a_lock_outlasts_a_kill_and_an_end_deletes_all_but_the_journal(store: Store) {
    let database = Database::new(store).await;
    let mut server = club(&database).await;
    let (ann, bob) = (server.guest("Ann").await, server.guest("Bob").await);
    let room = server.create(&ann, "expiring_bout").await;
    let mut player = server.join(&ann, &room).await;
    player.act("LOCK", json!({})).await;
    assert_eq!(award(&server, &room, "a", 5).await.0, 200);
    server.crash_and_restart().await;
    assert_eq!(refusal(&server, &bob, &room).await, "ERR_ROOM_LOCKED");
    player.connect(&server.address).await.unwrap();
    let status = server.inspect(&room).await;
    let figures = ["locked", "capacity", "places_taken"].map(|name| &status[name]);
    assert_eq!(json!(figures), json!([true, 3, 1]));

    player.act("END", json!({ "then_fail": false })).await;
    let error = player.dismissal().await;
    assert_eq!([&error["code"], &error["message"]], ["ERR_ROOM_ENDED", "time is up"]);
    assert_eq!(player.state()["score"]["is_over"], true);
    assert_eq!(rows(&database).await, [0; 4]);
    server.until_metric("rooms", |rooms| rooms == 0.0).await;
    assert_eq!(refusal(&server, &ann, &room).await, "ERR_ROOM_NOT_FOUND");
    let (_, journal) = server.admin(&format!("rooms/{room}/journal"), Value::Null).await;
    assert_eq!(journal["lines"][0]["balance"], 5);
}

async fn a_temporary_room_writes_no_state_and_is_gone_when_empty_or_killed(store: Store) {
    let database = Database::new(store).await;
    let mut server = club(&database).await;
    let ann = server.guest("Ann").await;
    let room = server.create(&ann, "temporary_bout").await;
    let mut player = server.join(&ann, &room).await;
    player.act("LOCK", json!({})).await;
    assert_eq!(award(&server, &room, "a", 5).await, (200, json!(5)));
    assert_eq!(rows(&database).await, [1, 1, 0, 0]);
    player.send(json!({ "t": "leave" })).await;
    eventually("its rows are gone", async || rows(&database).await == [0; 4]).await;
    assert_eq!(refusal(&server, &ann, &room).await, "ERR_ROOM_NOT_FOUND");
    assert_eq!(server.metric("checkpoints_total").await, 0.0);

    let room = server.create(&ann, "temporary_bout").await;
    server.crash_and_restart().await;
    assert_eq!(refusal(&server, &ann, &room).await, "ERR_ROOM_NOT_FOUND");

    let mut player = server.join(&ann, &server.create(&ann, "temporary_bout").await).await;
    server.signal("TERM");
    assert_eq!(player.dismissal().await["code"], "ERR_ROOM_ENDED");
    assert!(server.exit_status().await.success());
    assert_eq!(rows(&database).await, [0; 4]);
}

async fn an_unused_room_expires_and_one_in_use_does_not(store: Store) {
    let database = Database::new(store).await;
    let launch = Launch::on(&database).example("club").set("room.unload_grace_ms", 100);
    let mut server = launch.start().await;
    let ann = server.guest("Ann").await;
    let mut rooms = Vec::new();
    for kind in ["expiring_bout", "expiring_bout", "expiring_bout", "bout"] {
        rooms.push(server.create(&ann, kind).await);
    }
    let age = async |minutes: u64| {
        let sql = format!("UPDATE room_uses SET used_until_ms = used_until_ms - {minutes} * 60000");
        database.execute(&sql).await.unwrap();
    };
    age(59).await;
    let player = server.join(&ann, &rooms[0]).await;
    age(2).await;
    assert_eq!(refusal(&server, &ann, &rooms[1]).await, "ERR_ROOM_NOT_FOUND");

    // Nobody asks for the third, so it is left to the clean-up, which also runs at every start.
    server.crash_and_restart().await;
    drop(player);
    eventually("the clean-up has run", async || rows(&database).await == [2, 1, 4, 0]).await;
    server.join(&ann, &rooms[0]).await;
    server.join(&ann, &rooms[3]).await;
}

async fn an_operators_question_loads_the_room_and_is_applied_once(store: Store) {
    let database = Database::new(store).await;
    let mut server = club(&database).await;
    let ann = server.guest("Ann").await;
    let room = server.create(&ann, "bout").await;
    assert_eq!(award(&server, &room, "a", 5).await, (200, json!(5)));
    server.crash_and_restart().await;
    assert_eq!(award(&server, &room, "b", 2).await, (200, json!(7)));
    assert_eq!(award(&server, &room, "a", 5).await, (200, json!(5)));
    for (req_id, points, status) in [("a", 6, 400), ("", 1, 400), ("c", 101, 409)] {
        assert_eq!(award(&server, &room, req_id, points).await.0, status);
    }
    assert_eq!(award(&server, &ann.id, "d", 1).await.0, 404);
    let path = format!("/admin/v1/rooms/{room}/ask");
    assert_eq!(server.api(&path, &ann.token, json!({})).await.0, 404, "not for players");
    assert_eq!(server.inspect(&room).await["state"]["score"]["points"], 7);
}

#[tokio::test]
async fn questions_and_joins_reach_the_rooms_own_server() {
    let database = Database::new(Store::Postgres).await;
    let node = |id| Launch::on(&database).example("club").set("cluster.node_id", id).start();
    let (home, other) = tokio::join!(node("home"), node("other"));
    let ann = home.guest("Ann").await;
    for kind in ["bout", "temporary_bout"] {
        let room = home.create(&ann, kind).await;
        let mut player = home.join(&ann, &room).await;
        let path = format!("/api/rooms/{room}/award");
        assert_eq!(other.api(&path, "", json!({ "points": 5 })).await, (200, json!(5)));
        let (status, refusal) = other.api(&path, "", json!({ "points": 101 })).await;
        assert_eq!((status, text(&refusal["message"])), (409, "that is too many points"));
        for _ in 0..2 {
            assert_eq!(award(&other, &room, "a", 2).await, (200, json!(7)));
        }
        player.until(|state| state["score"]["points"] == 7).await;
        assert_eq!(join(&other, &ann, &room, json!({ "team": 1 })).await.unwrap().me()["team"], 1);
    }
    assert_eq!(other.metric("rooms").await, 0.0);
}

#[tokio::test]
async fn each_patch_of_a_ticking_room_holds_one_tick_and_a_stall_is_skipped() {
    let server = Launch::new().example("club").start().await;
    let ann = server.guest("Ann").await;
    let mut player = server.join(&ann, &server.create(&ann, "temporary_bout").await).await;
    let ticks = |player: &Client| number(&player.state()["clock"]["ticks"]);
    // A busy machine may wake the room late, and then ticks share a patch.
    let mut single_ticks_in_a_row = 0;
    for aim in 0.. {
        let before = ticks(&player);
        player.send(json!({ "t": "action", "action": "AIM", "args": aim % 256 })).await;
        player.expect_type("patch").await;
        let in_patch = ticks(&player) - before;
        assert!((1..=4).contains(&in_patch), "a patch held {in_patch} ticks");
        single_ticks_in_a_row = if in_patch == 1 { single_ticks_in_a_row + 1 } else { 0 };
        if single_ticks_in_a_row == 20 {
            break;
        }
        assert!(aim < 1800, "patches do not keep to the ticks");
    }

    let skipped = server.metric("ticks_skipped_total").await;
    server.signal("STOP");
    tokio::time::sleep(std::time::Duration::from_millis(500)).await;
    server.signal("CONT");
    server.until_metric("ticks_skipped_total", |now| now >= skipped + 5.0).await;
}
