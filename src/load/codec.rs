//! Lets a player speak whichever protocol the run uses.

use serde_json::Value;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::Message;

use super::LoadError;
use super::colyseus::Colyseus;
use super::link::{Link, Listener, PATIENCE};
use super::native::Native;
use super::options::Protocol;
use super::shared::Run;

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
