//! A player on a real WebSocket.

use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async_with_config};

use super::mirror::Mirror;
use super::{PATIENCE, User, number, text};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wire {
    Json,
    MessagePack,
}

pub(crate) struct Client {
    pub(crate) socket: Option<WebSocketStream<MaybeTlsStream<TcpStream>>>,
    wire: Wire,
    pub(crate) user: User,
    pub(crate) room_id: String,
    /// Sent with each `join`.
    pub(crate) options: Value,
    pub(crate) seat: Value,
    pub(crate) mirror: Mirror,
    pub(crate) welcome: Value,
    /// The size of the latest message.
    pub(crate) last_bytes: usize,
    pub(crate) close_code: Option<u16>,
}

impl std::fmt::Debug for Client {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "a client in session {}", self.welcome["session_id"])
    }
}

impl Client {
    pub(crate) fn new(user: &User, room_id: &str, wire: Wire) -> Self {
        let (user, room_id, mirror) = (user.clone(), room_id.into(), Mirror::default());
        Self {
            socket: None,
            wire,
            user,
            room_id,
            options: Value::Null,
            seat: Value::Null,
            mirror,
            welcome: Value::Null,
            last_bytes: 0,
            close_code: None,
        }
    }

    /// The error is the `error` message, or null if the socket just failed.
    pub(crate) async fn join(
        address: &str,
        user: &User,
        room_id: &str,
        wire: Wire,
    ) -> Result<Self, Value> {
        let mut client = Self::new(user, room_id, wire);
        client.connect(address).await.map(|()| client)
    }

    pub(crate) async fn open(&mut self, address: &str) -> Result<(), Value> {
        let url = format!("ws://{address}/v1/rooms/{}/ws", self.room_id);
        self.socket =
            Some(connect_async_with_config(url, None, true).await.map_err(|_| Value::Null)?.0);
        Ok(())
    }

    /// Joins, or resumes if it has joined before.
    pub(crate) async fn connect(&mut self, address: &str) -> Result<(), Value> {
        self.open(address).await?;
        let (token, session_token) = (&self.user.token, &self.welcome["session_token"]);
        let (revision, options) = (self.mirror.revision, &self.options);
        self.send(json!({ "t": "join", "v": 1, "token": token, "session_token": session_token, "client_revision": revision, "options": options, "seat": self.seat }))
            .await;
        match self.next().await {
            Some(welcome) if welcome["t"] == "welcome" => self.welcome = welcome,
            other => return Err(other.unwrap_or_default()),
        }
        Ok(())
    }

    /// Cuts the connection without a word.
    pub(crate) fn cut(&mut self) {
        self.socket = None;
    }

    pub(crate) fn state(&self) -> &Value {
        &self.mirror.state
    }

    pub(crate) fn session_id(&self) -> &str {
        text(&self.welcome["session_id"])
    }

    pub(crate) fn me(&self) -> &Value {
        &self.state()["players"]["by_session_id"][self.session_id()]
    }

    pub(crate) async fn send(&mut self, message: Value) {
        match self.wire {
            Wire::Json => self.send_frame(Message::text(message.to_string())).await,
            Wire::MessagePack => {
                self.send_frame(Message::binary(rmp_serde::to_vec(&message).unwrap())).await
            }
        };
    }

    /// Returns false if the socket is broken, which the next read shows as well.
    pub(crate) async fn send_frame(&mut self, frame: Message) -> bool {
        self.socket.as_mut().unwrap().send(frame).await.is_ok()
    }

    /// `None` once the socket has ended.
    pub(crate) async fn next(&mut self) -> Option<Value> {
        loop {
            let frame = timeout(PATIENCE, self.socket.as_mut()?.next())
                .await
                .expect("the server is silent")?
                .ok()?;
            self.last_bytes = frame.len();
            match frame {
                Message::Text(text) => return Some(self.mirror.receive_json(text.as_bytes())),
                Message::Binary(bytes) => return Some(self.mirror.receive_message_pack(&bytes)),
                Message::Close(frame) => self.close_code = frame.map(|frame| frame.code.into()),
                _ => {}
            }
        }
    }

    /// Skips to the next message that fits.
    pub(crate) async fn expect(&mut self, fits: impl Fn(&Value) -> bool) -> Value {
        let search = async {
            loop {
                match self.next().await.expect("the socket closed") {
                    message if fits(&message) => return message,
                    message => assert_ne!(message["t"], "error", "{message}"),
                }
            }
        };
        timeout(PATIENCE, search).await.expect("the message never came")
    }

    pub(crate) async fn expect_type(&mut self, wanted: &str) -> Value {
        self.expect(|message| message["t"] == wanted).await
    }

    /// Reads to the end, and returns the `error` that came before it.
    pub(crate) async fn dismissal(&mut self) -> Value {
        let error = self.expect_type("error").await;
        assert_eq!(self.next().await, None, "nothing follows an error");
        error
    }

    /// Leaves, and reads until the server has closed the socket.
    pub(crate) async fn leave(&mut self) {
        self.send(json!({ "t": "leave" })).await;
        let closed = async { while self.next().await.is_some() {} };
        timeout(PATIENCE, closed).await.expect("the socket stays open");
    }

    pub(crate) async fn until(&mut self, holds: impl Fn(&Value) -> bool) {
        let deadline = std::time::Instant::now() + PATIENCE;
        while !holds(self.state()) {
            assert!(
                std::time::Instant::now() < deadline,
                "the state never got there: {}",
                self.state()
            );
            self.expect(|_| true).await;
        }
    }

    /// Returns the `ack` or the `reject`.
    pub(crate) async fn request(&mut self, req_id: &str, action: &str, args: Value) -> Value {
        self.send(json!({ "t": "action", "req_id": req_id, "action": action, "args": args })).await;
        self.expect(|message| message["req_id"] == req_id).await
    }

    pub(crate) async fn attempt(&mut self, action: &str, args: Value) -> Value {
        self.request(&uuid::Uuid::new_v4().to_string(), action, args).await
    }

    /// Returns the `ack`, which there must be.
    pub(crate) async fn act(&mut self, action: &str, args: Value) -> Value {
        let answer = self.attempt(action, args).await;
        assert_eq!(answer["t"], "ack", "{action}: {answer}");
        answer
    }

    pub(crate) async fn buy(&mut self, item_id: &str) -> Value {
        self.act("PURCHASE", json!({ "item_id": item_id, "quantity": 1 })).await
    }

    /// Buys a chair and places it. Returns its ID.
    pub(crate) async fn place_chair(&mut self, x: i32, y: i32) -> String {
        self.buy("chair_oak").await;
        let ack = self
            .act(
                "PLACE_ITEM",
                json!({ "item_id": "chair_oak", "grid_x": x, "grid_y": y, "rotation": 0 }),
            )
            .await;
        text(&ack["result"]["item_instance_id"]).into()
    }

    pub(crate) async fn move_item(&mut self, id: &str, x: i32, y: i32) -> Value {
        self.act(
            "MOVE_ITEM",
            json!({ "item_instance_id": id, "grid_x": x, "grid_y": y, "rotation": 0 }),
        )
        .await
    }

    pub(crate) async fn until_persisted(&mut self, ack: &Value) {
        let revision = number(&ack["revision"]);
        self.expect(|it| {
            it["t"] == "heartbeat" && number(&it["last_persisted_revision"]) >= revision
        })
        .await;
    }
}
