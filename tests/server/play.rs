//! Playing over the native protocol.

use std::collections::BTreeSet;

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::support::{
    ADMIN_TOKEN, Client, Database, Launch, Store, Wire, comparable, number, on_both_stores,
};

on_both_stores!(
    an_owner_and_a_guest_play_and_the_house_survives_a_kill,
    a_cold_room_loads_once_however_many_join
);

const QUICK_CATALOG: &str = r#"
    items.chair_oak = { category = "furniture", price = { coins = 20 } }
    seeds.cress = { price = { coins = 10 }, grow_ms = 200, reward = { coins = 25 } }
    eggs.egg = { price = { coins = 100 }, hatch_ms = 600000, speedup_gems = 3, pets = { fox = 1 } }
"#;

fn count(map: &Value) -> usize {
    map.as_object().unwrap().len()
}

async fn an_owner_and_a_guest_play_and_the_house_survives_a_kill(store: Store) {
    let database = Database::new(store).await;
    let mut server = Launch::on(&database).catalog(QUICK_CATALOG).start().await;
    let mut owner = server.owner_at_home().await;
    let visitor = server.guest("Gus").await;
    let mut guest =
        Client::join(&server.address, &visitor, &owner.room_id, Wire::MessagePack).await.unwrap();
    let (plot, incubator) = (json!({ "tile_id": "tile_15_15" }), json!({ "tile_id": "tile_15_0" }));

    let first_chair = owner.place_chair(1, 1).await;
    assert_eq!(owner.buy("cress").await["durable"], true);
    let planted =
        owner.act("PLANT_SEED", json!({ "tile_id": "tile_15_15", "item_id": "cress" })).await;
    assert_eq!((&planted["stored"], &planted["durable"]), (&json!(true), &json!(false)));
    guest
        .until(|house| {
            house["tile_entities"]["by_tile_id"]["tile_15_15"]["state"]["growth_stage"] == 3
        })
        .await;
    owner.act("HARVEST", plot).await;
    owner.buy("egg").await;
    owner.act("START_HATCH", json!({ "tile_id": "tile_15_0", "item_id": "egg" })).await;
    owner.act("SPEEDUP_HATCH", incubator.clone()).await;
    assert_eq!(owner.act("CLAIM_HATCH", incubator).await["result"]["species"], "fox");
    guest.until(|house| count(&house["pets"]["by_pet_id"]) == 1).await;
    assert_eq!(owner.state()["wallet"], json!({ "coins": 395, "gems": 7 }));
    assert!(guest.state().get("wallet").is_none() && guest.state().get("inventory").is_none());

    guest.cut();
    let second_chair = owner.place_chair(2, 2).await;
    let revision = guest.mirror.revision;
    guest.connect(&server.address).await.unwrap();
    assert_eq!((guest.welcome.get("state"), number(&guest.welcome["revision"])), (None, revision));
    assert_eq!(guest.next().await.unwrap()["t"], "patch");
    assert!(
        guest.last_bytes < 250,
        "{} bytes are more than one chair and one player",
        guest.last_bytes
    );
    assert_eq!(guest.state()["placed_items"], owner.state()["placed_items"]);

    let before = owner.state().clone();
    server.crash_and_restart().await;
    owner.connect(&server.address).await.unwrap();
    assert_eq!(owner.welcome["epoch"], 2);
    for part in ["tile_entities", "placed_items", "pets", "wallet", "inventory", "policy"] {
        assert_eq!(owner.welcome["state"][part], before[part], "{part}");
    }
    let rows = format!(
        "SELECT count(*) FROM house_items WHERE item_instance_id IN ('{first_chair}', '{second_chair}')"
    );
    assert_eq!(database.number(&rows).await, 2);
    database.assert_balances_match_journal().await;
}

async fn a_cold_room_loads_once_however_many_join(store: Store) {
    let database = Database::new(store).await;
    let server = Launch::on(&database).start().await;
    let users = join_all((0..24).map(|_| server.guest("Gus"))).await;
    let houses: BTreeSet<_> =
        join_all((0..8).map(|_| server.create(&users[0], "house"))).await.into_iter().collect();
    assert_eq!(houses.len(), 1, "a user has one house");

    let room_id = houses.first().unwrap();
    for mut client in join_all(users.iter().map(|user| server.join(user, room_id))).await {
        assert_eq!(client.welcome["epoch"], 1);
        client.until(|house| count(&house["players"]["by_session_id"]) == 24).await;
    }
}

#[tokio::test]
async fn a_json_resume_holds_only_what_was_missed() {
    let server = Launch::new().start().await;
    let mut owner = server.owner_at_home().await;
    let (kept, removed) = (owner.place_chair(1, 1).await, owner.place_chair(2, 2).await);
    let mut guest = server.join(&server.guest("Gus").await, &owner.room_id).await;
    guest.cut();
    let added = owner.place_chair(3, 3).await;
    owner.act("REMOVE_ITEM", json!({ "item_instance_id": removed })).await;

    guest.connect(&server.address).await.unwrap();
    let changes = &guest.next().await.unwrap()["changes"];
    let items = &changes["placed_items"]["by_item_instance_id"];
    assert_eq!((items.get(&kept), items.get(&removed)), (None, Some(&Value::Null)));
    assert_eq!(items[&added]["grid_x"], 3);
    assert!(
        ["tile_entities", "wallet", "inventory"].iter().all(|part| changes.get(part).is_none()),
        "{changes}"
    );
}

#[tokio::test]
async fn a_resume_that_history_cannot_serve_gets_a_snapshot() {
    let server = Launch::new().set("room.history_bytes", 0).start().await;
    let mut owner = server.owner_at_home().await;
    let mut guest = server.join(&server.guest("Gus").await, &owner.room_id).await;
    guest.cut();
    owner.place_chair(1, 1).await;
    let session_id = guest.session_id().to_owned();
    guest.connect(&server.address).await.unwrap();
    assert!(guest.welcome["state"].is_object());
    assert_eq!(guest.session_id(), session_id);

    for token in [owner.welcome["session_token"].clone(), json!("made up")] {
        guest.welcome["session_token"] = token;
        guest.connect(&server.address).await.unwrap();
        assert_eq!(guest.me()["role"], "guest");
        assert!(guest.welcome["state"].get("wallet").is_none());
    }
    guest.mirror.revision += 1000;
    guest.connect(&server.address).await.unwrap();
    assert!(guest.welcome["state"].is_object());
}

#[tokio::test]
async fn a_client_that_changes_to_message_pack_and_misses_its_snapshot_gets_another() {
    let server = Launch::new().start().await;
    let in_json = server.owner_at_home().await;
    let mut attempts = Vec::new();
    for _ in 0..2 {
        let mut client = Client::new(&in_json.user, &in_json.room_id, Wire::MessagePack);
        (client.welcome, client.mirror) = (in_json.welcome.clone(), in_json.mirror.clone());
        client.connect(&server.address).await.unwrap();
        assert!(client.welcome["schema"].is_array());
        attempts.push(client);
    }
}

#[tokio::test]
async fn a_resume_takes_over_from_an_open_socket_but_a_second_tab_does_not() {
    let server = Launch::new().start().await;
    let mut first = server.owner_at_home().await;
    let mut tab = server.join(&first.user, &first.room_id).await;
    first.buy("chair_oak").await;
    tab.until(|house| house["wallet"]["coins"] == 480).await;

    let mut second = Client::new(&first.user, &first.room_id, Wire::Json);
    (second.welcome, second.mirror) = (first.welcome.clone(), first.mirror.clone());
    second.connect(&server.address).await.unwrap();
    assert_eq!(second.session_id(), first.session_id());
    let error = first.dismissal().await;
    assert_eq!((&error["code"], &error["retry"]), (&json!("ERR_SESSION_REPLACED"), &json!(false)));
    tab.buy("chair_oak").await;
    second.until(|house| house["wallet"]["coins"] == 460).await;
    assert_eq!(
        second.mirror.comparable(),
        comparable(server.inspect(&tab.room_id).await["state"].take())
    );
}

#[tokio::test]
async fn a_dead_socket_is_noticed_and_its_player_times_out() {
    let launch = Launch::new().set("room.ping_after_ms", 500).set("room.reconnect_window_ms", 500);
    let server = launch.set("room.disconnected_linger_ms", 500).start().await;
    let mut owner = server.owner_at_home().await;
    // It never reads, so it never answers a ping. The owner sends nothing either, but does answer.
    let silent = server.join(&server.guest("Gus").await, &owner.room_id).await;
    for expected in [json!("connected"), json!("reconnecting"), json!("disconnected"), Value::Null]
    {
        owner
            .until(|house| {
                house["players"]["by_session_id"][silent.session_id()]["connection_state"]
                    == expected
            })
            .await;
    }
    assert_eq!(owner.me()["online"], true);
}

#[tokio::test]
async fn pings_are_answered_and_leaving_closes_the_socket() {
    let server = Launch::new().start().await;
    let mut owner = server.owner_at_home().await;
    let mut guest = server.join(&server.guest("Gus").await, &owner.room_id).await;
    guest.send(json!({ "t": "ping", "client_time_ms": 12.5 })).await;
    let pong = guest.expect_type("pong").await;
    assert_eq!(pong["client_time_ms"], 12.5);
    assert!(number(&pong["server_time_ms"]) >= number(&guest.welcome["server_time_ms"]));

    owner.until(|house| count(&house["players"]["by_session_id"]) == 2).await;
    guest.leave().await;
    assert_eq!(guest.close_code, Some(1000));
    owner.until(|house| count(&house["players"]["by_session_id"]) == 1).await;
}

#[tokio::test]
async fn compact_patches_take_under_15_bytes_for_one_step_and_85_for_eight() {
    let server = Launch::new().set("room.flush_interval_ms", 1000).start().await;
    let owner = server.owner_at_home().await;
    let mut walkers = Vec::new();
    for _ in 0..8 {
        walkers.push(
            Client::join(
                &server.address,
                &server.guest("Gus").await,
                &owner.room_id,
                Wire::MessagePack,
            )
            .await
            .unwrap(),
        );
    }
    let mut watcher = Client::join(&server.address, &owner.user, &owner.room_id, Wire::MessagePack)
        .await
        .unwrap();
    let step = |x, y, seq| json!({ "t": "action", "action": "MOVE_AVATAR", "args": { "target_x": x, "target_y": y, "input_seq": seq } });
    for walker in &mut walkers {
        walker.send(step(8, 7, 10_000)).await;
    }
    let (mut steps, mut bytes) = (0, 0);
    while steps < 8 {
        let patch = watcher.expect_type("patch").await;
        (steps, bytes) =
            (steps + number(&patch["to"]) - number(&patch["from"]), bytes + watcher.last_bytes);
    }
    assert!(bytes < 85, "{bytes}");

    walkers[7].send(step(8, 8, 100_000)).await;
    watcher.expect_type("patch").await;
    assert!(watcher.last_bytes < 15, "{}", watcher.last_bytes);
    assert_eq!(
        watcher.state()["players"]["by_session_id"][walkers[7].session_id()]["pos"],
        json!({ "x": 8, "y": 8, "dir": "S" })
    );
}

#[tokio::test]
async fn a_rejection_is_audited_and_counted() {
    let server = Launch::new().start().await;
    assert_eq!(server.metric(r#"actions_total{action="PURCHASE",outcome="rejected"}"#).await, 0.0);
    let owner = server.owner_at_home().await;
    let mut guest = server.join(&server.guest("Gus").await, &owner.room_id).await;
    // The arguments are nonsense, but permission comes first.
    let reject =
        guest.attempt("PURCHASE", json!({ "quantity": "many", "user_id": owner.user.id })).await;
    assert_eq!(
        (&reject["code"], number(&reject["revision"])),
        (&json!("ERR_PERMISSION_DENIED"), guest.mirror.revision)
    );

    let line = &server.logged("action rejected").await[0];
    let fields = ["room_id", "actor_user_id", "action", "reason_code", "room_revision"]
        .map(|name| line[name].clone());
    assert_eq!(
        json!(fields),
        json!([
            owner.room_id,
            guest.user.id,
            "PURCHASE",
            "ERR_PERMISSION_DENIED",
            reject["revision"]
        ])
    );
    assert_eq!(server.metric(r#"actions_total{action="PURCHASE",outcome="rejected"}"#).await, 1.0);
    assert_eq!(server.inspect(&owner.room_id).await["recent_rejections"][0]["action"], "PURCHASE");
    assert_eq!((server.metric("rooms").await, server.metric("connections").await), (1.0, 2.0));
}

#[tokio::test]
async fn joins_are_refused_with_a_reason() {
    let server = Launch::new().set("room.capacity", 1).start().await;
    let (owner, first, second) =
        (server.guest("Olive").await, server.guest("Gus").await, server.guest("Gil").await);
    let house = server.create(&owner, "house").await;
    let refusal = async |user, room_id: &str| {
        let error =
            Client::join(&server.address, user, room_id, Wire::MessagePack).await.unwrap_err();
        json!([error["code"], error["retry"]])
    };
    assert_eq!(
        refusal(&first, &uuid::Uuid::new_v4().to_string()).await,
        json!(["ERR_ROOM_NOT_FOUND", false])
    );
    assert_eq!(refusal(&first, "lobby").await, json!(["ERR_ROOM_NOT_FOUND", false]));

    let mut guest = server.join(&first, &house).await;
    assert_eq!(refusal(&second, &house).await, json!(["ERR_ROOM_FULL", true]));
    let mut owner = server.join(&owner, &house).await;
    owner.act("KICK", json!({ "user_id": first.id, "ban": true })).await;
    assert_eq!(guest.dismissal().await["code"], "ERR_PERMISSION_DENIED");
    assert_eq!(refusal(&first, &house).await, json!(["ERR_PERMISSION_DENIED", false]));
}

#[tokio::test]
async fn an_operator_lists_saves_kicks_and_unloads() {
    let server = Launch::new()
        .set("persistence.debounce_ms", 600_000)
        .set("persistence.periodic_ms", 600_000)
        .start()
        .await;
    let (mut owner, other) = (server.owner_at_home().await, server.owner_at_home().await);
    let mut guest = server.join(&other.user, &owner.room_id).await;
    let (_, list) = server.admin("rooms?limit=1", Value::Null).await;
    assert_eq!(
        json!([list["total"], list["rooms"][0]["room_id"], list["rooms"][1]]),
        json!([2, owner.room_id, null])
    );
    assert_eq!(
        server.admin(&format!("rooms?search={}", other.user.id), Value::Null).await.1["total"],
        1
    );
    assert_eq!(server.operators_get("/admin/v1/rooms").await.status(), 401);
    assert_eq!(
        server.api(&format!("/admin/v1/rooms/{}", owner.room_id), ADMIN_TOKEN, Value::Null).await.0,
        404
    );

    let chair = owner.place_chair(1, 1).await;
    let (moved, room) = (owner.move_item(&chair, 2, 2).await, format!("rooms/{}", owner.room_id));
    server.admin(&format!("{room}/save"), json!({})).await;
    owner.until_persisted(&moved).await;
    let (_, journal) = server.admin(&format!("{room}/journal?limit=2"), Value::Null).await;
    assert_eq!(
        json!([journal["lines"][0]["reason"], journal["lines"][1]["asset"]]),
        json!(["PLACE_ITEM", "item:chair_oak"])
    );

    assert_eq!(journal["lines"].as_array().unwrap().len(), 3, "a page ends with a whole revision");

    assert_eq!(
        server.admin(&format!("{room}/kick"), json!({ "user_id": other.user.id })).await.1["kicked"],
        true
    );
    assert_eq!(guest.dismissal().await["retry"], false);
    server.admin(&format!("{room}/unload"), json!({})).await;
    assert_eq!(owner.dismissal().await["retry"], true);
    server.until_metric("rooms", |rooms| rooms == 1.0).await;
    assert_eq!(server.admin(&room, Value::Null).await.0, 404);
}
