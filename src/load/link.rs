//! A simulated player's connection.

use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use serde_json::Value;
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{Error, Message};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async_with_config};

use super::LoadError;
use super::shared::Run;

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
