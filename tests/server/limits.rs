//! Every limit refuses clearly, and spares everyone else.

use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio_tungstenite::connect_async;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{Error, Message};

use crate::support::{Client, Launch, Wire, eventually, http, text};

fn chat(text: &str) -> Value {
    json!({ "t": "action", "action": "CHAT", "args": { "text": text } })
}

#[tokio::test]
async fn bad_messages_are_rejected_by_name_and_the_socket_stays_open() {
    let server = Launch::new().start().await;
    let mut owner = server.owner_at_home().await;
    let action = |name: &str, args: &str| {
        format!(r#"{{"t":"action","req_id":"r","action":"{name}","args":{args}}}"#)
    };
    let cases = [
        (action("CHAT", r#"{"text":"a\u0000b"}"#), "NUL"),
        (action("CHAT", &format!(r#"{{"text":"{}"}}"#, "🙂".repeat(501))), "500 characters"),
        (
            action("CHAT", &format!(r#"{{"text":{}{}}}"#, "[".repeat(3000), "]".repeat(3000))),
            "nested too deeply",
        ),
        (action("CHAT", "{}"), "missing field `text`"),
        (action("CHAT", "[]"), "`args` must be a map"),
        (action("DANCE", "{}"), "unknown action `DANCE`"),
        (action("PURCHASE", r#"{"item_id":"chair_oak","quantity":-1}"#), "quantity"),
        (action("PURCHASE", r#"{"item_id":"chair_oak","quantity":1.5}"#), "quantity"),
        (
            action("PURCHASE", r#"{"item_id":"chair_oak","quantity":18446744073709551615}"#),
            "quantity",
        ),
        (action("PURCHASE", r#"{"item_id":"chair_oak","quantity":1e999}"#), "out of range"),
        (
            action("PLACE_ITEM", r#"{"item_id":"chair_oak","grid_x":1,"grid_y":1,"rotation":45}"#),
            "rotation",
        ),
    ];
    let revision = owner.mirror.revision;
    for (message, cause) in cases {
        owner.send_frame(Message::text(message)).await;
        let reject = owner.expect_type("reject").await;
        assert_eq!(
            json!([reject["req_id"], reject["code"], reject["revision"]]),
            json!(["r", "ERR_BAD_REQUEST", revision])
        );
        assert!(text(&reject["message"]).contains(cause), "{reject} should mention {cause}");
    }
    for message in [
        "",
        "{",
        "7",
        r#"{"t":"dance"}"#,
        r#"{"t":"action","action":"PURCHASE"}"#,
        r#"{"t":"join","v":1}"#,
    ] {
        owner.send_frame(Message::text(message)).await;
        assert_eq!(owner.expect_type("reject").await["code"], "ERR_BAD_REQUEST", "{message}");
    }
    let ping = rmp_serde::to_vec(&json!({ "t": "ping", "client_time_ms": 1 })).unwrap();
    for trailing in [0x00, 0xc3, 0x91, 0xa5, 0xd4] {
        owner.send_frame(Message::binary([&ping[..], &[trailing]].concat())).await;
        assert!(text(&owner.expect_type("reject").await["message"]).contains("bytes follow"));
    }
    assert_eq!(
        owner.request(&"x".repeat(65), "CHAT", json!({ "text": "hi" })).await["code"],
        "ERR_BAD_REQUEST"
    );

    let greeting = "שלום 世界 👩‍👩‍👧 <b>'\"\\\n";
    owner.send(json!({ "t": "action", "action": "CHAT", "req_id": null, "args": { "text": greeting, "mood": 1 }, "x": [] })).await;
    assert_eq!(owner.expect_type("event").await["data"]["text"], greeting);
}

#[tokio::test]
async fn an_oversized_message_or_body_is_refused() {
    let server = Launch::new().start().await;
    let mut owner = server.owner_at_home().await;
    owner.send(chat(&"x".repeat(2_000_000))).await;
    assert!(text(&owner.dismissal().await["message"]).contains("16384 bytes"));
    assert_eq!(owner.close_code, Some(1009));
    let (status, body) =
        server.api("/v1/auth/guest", "", json!({ "display_name": "x".repeat(20_000) })).await;
    assert_eq!((status, &body["code"]), (413, &json!("ERR_BAD_REQUEST")));
}

#[tokio::test]
async fn a_flood_is_rejected_then_cut_off_and_barely_logged() {
    let launch =
        Launch::new().set("limits.messages_per_second", 1).set("limits.message_burst", 300);
    let server = launch.set("limits.logged_rejections_per_second", 1).start().await;
    let mut owner = server.owner_at_home().await;
    let mut flooder = server.join(&server.guest("Flo").await, &owner.room_id).await;
    for _ in 0..2000 {
        flooder.send(json!({ "t": "action", "action": "KICK\nforged line" })).await;
    }
    flooder
        .expect(|message| message["t"] == "reject" && message["code"] == "ERR_RATE_LIMITED")
        .await;
    let error = flooder.dismissal().await;
    assert_eq!(json!([error["code"], error["retry"]]), json!(["ERR_RATE_LIMITED", true]));

    owner.attempt("HARVEST", json!({ "tile_id": "nowhere" })).await;
    eventually("the owner's rejection is logged", async || server.log().contains("HARVEST")).await;
    let lines = server.logged("action rejected").await;
    assert!(lines.len() < 80, "{} lines", lines.len());
    assert_eq!(
        lines.len() as f64
            + lines.iter().filter_map(|it| it["unlogged_before"].as_f64()).sum::<f64>(),
        server.metric("actions_total").await
    );
}

#[tokio::test]
async fn a_client_that_stops_reading_is_dropped_while_the_others_play_on() {
    let launch = Launch::new().set("limits.queued_bytes", 65_536).set("limits.text_chars", 16_000);
    let server = launch
        .set("limits.message_burst", 100_000)
        .set("room.ping_after_ms", 600_000)
        .start()
        .await;
    let mut owner = server.owner_at_home().await;
    let deaf = server.join(&server.guest("Gus").await, &owner.room_id).await;
    let is_dropped = |owner: &Client| {
        owner.state()["players"]["by_session_id"][deaf.session_id()]["online"] == false
    };
    // The kernel's buffers take a few megabytes first.
    for _ in 0..5000 {
        owner.send(chat(&"x".repeat(16_000))).await;
        owner.expect_type("event").await;
        if is_dropped(&owner) {
            return;
        }
    }
    panic!("80 MB were queued for it");
}

#[tokio::test]
async fn slow_headers_bodies_and_joins_time_out() {
    let server = Launch::new().set("limits.handshake_timeout_ms", 1000).start().await;
    let user = server.guest("Olive").await;
    let mut client = Client::new(&user, &server.create(&user, "house").await, Wire::Json);
    client.open(&server.address).await.unwrap();
    let (error, _, half_body) = tokio::join!(
        client.dismissal(),
        server.raw_exchange("GET /v1/catalog HTTP/1.1\r\nhost: x\r\n"),
        server
            .raw_exchange("POST /v1/auth/guest HTTP/1.1\r\nhost: x\r\ncontent-length: 9\r\n\r\n{"),
    );
    assert!(text(&error["message"]).contains("`join` within 1000 ms"));
    assert!(half_body.starts_with("HTTP/1.1 408"), "{half_body}");
}

#[tokio::test]
async fn connections_and_live_rooms_are_capped() {
    let server =
        Launch::new().set("limits.connections", 8).set("limits.live_rooms", 1).start().await;
    let (owner, other) = (server.owner_at_home().await, server.guest("Otto").await);
    let error =
        Client::join(&server.address, &other, &server.create(&other, "house").await, Wire::Json)
            .await
            .unwrap_err();
    assert_eq!(error["code"], "ERR_RATE_LIMITED");

    let grant = json!({ "grant_id": "order-1", "user_id": other.id, "gems": 1 });
    assert_eq!(server.admin("grants", grant).await.0, 503);

    let mut guests = Vec::new();
    eventually("all places are taken", async || {
        guests.extend(Client::join(&server.address, &other, &owner.room_id, Wire::Json).await);
        guests.len() == 7
    })
    .await;
    let (status, body) = server.api("/v1/catalog", "", Value::Null).await;
    assert_eq!((status, text(&body["message"])), (429, "the server has too many connections"));
    assert!(server.metric(r#"refusals_total{limit="connections"}"#).await >= 1.0);
    guests.pop();
    eventually("a place is free", async || {
        server.api("/v1/catalog", "", Value::Null).await.0 == 200
    })
    .await;
}

#[tokio::test]
async fn limits_by_address_follow_only_trusted_proxies_and_spare_loopback() {
    for trusted in [true, false] {
        let launch = Launch::new()
            .set("limits.connections_per_address", 1)
            .set("limits.sign_ins_per_address_per_minute", 1);
        let launch = launch.set("limits.new_rooms_per_address_per_minute", 1);
        let server = launch
            .set("server.trusted_proxies", if trusted { "127.0.0.1, 10.0.0.0/8" } else { "" })
            .start()
            .await;
        let owner = server.owner_at_home().await;
        let post = async |path: &str, hops: &str| {
            let request = http()
                .post(format!("http://{}{path}", server.address))
                .header("x-forwarded-for", hops);
            request
                .bearer_auth(&owner.user.token)
                .json(&json!({ "kind": "watch" }))
                .send()
                .await
                .unwrap()
                .status()
                .as_u16()
        };
        let open = async |hops: &str| {
            let mut request = format!("ws://{}/v1/rooms/{}/ws", server.address, owner.room_id)
                .into_client_request()
                .unwrap();
            request.headers_mut().insert("x-forwarded-for", hops.parse().unwrap());
            connect_async(request).await
        };
        // The client made up the first entry; the second is what our proxies saw.
        let (client, disguised) = ("192.0.2.1", "198.51.100.9, 192.0.2.1, 10.1.1.1");
        for path in ["/v1/auth/guest", "/v1/rooms"] {
            let statuses = [
                post(path, client).await,
                post(path, disguised).await,
                post(path, "192.0.2.2").await,
            ];
            assert_eq!(statuses, [200, if trusted { 429 } else { 200 }, 200], "{path}");
        }
        let _first = open("2001:db8::1").await.unwrap();
        assert_eq!(
            matches!(open("2001:db8::2").await, Err(Error::Http(it)) if it.status() == 429),
            trusted
        );
        open(client).await.unwrap();
    }
}

#[tokio::test]
async fn running_out_of_descriptors_does_not_stop_the_server() {
    let server = Launch::new()
        .open_files(96)
        .set("server.threads", 1)
        .set("limits.handshake_timeout_ms", 600_000)
        .start()
        .await;
    let mut owner = server.owner_at_home().await;
    // Players alone are held below the limit, so it takes the operators' port to reach it.
    let mut hoard = Vec::new();
    for _ in 0..120 {
        hoard.push(TcpStream::connect(&server.admin_address).await.unwrap());
    }
    server.logged("cannot accept connections for now").await;
    assert_eq!(owner.buy("chair_oak").await["durable"], true);
    drop(hoard);
    server.owner_at_home().await;
    assert!(server.metric(r#"refusals_total{limit="open_files"}"#).await >= 1.0);
}

#[tokio::test]
async fn only_listed_origins_and_the_servers_own_pages_get_in() {
    let server = Launch::new().set("server.allowed_origins", "https://game.example/").start().await;
    let own = format!("http://{}", server.address);
    for (origin, allowed) in [
        ("https://game.example", true),
        (own.as_str(), true),
        ("https://game.example.evil.example", false),
    ] {
        let preflight =
            http().request(reqwest::Method::OPTIONS, format!("{own}/matchmake/joinById/x"));
        let answer = preflight.header("origin", origin).send().await.unwrap();
        assert_eq!(answer.status(), if allowed { 204 } else { 403 }, "{origin}");
        assert_eq!(
            answer.headers().get("access-control-allow-origin").is_some_and(|echo| echo == origin),
            allowed
        );

        let mut request =
            format!("ws://{}/v1/rooms/x/ws", server.address).into_client_request().unwrap();
        request.headers_mut().insert("origin", origin.parse().unwrap());
        assert_eq!(connect_async(request).await.is_ok(), allowed, "{origin}");
    }
}

#[tokio::test]
async fn endless_empty_fragments_count_towards_the_size_limit() {
    let server = Launch::new().start().await;
    let mut owner = server.owner_at_home().await;
    let fragment = |opcode| [opcode, 0x80, 0, 0, 0, 0];
    let frames = [fragment(1).to_vec(), fragment(0).repeat(20_000)].concat();
    owner.socket.as_mut().unwrap().get_mut().write_all(&frames).await.unwrap();
    assert!(text(&owner.dismissal().await["message"]).contains("without finishing a message"));
}
