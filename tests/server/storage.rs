//! What is written and when. Both stores must pass all of it.

use futures_util::future::join_all;
use houseroom::Uuid;
use serde_json::json;

use crate::support::{
    Client, Database, Launch, RICH_CATALOG, Server, Store, Wire, eventually, number, on_both_stores,
};

on_both_stores!(
    a_repeat_gets_the_first_result_even_after_a_crash,
    the_newest_thousand_receipts_survive_and_old_ones_are_cleaned_up,
    a_receipt_is_found_beneath_thousands_of_newer_ones,
    a_grant_is_applied_once,
    only_changed_rows_are_written_and_movement_writes_nothing,
    each_trigger_takes_a_checkpoint,
    a_room_saves_early_rather_than_reach_its_backlog,
    the_journal_is_append_only_and_never_negative,
    a_stale_process_cannot_write_and_sends_its_clients_away,
    a_checkpoint_is_not_laid_over_a_store_that_has_gone_back,
    a_room_whose_rows_are_refused_holds_up_no_other,
    state_that_cannot_be_read_is_refused_and_left_alone,
    sigterm_saves_what_was_debounced_and_tells_clients_to_return,
    a_watch_room_continues_at_the_right_position_after_a_crash,
    a_house_opens_whole_under_a_smaller_catalog,
);

async fn start(store: Store, settings: &[(&str, u64)]) -> (Server, Database) {
    let database = Database::new(store).await;
    let launch =
        settings.iter().fold(Launch::on(&database), |launch, (key, value)| launch.set(key, value));
    (launch.start().await, database)
}

const NO_DEBOUNCE: [(&str, u64); 2] =
    [("persistence.debounce_ms", 600_000), ("persistence.periodic_ms", 600_000)];

async fn a_repeat_gets_the_first_result_even_after_a_crash(store: Store) {
    let (mut server, _database) = start(store, &[]).await;
    let mut owner = server.owner_at_home().await;
    owner.act("PURCHASE", json!({ "item_id": "chair_oak", "quantity": 2 })).await;
    let place = json!({ "item_id": "chair_oak", "grid_x": 1, "grid_y": 1, "rotation": 0 });
    let req_id = "it's 🪑; DROP TABLE rooms";
    let first = owner.request(req_id, "PLACE_ITEM", place.clone()).await;

    server.crash_and_restart().await;
    let mut owner = Client::join(&server.address, &owner.user, &owner.room_id, Wire::MessagePack)
        .await
        .unwrap();
    let respelt =
        json!({ "item_id": "chair_oak", "grid_x": 1.0, "grid_y": 1, "rotation": 0, "note": null });
    let repeat = owner.request(req_id, "PLACE_ITEM", respelt).await;
    assert_eq!(
        json!([repeat["result"], repeat["revision"], repeat["durable"]]),
        json!([first["result"], first["revision"], true])
    );
    assert_eq!(owner.state()["inventory"]["by_item_id"]["chair_oak"]["count"], 1);
    assert_eq!(owner.request(req_id, "MOVE_ITEM", place).await["code"], "ERR_BAD_REQUEST");
}

async fn the_newest_thousand_receipts_survive_and_old_ones_are_cleaned_up(store: Store) {
    let database = Database::new(store).await;
    let mut server = Launch::on(&database).catalog(RICH_CATALOG).start().await;
    let mut owner = server.owner_at_home().await;
    let purchase = json!({ "item_id": "chair_oak", "quantity": 1 });
    for id in 0..1100 {
        owner.send(json!({ "t": "action", "req_id": id.to_string(), "action": "PURCHASE", "args": purchase })).await;
    }
    let last = owner.expect(|message| message["req_id"] == "1099").await;
    owner.until_persisted(&last).await;
    database
        .execute("UPDATE receipts SET at_ms = at_ms - 26 * 3600000 WHERE req_id = '0'")
        .await
        .unwrap();
    database
        .execute("UPDATE receipts SET at_ms = at_ms - 24 * 3600000 WHERE req_id = '100'")
        .await
        .unwrap();

    server.crash_and_restart().await;
    owner.connect(&server.address).await.unwrap();
    assert_eq!(owner.request("100", "PURCHASE", purchase).await["durable"], true);
    assert_eq!(owner.state()["inventory"]["by_item_id"]["chair_oak"]["count"], 1100);
    eventually("the old receipt is gone", async || {
        database.number("SELECT count(*) FROM receipts").await == 1099
    })
    .await;
}

async fn a_receipt_is_found_beneath_thousands_of_newer_ones(store: Store) {
    let (mut server, database) = start(store, &[]).await;
    let mut owner = server.owner_at_home().await;
    let purchase = json!({ "item_id": "chair_oak", "quantity": 1 });
    owner.request("first", "PURCHASE", purchase.clone()).await;
    assert_eq!(database.number("SELECT count(*) FROM receipts WHERE by_owner").await, 1);
    // Two visitors with newer receipts, whose IDs lie on either side of the owner's.
    for (first, visitor) in [(1000, Uuid::from_u128(1)), (5000, Uuid::from_u128(u128::MAX - 9))] {
        let sql = format!(
            "WITH RECURSIVE numbers (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n < 1500)
             INSERT INTO receipts SELECT room_id, {first} + n, at_ms, '{visitor}', 'tip', 0, NULL, false
             FROM numbers, receipts WHERE by_owner"
        );
        database.execute(&sql).await.unwrap();
    }

    server.crash_and_restart().await;
    owner.connect(&server.address).await.unwrap();
    assert_eq!(owner.request("first", "PURCHASE", purchase).await["durable"], true);
    assert_eq!(owner.state()["inventory"]["by_item_id"]["chair_oak"]["count"], 1);
}

async fn a_grant_is_applied_once(store: Store) {
    let (mut server, database) = start(store, &[]).await;
    let (user, other) = (server.guest("Olive").await, server.guest("Otto").await);
    let grant = json!({ "grant_id": "order-1", "user_id": user.id, "gems": 5, "items": { "chair_oak": 2 } });
    let answers = join_all((0..8).map(|_| server.admin("grants", grant.clone()))).await;
    assert!(answers.iter().all(|(status, _)| *status == 200), "{answers:?}");
    assert_eq!(answers.iter().filter(|(_, body)| body["applied"] == true).count(), 1);

    // The grant's own record outlives its receipt.
    database.execute("DELETE FROM receipts").await.unwrap();
    server.crash_and_restart().await;
    assert_eq!(server.admin("grants", grant.clone()).await, (200, json!({ "applied": false })));
    for (field, value, status) in [
        ("gems", json!(6), 409),
        ("user_id", json!(other.id), 409),
        ("gem", json!(1), 400),
        ("coins", json!(-1), 400),
    ] {
        let mut altered = grant.clone();
        altered[field] = value;
        assert_eq!(server.admin("grants", altered).await.0, status, "{field}");
    }
    let second =
        |item: &str| json!({ "grant_id": "order-2", "user_id": user.id, "items": { item: 1 } });
    assert_eq!(server.admin("grants", second("chair_oka")).await.0, 400);
    assert_eq!(
        server.admin("grants", second("chair_oak")).await.1["applied"],
        true,
        "a refusal uses up no ID"
    );

    let owner = server.join(&user, &server.create(&user, "house").await).await;
    assert_eq!(
        json!([
            owner.state()["wallet"]["gems"],
            owner.state()["inventory"]["by_item_id"]["chair_oak"]["count"]
        ]),
        json!([15, 3])
    );
    database.assert_balances_match_journal().await;
}

async fn only_changed_rows_are_written_and_movement_writes_nothing(store: Store) {
    let (server, database) =
        start(store, &[("persistence.debounce_ms", 1), ("persistence.periodic_ms", 1)]).await;
    let mut owner = server.owner_at_home().await;
    let chair = owner.place_chair(1, 1).await;
    let checkpoints = server.metric("checkpoints_total").await;
    assert_eq!(owner.act("CHAT", json!({ "text": "hello" })).await["stored"], false);
    owner.act("EMOTE", json!({ "emote_id": "wave" })).await;
    owner.act("MOVE_AVATAR", json!({ "target_x": 3, "target_y": 7, "input_seq": 1 })).await;
    let session_id = owner.session_id().to_owned();
    owner.until(|house| house["players"]["by_session_id"][&session_id]["pos"]["x"] == 3).await;
    assert_eq!(server.metric("checkpoints_total").await, checkpoints);

    // A row that is written again loses this mark.
    database.execute("UPDATE entities SET revision = 0").await.unwrap();
    let moved = owner.move_item(&chair, 2, 2).await;
    owner.until_persisted(&moved).await;
    assert_eq!(database.number("SELECT count(*) FROM entities WHERE revision > 0").await, 1);
    assert_eq!(
        database.number("SELECT last_persisted_revision FROM rooms").await as u64,
        number(&moved["revision"])
    );
}

async fn a_room_saves_early_rather_than_reach_its_backlog(store: Store) {
    let settings = [&NO_DEBOUNCE[..], &[("limits.unsaved_actions", 4)]].concat();
    let (server, database) = start(store, &settings).await;
    let mut owner = server.owner_at_home().await;
    let chair = owner.place_chair(1, 1).await;
    for x in 2..5 {
        owner.move_item(&chair, x, 1).await;
        let half_way = owner.move_item(&chair, x, 2).await;
        owner.until_persisted(&half_way).await;
    }
    assert_eq!(database.number("SELECT grid_x FROM house_items").await, 4);
}

async fn each_trigger_takes_a_checkpoint(store: Store) {
    let quick_exit = [
        ("room.reconnect_window_ms", 50),
        ("room.disconnected_linger_ms", 0),
        ("room.unload_grace_ms", 100),
    ];
    let cases = [
        ("debounce", vec![("persistence.debounce_ms", 50)]),
        ("periodic", vec![("persistence.debounce_ms", 600_000), ("persistence.periodic_ms", 50)]),
        ("lifecycle", [&NO_DEBOUNCE[..], &quick_exit].concat()),
    ];
    for (trigger, settings) in cases {
        let (server, database) = start(store, &settings).await;
        let mut owner = server.owner_at_home().await;
        let mut guest = server.join(&server.guest("Gus").await, &owner.room_id).await;
        let chair = owner.place_chair(1, 1).await;
        assert_eq!(server.metric(r#"checkpoints_total{trigger="critical"}"#).await, 2.0);

        let series = format!(r#"checkpoints_total{{trigger="{trigger}"}}"#);
        let before = server.metric(&series).await;
        let moved = owner.move_item(&chair, 2, 2).await;
        owner.cut();
        guest.until_persisted(&moved).await;
        assert_eq!(server.metric(&series).await, before + 1.0, "{trigger}");
        assert_eq!(database.number("SELECT grid_x FROM house_items").await, 2);
        if trigger == "lifecycle" {
            guest.cut();
            server.until_metric("rooms", |rooms| rooms == 0.0).await;
        }
    }
}

async fn the_journal_is_append_only_and_never_negative(store: Store) {
    let (server, database) = start(store, &[]).await;
    server.owner_at_home().await;
    let copy = "INSERT INTO journal SELECT room_id, revision + 9, line, at_ms, user_id, reason, asset, delta, -1, by_owner FROM journal";
    for (sql, complaint) in [
        ("UPDATE journal SET delta = 1", "append-only"),
        ("DELETE FROM journal", "append-only"),
        (copy, "balance"),
    ] {
        assert!(database.execute(sql).await.unwrap_err().to_string().contains(complaint), "{sql}");
    }
}

async fn a_stale_process_cannot_write_and_sends_its_clients_away(store: Store) {
    // With a lease this long, the write is what finds out.
    let database = Database::new(store).await;
    let twin = || Launch::on(&database).set("cluster.node_id", "twin");
    let old = twin().set("cluster.lease_ms", 600_000).start().await;
    let mut stale = old.owner_at_home().await;
    if let Database::Sqlite(dir) = &database {
        std::fs::remove_file(dir.path().join("houseroom.lock")).unwrap();
    }
    let new = twin().start().await;
    let mut current = new.join(&stale.user, &stale.room_id).await;
    assert_eq!(current.welcome["epoch"], 2);

    let purchase = json!({ "item_id": "egg_common", "quantity": 1 });
    stale
        .send(json!({ "t": "action", "req_id": "lost", "action": "PURCHASE", "args": purchase }))
        .await;
    let error = stale.expect(|message| message["t"] == "ack" || message["t"] == "error").await;
    assert_eq!(json!([error["code"], error["retry"]]), json!(["ERR_ROOM_UNAVAILABLE", true]));
    assert_eq!(old.metric("rooms_fenced_total").await, 1.0);
    current.buy("chair_oak").await;
    assert_eq!(database.number("SELECT sum(delta) FROM journal WHERE asset = 'coins'").await, 480);
    database.assert_balances_match_journal().await;
}

async fn a_checkpoint_is_not_laid_over_a_store_that_has_gone_back(store: Store) {
    let (server, database) = start(store, &[]).await;
    let mut owner = server.owner_at_home().await;
    owner.buy("chair_oak").await;
    database.execute("UPDATE rooms SET last_persisted_revision = 1").await.unwrap();
    let purchase = json!({ "item_id": "egg_common", "quantity": 1 });
    owner
        .send(json!({ "t": "action", "req_id": "r", "action": "PURCHASE", "args": purchase }))
        .await;
    assert_eq!(owner.dismissal().await["retry"], true);
    assert_eq!(database.number("SELECT count(*) FROM receipts").await, 1);
}

async fn a_room_whose_rows_are_refused_holds_up_no_other(store: Store) {
    let (server, database) =
        start(store, &[("persistence.retry_first_ms", 20), ("persistence.retry_cap_ms", 50)]).await;
    let mut owners = join_all((0..16).map(|_| server.owner_at_home())).await;
    let condition = format!("NEW.room_id = '{}'", owners[0].room_id);
    let (curse, cure) = match store {
        Store::Sqlite => (
            format!("WHEN {condition} BEGIN SELECT RAISE(ABORT, 'cursed'); END"),
            "DROP TRIGGER curse",
        ),
        Store::Postgres => (
            format!("FOR EACH ROW WHEN ({condition}) EXECUTE FUNCTION refuse_journal_edit()"),
            "DROP TRIGGER curse ON journal",
        ),
    };
    database
        .execute(&format!("CREATE TRIGGER curse BEFORE INSERT ON journal {curse}"))
        .await
        .unwrap();
    for _ in 0..5 {
        let acks = join_all(owners.iter_mut().map(|owner| owner.buy("chair_oak"))).await;
        let durable: Vec<_> = acks.iter().map(|ack| ack["durable"] == true).collect();
        assert_eq!(durable, [&[false][..], &[true; 15]].concat());
    }
    assert_eq!(server.metric("rooms_persist_failed").await, 1.0);

    database.execute(cure).await.unwrap();
    server.until_saved(&owners[0].room_id).await;
    assert_eq!(
        database.number("SELECT sum(delta) FROM journal WHERE asset = 'item:chair_oak'").await,
        5 * 16
    );
    database.assert_balances_match_journal().await;
}

async fn state_that_cannot_be_read_is_refused_and_left_alone(store: Store) {
    let (mut server, database) = start(store, &[]).await;
    let mut owner = server.owner_at_home().await;
    let wallet =
        |state| format!("UPDATE entities SET state = '{state}' WHERE collection = 'wallet'");
    let cases = [
        (
            "UPDATE rooms SET state_version = 2".to_owned(),
            "UPDATE rooms SET state_version = 1".to_owned(),
        ),
        (wallet(r#"{"coins": "lots"}"#), wallet(r#"{"coins": 77, "gems": 0}"#)),
    ];
    for (spoil, mend) in cases {
        server.kill();
        database.execute(&spoil).await.unwrap();
        server.start().await;
        assert_eq!(
            owner.connect(&server.address).await.unwrap_err()["code"],
            "ERR_ROOM_UNAVAILABLE"
        );
        assert_eq!(server.metric("room_open_failures_total").await, 1.0);
        assert_eq!(database.number("SELECT last_persisted_revision FROM rooms").await, 1);
        database.execute(&mend).await.unwrap();
        owner.connect(&server.address).await.unwrap();
    }
    assert_eq!(owner.state()["wallet"]["coins"], 77);
}

async fn sigterm_saves_what_was_debounced_and_tells_clients_to_return(store: Store) {
    let (mut server, database) = start(store, &NO_DEBOUNCE).await;
    let mut owner = server.owner_at_home().await;
    let chair = owner.place_chair(1, 1).await;
    let moved = owner.move_item(&chair, 5, 5).await;
    server.signal("TERM");
    owner.until_persisted(&moved).await;
    assert_eq!((owner.dismissal().await["retry"] == true, owner.close_code), (true, Some(1012)));
    assert!(server.exit_status().await.success());
    assert_eq!(database.number("SELECT grid_x FROM house_items").await, 5);
}

async fn a_watch_room_continues_at_the_right_position_after_a_crash(store: Store) {
    let (mut server, database) = start(store, &[]).await;
    let user = server.guest("Olive").await;
    let room_id = server.create(&user, "watch").await;
    assert_ne!(room_id, server.create(&user, "watch").await);
    let mut owner = server.join(&user, &room_id).await;
    owner
        .act(
            "QUEUE_ADD",
            json!({ "url": "https://videos.example/a", "title": "A", "duration_ms": 600_000 }),
        )
        .await;
    let seek = json!({ "progress_ms": 42_000, "play": true });
    let ack = owner.request("seek", "SEEK", seek.clone()).await;
    let playback = owner.state()["playback"].clone();
    assert_eq!(number(&playback["updated_at_ms"]) - number(&playback["playing_since_ms"]), 42_000);
    assert_eq!(ack["durable"], true);

    server.crash_and_restart().await;
    owner.connect(&server.address).await.unwrap();
    let again = owner.request("seek", "SEEK", seek).await;
    assert_eq!([&again["t"], &again["revision"]], [&ack["t"], &ack["revision"]]);
    assert_eq!(owner.state()["playback"], playback);

    owner.act("SEEK", json!({ "progress_ms": 599_900, "play": true })).await;
    owner.until(|room| room["playback"] == json!({ "state": "idle" })).await;
    server.until_saved(&room_id).await;
    let idle = "SELECT count(*) FROM entities WHERE state ->> 'state' = 'idle'";
    assert_eq!(database.number(&format!("{idle} AND room_id = '{room_id}'")).await, 1);
}

async fn a_house_opens_whole_under_a_smaller_catalog(store: Store) {
    let (mut server, database) = start(store, &[]).await;
    let mut owner = server.owner_at_home().await;
    let chair = owner.place_chair(14, 5).await;
    owner.buy("seed_mint").await;
    owner.act("PLANT_SEED", json!({ "tile_id": "tile_15_15", "item_id": "seed_mint" })).await;
    owner.buy("egg_common").await;
    let before = owner.state().clone();
    server.kill();

    let server = Launch::on(&database).catalog("house = { width = 6, height = 6 }").start().await;
    owner.connect(&server.address).await.unwrap();
    for part in ["tile_entities", "placed_items", "wallet", "inventory"] {
        assert_eq!(owner.state()[part], before[part], "{part}");
    }
    owner.move_item(&chair, 1, 1).await;
    owner.act("REMOVE_ITEM", json!({ "item_instance_id": chair })).await;
    assert_eq!(owner.state()["inventory"]["by_item_id"]["chair_oak"]["count"], 1);
}
