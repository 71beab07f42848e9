//! Balancers, proxies and clients at the edge of HTTP and WebSocket.

use futures_util::StreamExt;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::Message;

use crate::support::{Client, Launch, PATIENCE, Server, User, Wire, http, text};

/// Returns the head of the answer, or nothing if the connection is closed.
async fn ask(tcp: &mut TcpStream, request: &str) -> String {
    let exchange = async {
        tcp.write_all(request.as_bytes()).await.ok()?;
        let mut head = Vec::new();
        while !head.ends_with(b"\r\n\r\n") {
            head.push(tcp.read_u8().await.ok()?);
        }
        String::from_utf8(head).ok()
    };
    timeout(PATIENCE, exchange).await.expect("neither an answer nor a close").unwrap_or_default()
}

const HEAD: &str = "HEAD / HTTP/1.1\r\nhost: x\r\n\r\n";

#[tokio::test]
async fn an_idle_connection_outlasts_the_time_out_for_headers() {
    let server = Launch::new().set("limits.handshake_timeout_ms", "500ms").start().await;
    for address in [&server.address, &server.admin_address] {
        let mut idle = TcpStream::connect(address).await.unwrap();
        assert!(ask(&mut idle, HEAD).await.starts_with("HTTP/1.1 200"));
        // Two time-outs pass: for a first request that never comes, and for half of a later one.
        let mut other = TcpStream::connect(address).await.unwrap();
        assert_eq!(ask(&mut other, "").await, "");
        let mut other = TcpStream::connect(address).await.unwrap();
        ask(&mut other, HEAD).await;
        assert_eq!(ask(&mut other, "HEAD / HTT").await, "");
        assert!(ask(&mut idle, HEAD).await.starts_with("HTTP/1.1 200"));
    }
}

#[tokio::test]
async fn idle_connections_end_in_time_and_leave_room_for_players() {
    let brief = Launch::new().set("limits.keep_alive_ms", 200).start().await;
    let mut tcp = TcpStream::connect(&brief.address).await.unwrap();
    ask(&mut tcp, HEAD).await;
    assert_eq!(ask(&mut tcp, "").await, "");

    let server = Launch::new().set("limits.connections", 8).start().await;
    let (mut pool, mut kept) = (Vec::new(), 0);
    for _ in 0..12 {
        pool.push(TcpStream::connect(&server.address).await.unwrap());
        let head = ask(pool.last_mut().unwrap(), HEAD).await;
        assert!(head.starts_with("HTTP/1.1 200"), "{head}");
        kept += usize::from(!head.contains("connection: close"));
    }
    assert_eq!(kept, 4);
    server.owner_at_home().await.buy("chair_oak").await;
}

#[tokio::test]
async fn a_socket_follows_rfc_6455_before_it_has_joined() {
    let server = Launch::new().set("limits.handshake_timeout_ms", "10m").start().await;
    let mut client = Client::new(&server.guest("Olive").await, "any", Wire::Json);
    client.open(&server.address).await.unwrap();
    client.send_frame(Message::Ping("are you there".into())).await;
    let socket = client.socket.as_mut().unwrap();
    let mut next = async || timeout(PATIENCE, socket.next()).await.unwrap().unwrap().unwrap();
    assert_eq!(next().await, Message::Pong("are you there".into()));
    client.send_frame(Message::Close(None)).await;
    assert_eq!(client.next().await, None, "a close is answered by a close alone");

    let room_id = uuid::Uuid::nil();
    for path in
        [format!("/v1/rooms/{room_id}/ws"), format!("/colyseus/{room_id}?sessionId=a"), "/".into()]
    {
        let request = format!(
            "GET {path} HTTP/1.1\r\nhost: x\r\nconnection: upgrade\r\nupgrade: websocket\r\n\
             sec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==\r\nsec-websocket-version: 8\r\n\r\n"
        );
        let head = ask(&mut TcpStream::connect(&server.address).await.unwrap(), &request).await;
        assert!(head.contains(" 400 ") && head.contains("sec-websocket-version: 13"), "{head}");
    }
}

#[tokio::test]
async fn a_proxy_that_is_not_trusted_draws_one_warning() {
    for (trusted, warnings) in [("", 1), ("127.0.0.1", 0)] {
        let mut server = Launch::new().set("server.trusted_proxies", trusted).start().await;
        for _ in 0..3 {
            let request = http().post(format!("http://{}/v1/auth/guest", server.address));
            request.header("x-forwarded-for", "192.0.2.1").send().await.unwrap();
        }
        server.terminate().await;
        let log = server.log();
        assert_eq!(log.matches("is not in `server.trusted_proxies`").count(), warnings, "{log}");
        assert_eq!(log.matches("no limit by address applies").count(), warnings);
    }
}

async fn reserve_seat(server: &Server, user: &User, room_id: &str, address: &str) -> u16 {
    let request = http().post(format!("http://{}/matchmake/joinById/{room_id}", server.address));
    let request = request.bearer_auth(&user.token).header("x-forwarded-for", address);
    request.send().await.unwrap().status().as_u16()
}

#[tokio::test]
async fn nobody_can_fill_the_server_with_empty_rooms() {
    let launch =
        Launch::new().set("limits.live_rooms", 8).set("server.trusted_proxies", "127.0.0.1");
    let server = launch.start().await;
    let mut statuses = Vec::new();
    for _ in 0..3 {
        let user = server.guest("Mallory").await;
        for _ in 0..3 {
            let room_id = server.create(&user, "watch").await;
            statuses.push(reserve_seat(&server, &user, &room_id, "192.0.2.1").await);
        }
    }
    assert_eq!(statuses, [200, 200, 523, 200, 200, 523, 523, 523, 523], "by user, then by address");
    assert_eq!(server.metric(r#"refusals_total{limit="idle_rooms"}"#).await, 5.0);

    // A room counts only while it is empty, however it was loaded.
    let user = server.guest("Olive").await;
    let mut tabs = Vec::new();
    for _ in 0..3 {
        tabs.push(server.join(&user, &server.create(&user, "watch").await).await);
    }
    tabs.clear();
    server.until_metric("connections", |count| count == 0.0).await;
    let house = server.create(&user, "house").await;
    let error = Client::join(&server.address, &user, &house, Wire::Json).await.unwrap_err();
    assert!(text(&error["message"]).contains("too many rooms that nobody is in"), "{error}");
    server.owner_at_home().await.buy("chair_oak").await;
}

#[tokio::test]
async fn a_guest_who_is_kicked_while_away_hears_of_it_on_their_return() {
    let server = Launch::new().start().await;
    let mut owner = server.owner_at_home().await;
    for by_operator in [false, true] {
        let mut guest = server.join(&server.guest("Gus").await, &owner.room_id).await;
        guest.cut();
        let state_of =
            |state: &Value| state["players"]["by_session_id"][guest.session_id()].clone();
        owner.until(|state| state_of(state)["connection_state"] == "reconnecting").await;
        let kick = json!({ "user_id": guest.user.id });
        if by_operator {
            server.admin(&format!("rooms/{}/kick", owner.room_id), kick).await;
        } else {
            owner.act("KICK", kick).await;
        }
        let error = guest.connect(&server.address).await.unwrap_err();
        assert_eq!(json!([error["code"], error["retry"]]), json!(["ERR_PERMISSION_DENIED", false]));
        server.join(&guest.user, &owner.room_id).await;
    }
}
