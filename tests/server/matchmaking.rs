//! Filling rooms, alone, as a party and from a queue.

use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};

use crate::support::{
    Client, Database, Launch, Link, Proxy, Server, Store, Wire, eventually, http, on_both_stores,
    room_sizes, rush, text,
};

on_both_stores!(
    a_rush_fills_rooms_and_opens_no_more_than_it_needs,
    only_listed_and_unlocked_rooms_that_fit_are_matched,
    dropped_players_keep_their_places_and_a_user_holds_one,
    a_game_that_counts_its_players_in_admit_throws_nobody_out,
    whoever_is_matched_can_use_the_room,
    a_party_gets_a_room_that_holds_it_whole,
);

async fn league(store: Store) -> (Server, Database) {
    let database = Database::new(store).await;
    (Launch::league(&database).start().await, database)
}

async fn two_leagues(configure: impl Fn(Launch) -> Launch) -> ([Server; 2], Database) {
    let database = Database::new(Store::Postgres).await;
    let start = || configure(Launch::league(&database)).start();
    (tokio::join!(start(), start()).into(), database)
}

fn lounge(options: Value) -> Value {
    json!({ "kind": "lounge", "options": options })
}

async fn a_rush_fills_rooms_and_opens_no_more_than_it_needs(store: Store) {
    let database = Database::new(store).await;
    let server =
        Launch::league(&database).set("room.capacity", 32).set("room.seat_ms", "10m").start().await;
    let (users, wanted) = (server.guests(2000).await, json!({ "kind": "watch" }));
    let seats = stream::iter(&users).map(|user| server.seat(user, &wanted)).buffer_unordered(100);
    assert_eq!(room_sizes(&seats.collect::<Vec<_>>().await), [vec![16], vec![32; 62]].concat());
}

async fn only_listed_and_unlocked_rooms_that_fit_are_matched(store: Store) {
    let (server, _database) = league(store).await;
    let user = server.guest("Ada").await;
    let find = async |options| {
        server
            .matchmake(&user, &json!({ "kind": "lounge", "options": options, "create": false }))
            .await
    };
    server.create(&user, "lounge").await;
    assert_eq!(find(json!({})).await.0, 404);
    let mut host = server.matched(&lounge(json!({ "mode": "a", "level": 1 }))).await;
    for (options, expected) in [
        (json!({ "mode": "b" }), 404),
        (json!({ "mode": "a", "password": "x" }), 404),
        (json!({ "mode": "a", "rude": true }), 404),
        (json!({ "level": "1" }), 200),
        (json!({}), 200),
    ] {
        let (status, seat) = find(options.clone()).await;
        assert_eq!(status, expected, "{options}: {seat}");
        assert_eq!(seat["room_id"] == host.room_id, status == 200, "{options}");
    }
    assert_eq!(find(json!({ "mode": [] })).await.0, 400);
    host.act("LOCK", json!({})).await;
    assert_ne!(server.matched(&lounge(json!({ "mode": "a" }))).await.room_id, host.room_id);
    assert_eq!(server.list(&user, "kind=lounge&filter.level=1").await[0]["locked"], true);
}

async fn dropped_players_keep_their_places_and_a_user_holds_one(store: Store) {
    let database = Database::new(store).await;
    let server = Launch::league(&database).set("room.reconnect_window_ms", "10m").start().await;
    let (wanted, mut players) = (lounge(json!({ "places": 3 })), Vec::new());
    for _ in 0..17 * 3 + 1 {
        players.push(server.matched(&wanted).await);
    }
    players.iter_mut().skip(2).step_by(3).for_each(Client::cut);
    let open_room = players[17 * 3].room_id.clone();

    // The second of three drops, and asks for a seat again, and again.
    let mut second = server.matched(&wanted).await;
    second.cut();
    for _ in 0..2 {
        assert_eq!(server.seat(&second.user, &wanted).await["room_id"], open_room);
    }
    assert_eq!(server.matched(&wanted).await.room_id, open_room);
    assert_eq!(server.inspect(&open_room).await["places_taken"], 3);
    second.connect(&server.address).await.unwrap();
    let late = server.guest("Late").await;
    let refusal = Client::join(&server.address, &late, &open_room, Wire::Json).await.unwrap_err();
    assert_eq!(refusal["code"], "ERR_ROOM_FULL");
}

#[tokio::test]
async fn a_seat_is_its_users_alone_and_lapses() {
    let database = Database::new(Store::Sqlite).await;
    let server = Launch::league(&database).set("room.seat_ms", "3s").start().await;
    let ([ada, bob], wanted) =
        (<[_; 2]>::try_from(server.guests(2).await).ok().unwrap(), lounge(json!({ "places": 2 })));
    let host = server.matched(&wanted).await;
    let seat = server.seat(&ada, &wanted).await;
    let mut thief = Client::new(&bob, &host.room_id, Wire::Json);
    thief.seat = seat["seat"].clone();
    assert_eq!(thief.connect(&server.address).await.unwrap_err()["code"], "ERR_ROOM_FULL");
    let find = json!({ "kind": "lounge", "create": false });
    eventually("the seat lapses", async || server.matchmake(&bob, &find).await.0 == 200).await;
}

async fn a_game_that_counts_its_players_in_admit_throws_nobody_out(store: Store) {
    let (server, _database) = league(store).await;
    let users = server.guests(12).await;
    let seats = rush(&[&server], &users, &json!({ "kind": "table" })).await;
    assert_eq!(room_sizes(&seats), [6, 6]);
    let players =
        join_all(users.iter().zip(&seats).map(|(user, seat)| server.take(user, seat))).await;
    let late = server.matched(&json!({ "kind": "table" })).await;
    assert!(players.iter().all(|player| player.room_id != late.room_id));
}

async fn whoever_is_matched_can_use_the_room(store: Store) {
    let (server, _database) = league(store).await;
    let (watch, entry) =
        (json!({ "kind": "watch" }), json!({ "url": "https://videos.example/a", "title": "A" }));
    let mut owner = server.matched(&watch).await;
    owner.leave().await;
    let mut guest = server.matched(&watch).await;
    assert_eq!(guest.room_id, owner.room_id);
    guest.act("QUEUE_ADD", entry.clone()).await;
    let _back = server.join(&owner.user, &owner.room_id).await;
    assert_eq!(guest.attempt("QUEUE_ADD", entry).await["code"], "ERR_PERMISSION_DENIED");

    // A lounge has an action for its owner alone.
    server.matched(&lounge(json!({}))).await.leave().await;
    server.matched(&lounge(json!({}))).await.act("END", json!({})).await;
}

async fn a_party_gets_a_room_that_holds_it_whole(store: Store) {
    let (server, _database) = league(store).await;
    let in_party = |size| json!({ "kind": "lounge", "party": { "id": "friends", "size": size } });
    let pair = rush(&[&server], &server.guests(2).await, &in_party(2)).await;
    let trio = rush(&[&server], &server.guests(3).await, &in_party(3)).await;
    let second_pair = rush(&[&server], &server.guests(2).await, &in_party(2)).await;
    assert_eq!(pair[0]["room_id"], second_pair[0]["room_id"]);
    assert_eq!(room_sizes(&[pair, trio, second_pair].concat()), [3, 4]);

    let (too_many, wanted) = (server.guests(5).await, in_party(5));
    for (_, refusal) in join_all(too_many.iter().map(|user| server.matchmake(user, &wanted))).await
    {
        assert_eq!(refusal["code"], "ERR_ROOM_FULL");
    }
    assert_eq!(server.matchmake(&too_many[0], &in_party(17)).await.0, 400);
}

#[tokio::test]
async fn players_on_two_servers_share_rooms_and_parties() {
    let ([a, b], _database) = two_leagues(|launch| launch).await;
    let users = a.guests(40).await;
    let seats = rush(&[&a, &b], &users, &lounge(json!({}))).await;
    assert_eq!(room_sizes(&seats), [4; 10]);
    join_all(users.iter().zip(&seats).map(|(user, seat)| b.take(user, seat))).await;
    for id in ["one", "two", "three"] {
        let wanted = json!({ "kind": "lounge", "party": { "id": id, "size": 4 } });
        assert_eq!(room_sizes(&rush(&[&a, &b], &a.guests(4).await, &wanted).await), [4]);
    }
}

#[tokio::test]
async fn a_queue_pairs_by_skill_across_servers_and_widens_with_the_wait() {
    let ([a, b], _database) = two_leagues(|launch| launch.set("matchmaking.wait_ms", 400)).await;
    let (users, duel) =
        (a.guests(5).await, |skill| json!({ "kind": "duel", "options": { "skill": skill } }));
    // A gap of 150 takes several requests' worth of waiting, and one of 500 is never closed.
    let wishes = [1000, 5000, 1005, 5150].map(duel);
    let asking = users
        .iter()
        .zip(&wishes)
        .zip([&a, &a, &b, &b])
        .map(|((user, wanted), server)| server.seat(user, wanted));
    let far_off = duel(1500);
    let (seats, alone) = tokio::join!(join_all(asking), a.matchmake(&users[4], &far_off));
    assert_eq!(alone, (202, json!({ "waiting": true })));
    assert_eq!(room_sizes(&seats), [2, 2]);
    assert_eq!(seats[0]["room_id"], seats[2]["room_id"]);
    join_all(users.iter().zip(&seats).map(|(user, seat)| a.take(user, seat))).await;
    assert!(a.list(&users[0], "kind=duel").await.is_empty());
    for (user, seat) in users.iter().zip(&seats) {
        let path = format!("/v1/rooms/{}", text(&seat["room_id"]));
        assert_eq!(a.delete(&path, &user.token).await.0, 403, "a loser could call the match off");
    }

    for (options, status) in [(json!({ "rude": true }), 403), (json!({ "skill": "high" }), 400)] {
        assert_eq!(
            b.matchmake(&users[4], &json!({ "kind": "duel", "options": options })).await.0,
            status
        );
    }
}

#[tokio::test]
async fn parties_and_queues_count_against_their_address_on_whichever_server_they_wait() {
    let (servers, _database) = two_leagues(|launch| {
        let launch = launch.set("limits.new_rooms_per_address_per_minute", 1);
        launch.set("server.trusted_proxies", "127.0.0.1")
    })
    .await;
    let users = servers[0].guests(2).await;
    let party = json!({ "kind": "lounge", "listed": false, "party": { "id": "us", "size": 2 } });
    for (mut wanted, address) in [(party, "192.0.2.1"), (json!({ "kind": "duel" }), "192.0.2.2")] {
        wanted["client_address"] = "127.0.0.1".into();
        // Both servers send them to the same one, so one of the two forwards.
        for (server, expected) in servers.iter().zip([200, 429]) {
            let asking = users.iter().map(|user| {
                let request = http().post(format!("http://{}/v1/matchmake", server.address));
                request
                    .header("x-forwarded-for", address)
                    .bearer_auth(&user.token)
                    .json(&wanted)
                    .send()
            });
            for answer in join_all(asking).await {
                assert_eq!(answer.unwrap().status(), expected, "{wanted}");
            }
        }
    }
}

#[tokio::test]
async fn one_user_cannot_fill_the_lines() {
    let database = Database::new(Store::Sqlite).await;
    let server = Launch::league(&database).set("matchmaking.wait_ms", 100).start().await;
    let (ada, bob) = (server.guest("Ada").await, server.guest("Bob").await);
    let wishes = Vec::from_iter(
        (0..17).map(|id| json!({ "kind": "lounge", "party": { "id": id.to_string(), "size": 2 } })),
    );
    let answers = join_all(wishes.iter().map(|wanted| server.matchmake(&ada, wanted))).await;
    let with_status = |status| answers.iter().zip(&wishes).filter(move |(it, _)| it.0 == status);
    assert_eq!([202, 429].map(|status| with_status(status).count()), [16, 1]);
    let (_, held) = with_status(202).next().unwrap();
    assert_eq!(room_sizes(&rush(&[&server], &[ada, bob], held).await), [2]);
}

#[tokio::test]
async fn options_may_nest_as_deeply_for_a_room_on_another_server() {
    let ([a, b], _database) = two_leagues(|launch| launch.set("limits.message_depth", 4)).await;
    let (host, wanted) = (a.matched(&lounge(json!({}))).await, lounge(json!({ "x": [[1]] })));
    assert_eq!(b.seat(&b.guest("Bob").await, &wanted).await["room_id"], host.room_id);
}

#[tokio::test]
async fn the_rooms_of_a_dead_or_frozen_server_trap_nobody() {
    for signal in ["KILL", "STOP"] {
        let ([a, b], _database) = two_leagues(|launch| launch.set("cluster.lease_ms", "10m")).await;
        let owner = a.guest("Ada").await;
        let mut hosts = Vec::new();
        for _ in 0..20 {
            hosts.push(a.join(&owner, &a.create_listed(&owner, "lounge", json!({})).await).await);
        }
        a.signal(signal);
        let player = b.matched(&lounge(json!({}))).await;
        assert!(hosts.iter().all(|host| host.room_id != player.room_id));
        assert_eq!(b.matched(&lounge(json!({}))).await.room_id, player.room_id);
    }
}

#[tokio::test]
async fn with_the_database_silent_requests_share_one_time_out_and_loaded_rooms_can_be_joined() {
    let database = Database::new(Store::Postgres).await;
    let proxy = Proxy::to(&database).await;
    let launch = Launch::new().example("league").set("database.url", &proxy.url);
    let server = launch.set("database.timeout_ms", "2s").start().await;
    let (host, users) =
        (server.matched(&lounge(json!({ "mode": "a" }))).await, server.guests(20).await);
    proxy.set(Link::Silent);
    // In turn they would take 40 s, and the last would be told that matchmaking is too busy.
    let wanted = lounge(json!({ "mode": "b" }));
    for (_, error) in join_all(users.iter().map(|user| server.matchmake(user, &wanted))).await {
        assert_eq!(error["code"], "ERR_PERSISTENCE_UNAVAILABLE");
    }
    let guest = server.join(&users[0], &host.room_id).await;
    assert_eq!(text(&guest.me()["user_id"]), users[0].id);
}
