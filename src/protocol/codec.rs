//! Hands each message to the code for its connection's encoding.

use bytes::Bytes;

use super::colyseus::NumberTypes::{Typed, Untyped};
use super::{
    ClientMessage, Code, Encoding, Patch, Refused, ServerMessage, colyseus, compact, input, json,
};

impl Encoding {
    pub(crate) fn encode(self, message: &ServerMessage<'_>) -> Bytes {
        match self {
            Encoding::Json => json::encode(message),
            Encoding::MessagePack => compact::encode(message),
            Encoding::Colyseus => colyseus::encode(message, Typed),
            Encoding::ColyseusUntyped => colyseus::encode(message, Untyped),
        }
        .into()
    }

    /// Takes what `removed` lists, or else `everything`, out of a client's state before a snapshot.
    /// It is empty for clients whose state a snapshot replaces.
    pub(crate) fn prune(self, removed: Patch<'_>, everything: bool) -> Bytes {
        let prune = if everything { colyseus::clear } else { colyseus::removals };
        match self {
            Encoding::Colyseus => prune(removed, Typed).into(),
            Encoding::ColyseusUntyped => prune(removed, Untyped).into(),
            Encoding::Json | Encoding::MessagePack => Bytes::new(),
        }
    }

    /// The WebSocket close code after an error with this code, or after a `leave`.
    pub(crate) fn close_code(self, reason: Option<Code>) -> u16 {
        match reason {
            _ if matches!(self, Encoding::Colyseus | Encoding::ColyseusUntyped) => {
                colyseus::close_code(reason)
            }
            None => 1000,
            Some(Code::RoomUnavailable) => 1012,
            Some(code) if code.is_worth_retrying() => 1013,
            Some(_) => 1008,
        }
    }
}

impl ClientMessage {
    pub(crate) fn decode(
        encoding: Encoding,
        bytes: &[u8],
        max_depth: usize,
    ) -> Result<Self, Refused> {
        match encoding {
            Encoding::Json => input::from_json(bytes, max_depth),
            Encoding::MessagePack => input::from_message_pack(bytes, max_depth),
            Encoding::Colyseus | Encoding::ColyseusUntyped => {
                return colyseus::decode(bytes, max_depth);
            }
        }
        .and_then(Self::from_value)
        .map_err(|reject| Refused::salvage(encoding, bytes, reject))
    }
}
