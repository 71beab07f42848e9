//! Messages between rooms, and rooms that rules create.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::support::{
    Client, Database, Launch, Link, Proxy, Server, Store, Task, eventually, on_both_stores, run,
    text,
};

on_both_stores!(
    messages_keep_their_order_for_each_pair_over_many_batches,
    a_refusal_returns_once_and_a_reply_finds_the_sender,
    the_first_message_creates_a_named_room,
    a_sender_that_ends_still_delivers,
    messages_to_a_room_that_has_ended_return,
    messages_to_a_room_that_has_ended_do_not_wait_for_its_last_job,
    a_rule_creates_a_room_that_players_cannot,
    the_backlog_is_bounded_and_shown,
    a_message_whose_hook_panics_returns_to_its_sender,
);

async fn office(store: Store) -> (Server, Database) {
    let database = Database::new(store).await;
    (Launch::office(&database).start().await, database)
}

async fn two_offices(configure: impl Fn(Launch) -> Launch) -> ([Server; 2], Database) {
    let database = Database::new(Store::Postgres).await;
    let start = || configure(Launch::office(&database)).start();
    (tokio::join!(start(), start()).into(), database)
}

fn numbered(prefix: &str, count: usize) -> Vec<String> {
    (0..count).map(|number| format!("{prefix}{number}")).collect()
}

fn starting_with(prefix: &str, log: &Value) -> Vec<String> {
    let lines = log["lines"].as_array().unwrap().iter().map(text);
    lines.filter(|line| line.starts_with(prefix)).map(Into::into).collect()
}

fn to_board(name: &str, notes: &[impl serde::Serialize]) -> Value {
    json!({ "to": { "named": ["board", name] }, "notes": notes })
}

/// The stored log of every board.
async fn boards(server: &Server, database: &Database) -> Vec<Value> {
    database.until_all_is_delivered().await;
    let ids = database.texts("SELECT CAST(room_id AS text) FROM rooms WHERE kind = 'board'").await;
    let log = async |room_id: &String| server.inspect(room_id).await["state"]["log"].take();
    join_all(ids.iter().map(log)).await
}

async fn messages_keep_their_order_for_each_pair_over_many_batches(store: Store) {
    let (server, database) = office(store).await;
    let mut reader = server.clerk().await;
    let write = async |prefix| {
        let mut writer = server.clerk().await;
        // One read of the outbox takes 256.
        for notes in numbered(prefix, 700).chunks(300) {
            writer.send_notes(&reader, notes).await;
        }
    };
    tokio::join!(write("a"), write("b"));
    database.until_all_is_delivered().await;
    reader = server.join(&reader.user, &reader.room_id).await;
    for prefix in ["a", "b"] {
        assert_eq!(starting_with(prefix, &reader.state()["log"]), numbered(prefix, 700));
    }
}

async fn a_refusal_returns_once_and_a_reply_finds_the_sender(store: Store) {
    let (server, database) = office(store).await;
    let (mut writer, mut reader) = (server.clerk().await, server.clerk().await);
    writer.send_notes(&reader, &["refuse", "ping"]).await;
    writer.expect_log(&["refuse returned: ERR_PERMISSION_DENIED", "pong"]).await;
    reader.expect_log(&["ping"]).await;
    database.until_all_is_delivered().await;
    for (outcome, count) in [("applied", 2.0), ("returned", 1.0), ("taken_back", 1.0)] {
        let series = format!("messages_total{{outcome=\"{outcome}\"}}");
        assert_eq!(server.metric(&series).await, count, "{outcome}");
    }
    assert_eq!(server.metric("message_delivery_seconds_count").await, 2.0);
}

async fn the_first_message_creates_a_named_room(store: Store) {
    let (server, database) = office(store).await;
    let mut writer = server.clerk().await;
    writer.act("SEND", to_board("Zoë's", &["one"])).await;
    writer.act("SEND", to_board("Zoë's", &["two"])).await;
    writer.act("SEND", to_board("forbidden", &["three"])).await;
    writer.expect_log(&["three returned: ERR_PERMISSION_DENIED"]).await;
    writer.act("SEND", json!({ "to": { "named": ["attic", "x"] }, "notes": ["four"] })).await;
    writer.until(|room| room["log"]["lines"][1] == "four returned: ERR_BAD_REQUEST").await;
    assert_eq!(
        boards(&server, &database).await,
        [json!({ "lines": ["named Zoë's", "one", "two"] })]
    );
}

#[tokio::test]
async fn two_servers_that_race_to_create_a_named_room_make_one() {
    let (servers, database) = two_offices(|launch| launch).await;
    let write = async |server: &Server, prefix| {
        let mut writer = server.clerk().await;
        for name in numbered("board", 10) {
            for note in numbered(prefix, 3) {
                let (req_id, args) = (format!("{name} {note}"), to_board(&name, &[note]));
                writer
                    .send(
                        json!({ "t": "action", "req_id": req_id, "action": "SEND", "args": args }),
                    )
                    .await;
            }
            writer.act("WRITE", json!({ "line": name })).await;
        }
    };
    tokio::join!(write(&servers[0], "a"), write(&servers[1], "b"));
    let logs = boards(&servers[0], &database).await;
    assert_eq!(logs.len(), 10);
    for log in logs {
        assert_eq!(starting_with("named", &log).len(), 1, "{log}");
        assert_eq!(
            ["a", "b"].map(|it| starting_with(it, &log)),
            ["a", "b"].map(|it| numbered(it, 3))
        );
    }
}

async fn a_sender_that_ends_still_delivers(store: Store) {
    let (server, database) = office(store).await;
    let (mut writer, mut reader) = (server.clerk().await, server.clerk().await);
    let last_words = json!({ "to": { "room": reader.room_id }, "notes": ["refuse", "goodbye"] });
    writer.act("SEND_AND_END", last_words).await;
    reader.expect_log(&["goodbye"]).await;
    database.until_all_is_delivered().await;
    assert_eq!(database.number("SELECT count(*) FROM rooms").await, 1);
    assert_eq!(server.logged("a message came back to a room that is gone").await.len(), 1);
}

async fn messages_to_a_room_that_has_ended_return(store: Store) {
    let (server, database) = office(store).await;
    let (mut writer, reader) = (server.clerk().await, server.clerk().await);
    writer.send_notes(&reader, &["end", "close behind"]).await;
    writer.expect_log(&["close behind returned: ERR_ROOM_NOT_FOUND"]).await;
    writer.send_notes(&reader, &["late"]).await;
    database.until_all_is_delivered().await;
    let lines = ["close behind", "late"].map(|it| format!("{it} returned: ERR_ROOM_NOT_FOUND"));
    writer.expect_log(&lines).await;
}

async fn a_rule_creates_a_room_that_players_cannot(store: Store) {
    let (server, database) = office(store).await;
    let mut clerk = server.clerk().await;
    let board = |name| json!({ "kind": "board", "options": { "name": name } });
    for (path, body) in [("/v1/rooms", board("mine")), ("/matchmake/create/board", json!({}))] {
        let (status, refusal) = server.api(path, &clerk.user.token, body).await;
        assert!(status >= 400 && refusal.to_string().contains("server"), "{status} {refusal}");
    }

    let created = clerk.request("once", "CREATE", board("news")).await;
    assert_eq!(clerk.request("once", "CREATE", board("news")).await["result"], created["result"]);
    server.join(&clerk.user, text(&created["result"])).await.expect_log(&["named news"]).await;
    let refusal = clerk.attempt("CREATE", board("forbidden")).await;
    assert_eq!([&refusal["code"], &refusal["message"]], ["ERR_JOB_FAILED", "not that name"]);
    assert_eq!(database.number("SELECT count(*) FROM rooms WHERE kind = 'board'").await, 1);
}

/// A writer, and a reader whose room cannot be loaded.
async fn out_of_reach(server: &Server, database: &Database) -> (Client, Client) {
    let (writer, mut reader) = (server.clerk().await, server.clerk().await);
    reader.act("WRITE", json!({ "line": "first" })).await;
    server.unload(&mut reader, database).await;
    database.set_loadable(&reader.room_id, false).await;
    (writer, reader)
}

async fn the_backlog_is_bounded_and_shown(store: Store) {
    let database = Database::new(store).await;
    let mut server = Launch::office(&database).set("messages.per_room", 3).start().await;
    let (mut writer, mut reader) = out_of_reach(&server, &database).await;
    writer.send_notes(&reader, &["secret 1", "secret 2", "secret 3"]).await;
    let one_more = json!({ "to": { "room": reader.room_id }, "notes": ["last"] });
    assert_eq!(writer.attempt("SEND", one_more.clone()).await["code"], "ERR_RATE_LIMITED");
    server.crash_and_restart().await;
    writer.connect(&server.address).await.unwrap();
    assert_eq!(writer.attempt("SEND", one_more.clone()).await["code"], "ERR_RATE_LIMITED");

    let (_, outbox) = server.admin("outbox", Value::Null).await;
    let oldest = &outbox["messages"][0];
    assert_eq!(
        json!([outbox["total"], oldest["name"], oldest["sender_id"], oldest["room_id"]]),
        json!([3, "NOTE", writer.room_id, reader.room_id])
    );
    assert!(!outbox.to_string().contains("secret"), "{outbox}");
    assert_eq!(server.operators_get("/admin/v1/outbox").await.status(), 401);
    server.until_metric("outbox_messages", |count| count == 3.0).await;
    assert!(server.metric("outbox_oldest_age_seconds").await > 0.0);

    database.set_loadable(&reader.room_id, true).await;
    server.until_metric("outbox_messages", |count| count == 0.0).await;
    assert_eq!(server.metric("outbox_oldest_age_seconds").await, 0.0);
    eventually("the writer may send again", async || {
        writer.attempt("SEND", one_more.clone()).await["t"] == "ack"
    })
    .await;
    reader.connect(&server.address).await.unwrap();
    reader.expect_log(&["first", "secret 1", "secret 2", "secret 3", "last"]).await;
}

async fn a_message_whose_hook_panics_returns_to_its_sender(store: Store) {
    let (server, database) = office(store).await;
    let (mut writer, reader) = (server.clerk().await, server.clerk().await);
    writer.send_notes(&reader, &["before", "panic", "after"]).await;
    writer.expect_log(&["panic returned: ERR_INTERNAL"]).await;
    database.until_all_is_delivered().await;
    server.join(&reader.user, &reader.room_id).await.expect_log(&["before", "after"]).await;
    assert_eq!(server.metric("room_crashes_total").await, 1.0);
}

#[tokio::test]
async fn messages_and_refusals_cross_between_servers_without_a_sweep() {
    let (servers, _database) = two_offices(|it| it.set("messages.sweep_ms", 60_000)).await;
    let (mut writer, mut reader) = (servers[0].clerk().await, servers[1].clerk().await);
    writer.send_notes(&reader, &["refuse", "ping"]).await;
    writer.expect_log(&["refuse returned: ERR_PERMISSION_DENIED", "pong"]).await;
    reader.expect_log(&["ping"]).await;
    assert_eq!([servers[0].metric("rooms").await, servers[1].metric("rooms").await], [1.0, 1.0]);
}

#[tokio::test]
async fn messages_outlive_a_senders_server_that_never_comes_back() {
    let ([mut lost, other], database) = two_offices(|it| it.set("cluster.lease_ms", 2000)).await;
    let (mut writer, mut reader) = out_of_reach(&lost, &database).await;
    writer.send_notes(&reader, &["one", "refuse", "two"]).await;
    lost.kill();
    database.set_loadable(&reader.room_id, true).await;
    database.until_all_is_delivered().await;
    for client in [&mut writer, &mut reader] {
        client.connect(&other.address).await.unwrap();
    }
    reader.expect_log(&["first", "one", "two"]).await;
    writer.expect_log(&["refuse returned: ERR_PERMISSION_DENIED"]).await;
}

#[tokio::test]
async fn an_import_carries_waiting_messages_and_durable_jobs() {
    let (mut server, embedded) = office(Store::Sqlite).await;
    let (mut writer, mut reader) = out_of_reach(&server, &embedded).await;
    writer.send_notes(&reader, &["one", "two"]).await;
    let task = Task::start(&mut server.clerk().await, "DURABLE").await;
    server.kill();

    let database = Database::new(Store::Postgres).await;
    let import = Launch::office(&embedded).set("database.url", database.url());
    run(import.command().args(["migrate", "--from-embedded"]));
    let server = Launch::office(&database).start().await;
    let keys = task.attempts(2).await;
    assert_eq!(keys[0], keys[1]);
    writer.connect(&server.address).await.unwrap();
    writer.send_notes(&reader, &["three"]).await;
    database.set_loadable(&reader.room_id, true).await;
    database.until_all_is_delivered().await;
    reader.connect(&server.address).await.unwrap();
    reader.expect_log(&["first", "one", "two", "three"]).await;
}

#[tokio::test]
async fn a_commit_whose_answer_is_lost_neither_sends_nor_applies_a_message_twice() {
    let database = Database::new(Store::Postgres).await;
    let proxy = Proxy::to(&database).await;
    let flaky = Launch::office(&database).set("database.url", &proxy.url).start().await;
    let steady = Launch::office(&database).start().await;
    let (mut near, mut far) = (flaky.clerk().await, steady.clerk().await);
    let recover = async || {
        flaky.until_metric("rooms_persist_failed", |rooms| rooms == 1.0).await;
        // The commit did land, so the other server goes on from it.
        database.until_all_is_delivered().await;
        proxy.set(Link::Working);
        flaky.until_metric("rooms_persist_failed", |rooms| rooms == 0.0).await;
    };
    proxy.set(Link::CutAfterCommit);
    near.act("SEND", json!({ "to": { "room": far.room_id }, "notes": ["out"] })).await;
    recover().await;
    proxy.set(Link::CutAfterCommit);
    far.send_notes(&near, &["in"]).await;
    recover().await;

    far.send_notes(&near, &["ping"]).await;
    near.expect_log(&["in", "ping"]).await;
    far.expect_log(&["out", "pong"]).await;
}

async fn messages_to_a_room_that_has_ended_do_not_wait_for_its_last_job(store: Store) {
    let (server, _database) = office(store).await;
    let (mut writer, mut reader) = (server.clerk().await, server.clerk().await);
    let _unfinished = Task::start(&mut reader, "DURABLE").await;
    reader.act("END", json!({})).await;
    writer.send_notes(&reader, &["late"]).await;
    writer.expect_log(&["late returned: ERR_ROOM_NOT_FOUND"]).await;
}
