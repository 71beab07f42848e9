//! Lists of rooms, and invite codes.

use serde_json::{Value, json};

use crate::support::{
    Database, Launch, Server, Store, User, eventually, on_both_stores, run, text,
};

on_both_stores!(
    rooms_are_listed_by_any_of_their_filters_in_pages,
    a_listing_follows_its_room_and_outlasts_a_crash,
    an_invite_code_finds_its_room_however_it_is_typed,
);

async fn league(store: Store) -> (Server, Database, User) {
    let database = Database::new(store).await;
    let server = Launch::league(&database).start().await;
    let user = server.guest("Ada").await;
    (server, database, user)
}

async fn rooms_are_listed_by_any_of_their_filters_in_pages(store: Store) {
    let (server, _database, user) = league(store).await;
    let mut listed = Vec::new();
    for (mode, level) in [("a", 1), ("a", 2), ("a", 2), ("b' --", 2), ("", 3)] {
        listed.push(
            server.create_listed(&user, "lounge", json!({ "mode": mode, "level": level })).await,
        );
    }
    server.create(&user, "lounge").await;
    for (filters, count) in [
        ("mode=a", 3),
        ("level=2", 3),
        ("mode=a&filter.level=2", 2),
        ("mode=b'+--", 1),
        ("mode=c", 0),
    ] {
        assert_eq!(
            server.list(&user, &format!("kind=lounge&filter.{filters}")).await.len(),
            count,
            "{filters}"
        );
    }

    let (mut seen, mut cursor) = (Vec::new(), Some(String::new()));
    while let Some(after) = cursor {
        let (_, page) = server
            .api(&format!("/v1/rooms?kind=lounge&limit=2&cursor={after}"), &user.token, Value::Null)
            .await;
        let rooms = page["rooms"].as_array().unwrap();
        assert!((1..=2).contains(&rooms.len()), "{page}");
        seen.extend(rooms.iter().map(|room| text(&room["room_id"]).to_owned()));
        cursor = page["cursor"].as_str().map(Into::into);
    }
    listed.sort();
    assert_eq!(seen, listed);

    for (query, cause) in [
        ("kind=lounge&filter.colour=red", "mode, level"),
        ("kind=lounge&mode=a", "`mode`"),
        ("kind=lounge&cursor=x", "`cursor`"),
        ("kind=lounge&limit=0", "`limit`"),
        ("kind=nope", "`nope`"),
        ("", "`kind`"),
    ] {
        let (status, error) =
            server.api(&format!("/v1/rooms?{query}"), &user.token, Value::Null).await;
        assert!(status == 400 && text(&error["message"]).contains(cause), "{query}: {error}");
    }
    assert_eq!(server.api("/v1/rooms?kind=lounge", "", Value::Null).await.0, 401);
}

async fn a_listing_follows_its_room_and_outlasts_a_crash(store: Store) {
    let (mut server, database, user) = league(store).await;
    let options = json!({ "name": "Club", "topic": "noir", "password": "sesame" });
    server.create_listed(&user, "watch", options).await;
    let _in_a_temporary_room = server.matched(&json!({ "kind": "fleeting" })).await;
    let room_id = server.create_listed(&user, "lounge", json!({ "places": 1 })).await;
    let mut owner = server.join(&user, &room_id).await;
    owner.act("RENAME", json!("Ada's")).await;
    database
        .until("SELECT count(*) FROM listings WHERE players = 1 AND listing LIKE '%Ada%'", 1)
        .await;
    let mut entry = json!({ "room_id": room_id, "kind": "lounge", "players": 1, "capacity": 1, "locked": false, "listing": { "name": "Ada's" } });
    assert_eq!(server.list(&user, "kind=lounge").await, [entry.clone()]);
    assert_eq!(server.list(&user, "kind=fleeting").await.len(), 1);

    server.crash_and_restart().await;
    entry["players"] = 0.into();
    assert_eq!(server.list(&user, "kind=lounge").await, [entry]);
    assert_eq!(server.list(&user, "kind=fleeting").await, [(); 0].map(|()| Value::Null));
    let watch = server.list(&user, "kind=watch&filter.topic=noir").await;
    assert_eq!(
        watch[0]["listing"],
        json!({ "name": "Club", "topic": "noir", "has_password": true })
    );
    let wanted = json!({ "kind": "lounge", "create": false });
    eventually("the room that was full is open", async || {
        server.matchmake(&user, &wanted).await.1["room_id"] == room_id
    })
    .await;

    let mut owner = server.join(&user, &room_id).await;
    owner.act("END", json!({})).await;
    assert_eq!(owner.dismissal().await["code"], "ERR_ROOM_ENDED");
    for table in ["listings", "listing_keys", "invites"] {
        assert_eq!(
            database
                .number(&format!("SELECT count(*) FROM {table} WHERE room_id = '{room_id}'"))
                .await,
            0
        );
    }
}

async fn an_invite_code_finds_its_room_however_it_is_typed(store: Store) {
    let (mut server, _database, user) = league(store).await;
    let (_, house) = server.api("/v1/rooms", &user.token, json!({ "kind": "house" })).await;
    server.crash_and_restart().await;
    assert_eq!(server.api("/v1/rooms", &user.token, json!({ "kind": "house" })).await.1, house);
    let (room_id, code) = (text(&house["room_id"]), text(&house["invite_code"]));
    assert_eq!(
        server.api(&format!("/v1/rooms/{room_id}/invite"), &user.token, json!({})).await.1["invite_code"],
        code
    );

    let follow = async |code: &str| {
        server.api(&format!("/v1/invites/{code}"), &user.token, Value::Null).await
    };
    // Right ones use up none of the tries.
    for typed in
        [code.to_owned(), code.to_lowercase(), code.replace('-', "%20"), code.replace('-', "")]
            .iter()
            .cycle()
            .take(40)
    {
        assert_eq!(follow(typed).await, (200, json!({ "room_id": room_id, "kind": "house" })));
    }
    let mut wrong_ones = 0;
    while follow("00000-00000").await.0 == 404 {
        wrong_ones += 1;
        assert!(wrong_ones < 200, "guessing is not limited");
    }
    assert!(wrong_ones >= 30);
    assert_eq!(server.metric(r#"refusals_total{limit="wrong_invites"}"#).await, 1.0);
}

#[tokio::test]
async fn listings_and_invite_codes_move_to_postgresql() {
    let (mut server, embedded, user) = league(Store::Sqlite).await;
    let (_, made) =
        server.api("/v1/rooms", &user.token, json!({ "kind": "lounge", "listed": true })).await;
    let before = server.list(&user, "kind=lounge").await;
    server.terminate().await;
    let database = Database::new(Store::Postgres).await;
    run(Launch::league(&embedded).command().args([
        "migrate",
        "--from-embedded",
        "--database-url",
        database.url(),
    ]));
    let server = Launch::league(&database).start().await;
    assert_eq!(server.list(&user, "kind=lounge").await, before);
    let path = format!("/v1/invites/{}", text(&made["invite_code"]));
    assert_eq!(server.api(&path, &user.token, Value::Null).await.1["room_id"], made["room_id"]);
    assert_eq!(server.seat(&user, &json!({ "kind": "lounge" })).await["room_id"], made["room_id"]);
}
