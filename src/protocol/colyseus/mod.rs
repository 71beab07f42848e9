//! The frames of Colyseus 0.18 and 0.17, which differ only in the handshake.

mod classes;
mod numbers;
mod objects;
mod opcodes;
mod records;
mod reflection;
mod scalars;
mod state;

use std::borrow::Cow;

use bytes::Bytes;
use serde::Serialize;
use serde_json::{Map, Value};

use super::client::Fields;
use super::{ClientMessage, Code, Notice, Refused, Reject, Request, ServerMessage, Via, input};
use crate::ledger::Schema;
pub(crate) use classes::{Class, FieldType, classes};
pub(crate) use numbers::NumberTypes;
use opcodes::{ERROR, PING, ROOM_REQUEST, ROOM_RESPONSE};
pub(crate) use opcodes::{JOIN_ROOM, LEAVE_ROOM, ROOM_DATA, ROOM_STATE, ROOM_STATE_PATCH};
pub(crate) use reflection::Dialect;
use scalars::Writer;
pub(crate) use scalars::{ADD, CLEAR, DELETE, Reader, SWITCH_TARGET};
pub(crate) use state::{clear, removals};

const RESPONSE_OK: u8 = 0;
const RESPONSE_REFUSED: u8 = 1;

/// How the client's answer to the handshake begins. Defold adds a zero.
pub(crate) const ACKNOWLEDGEMENT: &[u8] = &[JOIN_ROOM];
pub(crate) const PONG: &[u8] = &[PING];
pub(crate) const CLOSE_RECONNECTION_REFUSED: u16 = 4003;

/// The number that Colyseus gives a failure, in matchmaking and in an error frame.
pub(crate) fn status(code: Code) -> u16 {
    match code {
        Code::BadRequest => 520,
        Code::PreconditionFailed | Code::SourceNotFound | Code::SourceFailed => 521,
        Code::RoomNotFound | Code::RoomFull | Code::RoomLocked | Code::RoomEnded => 522,
        Code::RateLimited
        | Code::StaleRevision
        | Code::Internal
        | Code::JobFailed
        | Code::FileNotFound
        | Code::QuotaExceeded => 523,
        Code::SessionReplaced => 524,
        Code::Unauthenticated | Code::PermissionDenied => 525,
        Code::RoomUnavailable | Code::PersistenceUnavailable => 503,
    }
}

/// Whether the SDK should reconnect by itself.
pub(crate) fn is_temporary(code: Code) -> bool {
    status(code) == 503
}

pub(super) fn close_code(reason: Option<Code>) -> u16 {
    match reason {
        None => 4000,
        // Not 4001, Colyseus's own code for a shutdown, after which the SDK gives up.
        Some(code) if is_temporary(code) => 4010,
        Some(_) => 4002,
    }
}

/// The first frame. A client that has the state's classes already needs no `schema`.
pub(crate) fn handshake(
    dialect: Dialect,
    numbers: NumberTypes,
    reconnection_token: &str,
    schema: Option<&Schema>,
) -> Bytes {
    let reflection = schema.map(|schema| reflection::encode(schema, dialect, numbers));
    first_frame(dialect, [reconnection_token, "schema"], reflection.unwrap_or_default())
}

/// The first frame of a room that has no state.
pub(crate) fn stateless_handshake(dialect: Dialect, reconnection_token: &str) -> Bytes {
    first_frame(dialect, [reconnection_token, "none"], Vec::new())
}

fn first_frame(dialect: Dialect, token_and_serializer: [&str; 2], reflection: Vec<u8>) -> Bytes {
    let mut frame = Writer::new(JOIN_ROOM);
    for text in token_and_serializer {
        frame.out.push(u8::try_from(text.len()).expect("tokens are made to fit"));
        frame.out.extend(text.as_bytes());
    }
    if dialect == Dialect::V18 {
        frame.whole(reflection.len() as u64);
    }
    frame.out.extend(reflection);
    frame.out.into()
}

/// An empty result means that there is nothing to send.
pub(super) fn encode(message: &ServerMessage<'_>, numbers: NumberTypes) -> Vec<u8> {
    match message {
        ServerMessage::Welcome(_, snapshot) => {
            snapshot.map(|it| state::snapshot(it, numbers)).unwrap_or_default()
        }
        ServerMessage::Patch(patch) => state::patch(*patch, numbers),
        ServerMessage::Heartbeat(heartbeat) => state::heartbeat(*heartbeat, numbers),
        ServerMessage::Notice(notice) => encode_notice(notice),
    }
}

fn encode_notice(notice: &Notice) -> Vec<u8> {
    match notice {
        Notice::Ack(ack) => answer(ack.via, "ack", RESPONSE_OK, notice),
        Notice::Reject { via, .. } => answer(*via, "reject", RESPONSE_REFUSED, notice),
        Notice::Event { name, data } => message(name, data),
        Notice::Pong { .. } => PONG.into(),
        // Only a native `join` can ask for pieces.
        Notice::Pieces { .. } => Vec::new(),
        // The close code alone makes the SDK reconnect, without alarming the app.
        Notice::Error { code, .. } if is_temporary(*code) => Vec::new(),
        Notice::Error { code, message, .. } => {
            let mut frame = Writer::new(ERROR);
            frame.whole(status(*code).into());
            frame.text(&format!("{code}: {message}"));
            frame.out
        }
    }
}

fn answer(via: Via, message_type: &str, status: u8, notice: &Notice) -> Vec<u8> {
    let Via::Request(id) = via else { return message(message_type, notice) };
    let mut frame = Writer::new(ROOM_RESPONSE);
    frame.whole(id.into());
    frame.out.push(status);
    with_payload(frame, notice)
}

pub(crate) fn message(message_type: &str, payload: &impl Serialize) -> Vec<u8> {
    let mut frame = Writer::new(ROOM_DATA);
    frame.text(message_type);
    with_payload(frame, payload)
}

fn with_payload(mut frame: Writer, payload: &impl Serialize) -> Vec<u8> {
    let mut packed = Vec::with_capacity(128);
    let mut writer = super::compact::serializer(&mut packed);
    payload.serialize(&mut writer).expect("writing to memory cannot fail");
    numbers::append_portably(&mut frame.out, &packed);
    frame.out
}

pub(super) fn decode(frame: &[u8], max_depth: usize) -> Result<ClientMessage, Refused> {
    let unusable = |message: &str| Refused::anonymous(Reject::bad_request(message));
    let mut reader = Reader(frame);
    let via = match reader.byte() {
        Some(LEAVE_ROOM) => return Ok(ClientMessage::Leave),
        Some(PING) => return Ok(ClientMessage::Ping { client_time_ms: 0.into() }),
        Some(ROOM_DATA | opcodes::ROOM_DATA_BYTES) => Via::Send,
        Some(ROOM_REQUEST) => {
            Via::Request(reader.number().ok_or_else(|| unusable("the request has no ID"))? as u32)
        }
        _ => {
            return Err(unusable(
                "this kind of frame is not supported; use send, sendBytes or request",
            ));
        }
    };
    let action = message_type(&mut reader).ok_or_else(|| Refused {
        via,
        ..unusable("a message's type must be an action's name or number")
    })?;
    let action = &*action;
    let refused = |req_id, reject| Refused { via, req_id, action: Some(action.into()), reject };
    let with_bare = |args| Request {
        via,
        req_id: None,
        action: action.into(),
        args,
        expected_revision: None,
        first_sent: None,
    };
    if frame[0] == opcodes::ROOM_DATA_BYTES {
        return Ok(ClientMessage::Action(with_bare(reader.0.into())));
    }

    let plain = records::expand(reader.0, max_depth).map_err(|reject| refused(None, reject))?;
    let request = match if plain.is_empty() {
        Ok(Value::Null)
    } else {
        input::from_message_pack(&plain, max_depth)
    } {
        Ok(Value::Null) => Fields(Map::new()).inline_request(action, via),
        Ok(Value::Object(args)) => Fields(args).inline_request(action, via),
        Ok(bare) => Ok(with_bare(bare)),
        Err(reject) => Err(reject),
    };
    request.map(ClientMessage::Action).map_err(|reject| {
        let Refused { req_id, reject, .. } =
            Refused::salvage(super::Encoding::MessagePack, &plain, reject);
        refused(req_id, reject)
    })
}

/// A number is written as `#7`, which a room looks up among its actions' numbers.
fn message_type<'a>(reader: &mut Reader<'a>) -> Option<Cow<'a, str>> {
    if matches!(reader.0.first()?, 0xa0..0xc0 | 0xd9..=0xdb) {
        return reader.text().map(Cow::Borrowed);
    }
    Some(format!("#{}", reader.number()?).into())
}
