//! Deleting rooms, and exporting and erasing users.

use serde_json::{Value, json};

use crate::support::{
    Client, Database, Launch, Server, Store, Wire, eventually, number, on_both_stores, text,
};

on_both_stores!(
    only_its_owner_deletes_a_room_and_its_players_hear_why,
    an_owner_cannot_delete_a_room_that_may_hold_a_stake,
    an_operator_deletes_a_room_that_cannot_be_opened,
    stored_rooms_are_listed_a_page_at_a_time,
    an_export_has_everything_even_if_unsaved_or_long,
    erasure_leaves_nothing_of_a_user_and_all_of_the_others,
);

async fn start(store: Store) -> (Server, Database) {
    let database = Database::new(store).await;
    let launch = Launch::on(&database).set("persistence.debounce_ms", 600_000);
    (launch.set("persistence.periodic_ms", 600_000).start().await, database)
}

async fn count(database: &Database, rows: &str) -> i64 {
    database.number(&format!("SELECT count(*) FROM {rows}")).await
}

async fn assert_gone(server: &Server, client: &Client) {
    let joined = Client::join(&server.address, &client.user, &client.room_id, Wire::Json).await;
    assert_eq!(joined.unwrap_err()["code"], "ERR_ROOM_NOT_FOUND");
}

async fn export(server: &Server, user: &str) -> Value {
    let (status, export) = server.admin(&format!("users/{user}"), Value::Null).await;
    assert_eq!(status, 200, "{export}");
    export
}

fn list(value: &Value) -> &Vec<Value> {
    value.as_array().unwrap()
}

/// A journal line and a receipt that name a user, as a kind that deals with visitors writes them.
async fn leave_traces(database: &Database, room_id: &str, user_id: &str, lines: u32) {
    let now_ms = jsonwebtoken::get_current_timestamp() * 1000;
    let sql = format!(
        "WITH RECURSIVE numbers (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < {lines})
         INSERT INTO journal SELECT '{room_id}', 9000 + n / 3, n % 3, 0, '{user_id}', 'TIP', 'coins', 0, 0, false
         FROM numbers;
         INSERT INTO receipts VALUES ('{room_id}', 9000, {now_ms}, '{user_id}', 'tip', 0, NULL, false)"
    );
    database.execute(&sql).await.unwrap();
}

async fn only_its_owner_deletes_a_room_and_its_players_hear_why(store: Store) {
    let (server, database) = start(store).await;
    let (owner, guest) = (server.guest("Olive").await, server.guest("Gus").await);
    let (room, house) =
        (server.create(&owner, "watch").await, server.create(&owner, "house").await);
    let mut viewer = server.join(&guest, &room).await;
    let path = format!("/v1/rooms/{room}");
    assert_eq!(server.delete(&path, "").await.0, 401);
    assert_eq!(server.delete(&path, &guest.token).await.0, 403);
    assert_eq!(server.delete(&format!("/v1/rooms/{house}"), &owner.token).await.0, 403);
    let for_operators = [
        ("DELETE", format!("rooms/{room}"), 405),
        ("POST", format!("rooms/{room}/remove"), 404),
        ("GET", "users/ada".into(), 404),
    ];
    for (method, path, for_players) in for_operators {
        for (address, status) in [(&server.admin_address, 401), (&server.address, for_players)] {
            let url = format!("http://{address}/admin/v1/{path}");
            let request = crate::support::http().request(method.parse().unwrap(), url);
            assert_eq!(request.bearer_auth(&owner.token).send().await.unwrap().status(), status);
        }
    }

    assert_eq!(server.delete(&path, &owner.token).await, (200, json!({ "deleted": true })));
    assert_gone(&server, &viewer).await;
    let error = viewer.dismissal().await;
    assert_eq!(
        json!([error["code"], error["message"], error["retry"]]),
        json!(["ERR_ROOM_ENDED", "the room's owner deleted it", false])
    );
    assert_eq!(server.delete(&path, &owner.token).await.1["code"], "ERR_ROOM_NOT_FOUND");
    for table in ["rooms", "entities", "receipts", "room_uses", "former_rooms"] {
        assert_eq!(count(&database, &format!("{table} WHERE room_id = '{room}'")).await, 0);
    }
}

async fn an_owner_cannot_delete_a_room_that_may_hold_a_stake(store: Store) {
    let (mut server, database) = start(store).await;
    let owner = server.guest("Olive").await;
    let room = server.create(&owner, "watch").await;
    server.join(&owner, &room).await;
    server.until_saved(&room).await;
    server.kill();
    let door = r#"{"stays_loaded": true}"#;
    let sql = format!("INSERT INTO entities VALUES ('{room}', 'room.door', '', 1, '{door}')");
    database.execute(&sql).await.unwrap();
    server.start().await;
    let path = format!("/v1/rooms/{room}");

    // While the room is not loaded, the store decides. Neither row is due for a sweep.
    let later = i64::MAX / 2;
    for (table, row) in [
        ("working_rooms", format!("VALUES ('{room}', {later})")),
        (
            "outbox",
            format!(
                "(at_ms, sender_id, sender_kind, sender_owner_id, name, body, swept_ms)
                 VALUES (0, '{room}', 'watch', '{}', 'PRIZE', '{{}}', {later})",
                owner.id
            ),
        ),
    ] {
        database.execute(&format!("INSERT INTO {table} {row}")).await.unwrap();
        assert_eq!(server.delete(&path, &owner.token).await.0, 409, "{table}");
        database.execute(&format!("DELETE FROM {table}")).await.unwrap();
    }
    let mut client = server.join(&owner, &room).await;
    assert_eq!(server.delete(&path, &owner.token).await.0, 409);

    database.execute(&format!("INSERT INTO working_rooms VALUES ('{room}', 0)")).await.unwrap();
    assert_eq!(server.admin_delete(&format!("rooms/{room}")).await.0, 200);
    assert_eq!(client.dismissal().await["message"], "an operator deleted the room");
    assert_eq!(count(&database, "working_rooms").await, 0);
}

async fn an_operator_deletes_a_room_that_cannot_be_opened(store: Store) {
    let (mut server, database) = start(store).await;
    let owner = server.owner_at_home().await;
    server.kill();
    database.execute("UPDATE rooms SET state_version = 99, kind = 'retired'").await.unwrap();
    server.start().await;
    assert_eq!(server.admin_delete(&format!("rooms/{}", owner.room_id)).await.0, 200);
    assert_gone(&server, &owner).await;
    assert_eq!(count(&database, "entities").await, 0);
    assert!(count(&database, "journal").await > 0, "only erasure reaches the journal");
}

async fn stored_rooms_are_listed_a_page_at_a_time(store: Store) {
    let (server, _database) = start(store).await;
    let owner = server.owner_at_home().await;
    let mut made = vec![owner.room_id.clone()];
    for _ in 0..4 {
        made.push(server.create(&server.guest("Gus").await, "house").await);
    }
    made.sort();
    let page =
        async |query: &str| server.admin(&format!("stored-rooms?{query}"), Value::Null).await;
    let ids = |page: &Value| {
        Vec::from_iter(list(&page["rooms"]).iter().map(|it| text(&it["room_id"]).to_owned()))
    };
    let first = page("limit=3").await.1;
    let second = page(&format!("limit=3&cursor={}", text(&first["cursor"]))).await.1;
    assert_eq!(([ids(&first), ids(&second)].concat(), &second["cursor"]), (made, &Value::Null));
    for query in ["loaded=true".into(), format!("owner={}", owner.user.id)] {
        let found = page(&query).await.1;
        assert_eq!(ids(&found), [owner.room_id.as_str()]);
        assert!(found["rooms"][0]["node_id"].is_string());
    }
    assert_eq!((page("limit=1001").await.0, page("cursor=x").await.0), (400, 400));
}

async fn an_export_has_everything_even_if_unsaved_or_long(store: Store) {
    let (server, database) = start(store).await;
    let (mut owner, other) = (server.owner_at_home().await, server.owner_at_home().await);
    let id = owner.user.id.clone();
    server.admin("grants", json!({ "grant_id": "order-1", "user_id": id, "gems": 5 })).await;
    let chair = owner.place_chair(1, 1).await;
    assert_eq!(owner.move_item(&chair, 4, 3).await["durable"], false);
    leave_traces(&database, &owner.room_id, &id, 1000).await;
    leave_traces(&database, &other.room_id, &id, 1201).await;

    let export = export(&server, &id).await;
    assert_eq!((list(&export["rooms"]).len(), &export["rooms"][0]["kind"]), (1, &json!("house")));
    let entities = list(&export["rooms"][0]["entities"]);
    assert_eq!(entities.iter().find(|it| it["key"] == chair).unwrap()["state"]["grid_x"], 4);
    assert_eq!(export["grants"][0]["content"]["gems"], 5);
    let own = format!("room_id = '{}'", owner.room_id);
    assert_eq!(entities.len() as i64, count(&database, &format!("entities WHERE {own}")).await);
    for table in ["journal", "receipts"] {
        let key =
            |it: &Value| (it["room_id"].to_string(), number(&it["revision"]), it["line"].as_u64());
        let distinct = std::collections::BTreeSet::from_iter(list(&export[table]).iter().map(key));
        let stored = count(&database, &format!("{table} WHERE {own} OR user_id = '{id}'")).await;
        assert_eq!([distinct.len(), list(&export[table]).len()], [stored as usize; 2], "{table}");
    }
    assert!(!export.to_string().contains(&other.user.id));
    assert_eq!(self::export(&server, "nobody").await["rooms"], json!([]));
}

async fn erasure_leaves_nothing_of_a_user_and_all_of_the_others(store: Store) {
    let (mut server, database) = start(store).await;
    let (former, other) = (server.owner_at_home().await, server.owner_at_home().await);
    let (user, id) = (former.user.clone(), former.user.id.as_str());
    let grant = json!({ "grant_id": "order-1", "user_id": id, "gems": 5 });
    assert_eq!(server.admin("grants", grant.clone()).await.1["applied"], true);
    // The lines of a house that was deleted earlier are theirs too, though they name nobody.
    assert_eq!(server.admin_delete(&format!("rooms/{}", former.room_id)).await.0, 200);
    assert!(export(&server, id).await["journal"].to_string().contains("GRANT order-1"));
    let mut owner = server.join(&user, &server.create(&user, "house").await).await;
    let chair = owner.place_chair(1, 1).await;
    owner.move_item(&chair, 4, 3).await;
    server.create(&user, "watch").await;
    leave_traces(&database, &owner.room_id, id, 1100).await;
    leave_traces(&database, &other.room_id, id, 1100).await;
    let others = format!("room_id = '{}'", other.room_id);
    let others_lines = count(&database, &format!("journal WHERE {others}")).await;

    assert_eq!(server.admin_delete(&format!("users/{id}?isuer=x")).await.0, 400);
    for rooms_deleted in [2, 0] {
        let answer = json!({ "user_id": id, "rooms_deleted": rooms_deleted });
        assert_eq!(server.admin_delete(&format!("users/{id}")).await, (200, answer));
    }
    assert_eq!(owner.dismissal().await["code"], "ERR_ROOM_ENDED");
    // A shutdown saves whatever is still loaded.
    assert!(server.terminate().await.success());
    for table in ["rooms", "entities", "journal", "receipts", "former_rooms", "room_uses"] {
        assert_eq!(count(&database, &format!("{table} WHERE NOT {others}")).await, 0, "{table}");
    }
    for table in ["journal", "receipts"] {
        assert_eq!(count(&database, &format!("{table} WHERE user_id = '{id}'")).await, 0);
    }
    assert_eq!(count(&database, &format!("grants WHERE room_id = '{}'", former.room_id)).await, 0);
    assert_eq!(count(&database, "journal").await, others_lines);
    database.assert_balances_match_journal().await;
    for stray in ["DELETE FROM journal", "UPDATE journal SET user_id = NULL"] {
        assert!(database.execute(stray).await.unwrap_err().to_string().contains("append-only"));
    }

    server.start().await;
    let back = server.join(&user, &server.create(&user, "house").await).await;
    assert_eq!(server.admin("grants", grant).await, (200, json!({ "applied": false })));
    let changed = json!({ "grant_id": "order-1", "user_id": id, "gems": 6 });
    assert_eq!(server.admin("grants", changed).await.0, 409);
    assert_eq!(server.inspect(&back.room_id).await["state"]["wallet"], other.state()["wallet"]);
}

#[tokio::test]
async fn rooms_are_removed_through_any_server_whatever_became_of_their_own() {
    let database = Database::new(Store::Postgres).await;
    // No lease lapses during the test.
    let launch = || Launch::on(&database).set("cluster.lease_ms", 30_000).start();
    let (here, mut there) = tokio::join!(launch(), launch());
    let mut owner = there.owner_at_home().await;
    let room = here.create(&owner.user, "watch").await;
    let mut viewer = there.join(&owner.user, &room).await;
    assert_eq!(here.delete(&format!("/v1/rooms/{room}"), &owner.user.token).await.0, 200);
    assert_eq!(viewer.dismissal().await["message"], "the room's owner deleted it");

    let chair = owner.place_chair(1, 1).await;
    owner.move_item(&chair, 4, 3).await;
    assert!(export(&here, &owner.user.id).await.to_string().contains(r#""grid_x":4"#));
    assert_eq!(here.admin_delete(&format!("users/{}", owner.user.id)).await.0, 200);
    assert_eq!(owner.dismissal().await["code"], "ERR_ROOM_ENDED");
    assert_gone(&there, &owner).await;

    let orphan = there.owner_at_home().await;
    there.kill();
    assert_eq!(here.admin_delete(&format!("users/{}", orphan.user.id)).await.0, 200);
    assert_gone(&here, &orphan).await;
    for table in ["rooms", "entities", "journal", "receipts"] {
        assert_eq!(count(&database, table).await, 0, "{table}");
    }
}

#[tokio::test]
async fn a_server_that_others_cannot_reach_drops_its_copy_of_a_deleted_room() {
    let database = Database::new(Store::Postgres).await;
    let launch = || Launch::on(&database).set("cluster.lease_ms", 1000);
    // With the wrong address, what is meant for `there` never reaches it.
    let here = launch().start().await;
    let there = launch().set("cluster.advertise", &here.address).start().await;
    let mut owner = there.owner_at_home().await;
    let settled = "nodes WHERE now() - unbroken_since > lease * 2.5";
    eventually("both leases are old", async || count(&database, settled).await == 2).await;
    assert_eq!(here.admin_delete(&format!("rooms/{}", owner.room_id)).await.0, 200);
    assert_eq!(owner.dismissal().await["code"], "ERR_ROOM_UNAVAILABLE");
    assert_gone(&there, &owner).await;
}
