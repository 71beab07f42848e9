//! A simulated player's connection, in whichever protocol.

use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use serde_json::Value;
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{Error, Message};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async_with_config};

use super::colyseus::Colyseus;
use super::native::Native;
use super::options::Protocol;
use super::{LoadError, Run};

pub(super) const PATIENCE: Duration = Duration::from_secs(15);

/// What a message meant.
pub(super) enum Heard<'a> {
    Patch,
    /// A session's `last_input_seq`, as a patch or snapshot had it.
    Moved(&'a str, u64),
    /// An `ack`, a `reject` or an `error`.
    Answer(&'a Value),
}

pub(super) type Listener<'a> = &'a mut dyn FnMut(Heard<'_>);

/// A protocol, with what it remembers of its session.
pub(super) enum Codec {
    Native(Native),
    Colyseus(Colyseus),
}

impl Codec {
    /// Only a player who `watches` decodes patches, which costs about as much as making them.
    pub(super) fn new(protocol: Protocol, watches: bool) -> Self {
        match protocol {
            Protocol::Colyseus => Self::Colyseus(Colyseus::new(watches)),
            _ => Self::Native(Native::new(protocol == Protocol::Json, watches)),
        }
    }

    pub(super) async fn join(
        &mut self,
        run: &Run,
        room_id: &str,
        token: &str,
    ) -> Result<Link, LoadError> {
        let joining = async {
            match self {
                Self::Native(native) => native.join(run, room_id, token).await,
                Self::Colyseus(colyseus) => colyseus.join(run, room_id, token).await,
            }
        };
        timeout(PATIENCE, joining).await?
    }

    pub(super) fn session_id(&self) -> &str {
        match self {
            Self::Native(native) => &native.session_id,
            Self::Colyseus(colyseus) => &colyseus.session_id,
        }
    }

    pub(super) fn action(&self, action: &str, args: Value, req_id: Option<u64>) -> Message {
        match self {
            Self::Native(native) => native.action(action, &args, req_id),
            Self::Colyseus(_) => Colyseus::action(action, args, req_id),
        }
    }

    /// The message that ends the session, which is then forgotten.
    pub(super) fn leave(&mut self) -> Message {
        match self {
            Self::Native(native) => native.leave(),
            Self::Colyseus(colyseus) => colyseus.leave(),
        }
    }

    pub(super) fn read(&mut self, bytes: &[u8], listener: Listener<'_>) -> Result<(), LoadError> {
        match self {
            Self::Native(native) => native.read(bytes, listener),
            Self::Colyseus(colyseus) => colyseus.read(bytes, listener),
        }
        .ok_or(LoadError::Garbled)
    }
}

pub(super) struct Link(WebSocketStream<MaybeTlsStream<TcpStream>>);

impl Link {
    pub(super) async fn open(run: &Run, path: &str) -> Result<Self, LoadError> {
        let url = format!("{}{path}", run.url.replacen("http", "ws", 1));
        let config = WebSocketConfig::default().read_buffer_size(1024).write_buffer_size(0);
        Ok(Self(connect_async_with_config(url, Some(config), true).await?.0))
    }

    pub(super) async fn send(&mut self, message: Message) -> Result<(), LoadError> {
        Ok(timeout(PATIENCE, self.0.send(message)).await??)
    }

    pub(super) async fn next(&mut self) -> Result<bytes::Bytes, LoadError> {
        loop {
            match self.0.next().await.ok_or(Error::ConnectionClosed)?? {
                message @ (Message::Text(_) | Message::Binary(_)) => return Ok(message.into_data()),
                Message::Close(_) => return Err(Error::ConnectionClosed.into()),
                _ => {}
            }
        }
    }
}
