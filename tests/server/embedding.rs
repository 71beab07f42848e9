//! A server inside a program that already runs tokio, as this one does.

#[path = "../../src/simulator/bout.rs"]
mod bout;

use bout::{Award, Bout, STORED};
use houseroom::http::Route;
use houseroom::{Server, Uuid};
use serde_json::{Value, json};

use crate::support::{Client, Database, Store, User, Wire, http, on_both_stores, text};

on_both_stores!(a_server_starts_and_stops_twice_in_one_process);

fn server(database: &Database) -> Server {
    let (key, value) = database.setting();
    // The environment would beat these defaults, and lead the test to another store or address.
    let is_setting = |name: &str| {
        ["PORT", "DATABASE_URL", "DATABASE_URL_FILE"].contains(&name)
            || (name.starts_with("HOUSEROOM_") && name.contains("__"))
    };
    let setting = std::env::vars_os().find(|(name, _)| is_setting(&name.to_string_lossy()));
    assert_eq!(setting.map(|(name, _)| name), None, "unset it for this test");
    Server::new()
        .kind(Bout::<STORED>::new)
        .default_setting(key, value)
        .default_setting("server.listen", "127.0.0.1:0")
        .default_setting("server.admin_listen", "127.0.0.1:0")
}

async fn a_server_starts_and_stops_twice_in_one_process(store: Store) {
    let (database, mut room) = (Database::new(store).await, None);
    for round in 1..=2 {
        let running = server(&database).start().await.unwrap();
        let (address, rooms) = (running.address().to_string(), running.rooms());
        if room.is_none() {
            room =
                Some(rooms.create("bout", Uuid::new_v4(), json!({ "map": "cave" })).await.unwrap());
        }
        let room_id = room.unwrap();
        assert_eq!(rooms.ask_once(room_id, "once", Award { points: 1 }).await, Ok(1));
        assert_eq!(rooms.ask(room_id, Award { points: 10 }).await, Ok(1 + 10 * round));

        let signing_in = http().post(format!("http://{address}/v1/auth/guest")).send();
        let guest: Value = signing_in.await.unwrap().json().await.unwrap();
        let user = User { id: text(&guest["user_id"]).into(), token: text(&guest["token"]).into() };
        let mut player =
            Client::join(&address, &user, &room_id.to_string(), Wire::Json).await.unwrap();
        assert_eq!(player.state()["rules"]["map"], "cave");
        assert_eq!(player.state()["score"]["joins"], round, "stopping saves a debounced change");
        let metrics = http().get(format!("http://{}/metrics", running.admin_address())).send();
        assert!(metrics.await.unwrap().text().await.unwrap().contains("\nhouseroom_rooms 1\n"));

        let (stopped, error) = tokio::join!(running.stop(), player.dismissal());
        stopped.unwrap();
        assert_eq!(error["code"], "ERR_ROOM_UNAVAILABLE");
        assert!(rooms.ask(room_id, Award { points: 1 }).await.is_err());
    }
}

#[tokio::test]
async fn what_is_declared_wrongly_is_an_error_from_start() {
    let database = Database::new(Store::Sqlite).await;
    let file = |path| Route::file(path, b"");
    for (server, cause) in [
        (server(&database).route(file("/v1/mine")), "is under /v1"),
        (server(&database).route(file("/metrics").for_operators()), "is under /metrics"),
        (server(&database).route(file("mine")), "must start with a slash"),
        (server(&database).route(file("/a")).route(file("/a")), "is there twice"),
        (server(&database).settings("room", |it, _: Value| it), "the section `room`"),
        (server(&database).default_setting("room.capcity", 4), "capacity"),
    ] {
        let error = server.start().await.err().expect(cause).to_string();
        assert!(error.contains(cause), "{error}");
    }
}
