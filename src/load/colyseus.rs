//! As much of a Colyseus 0.18 client as measuring takes. It works against Colyseus itself too.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::Message;

use super::LoadError;
use super::link::{Heard, Link, Listener};
use super::schema::{Decoder, Write};
use super::shared::{Run, call};
use crate::protocol::colyseus::{
    ACKNOWLEDGEMENT, JOIN_ROOM, LEAVE_ROOM, ROOM_DATA, ROOM_STATE, ROOM_STATE_PATCH, Reader,
    message,
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Seat {
    session_id: String,
    room_id: String,
    process_id: String,
}

#[derive(Default)]
pub(super) struct Colyseus {
    watches: bool,
    pub(super) session_id: String,
    /// The socket's path, and the token for coming back to it.
    resumable: Option<(String, String)>,
    decoder: Decoder,
    sessions_by_ref: HashMap<u64, String>,
}

impl Colyseus {
    pub(super) fn new(watches: bool) -> Self {
        Self { watches, ..Self::default() }
    }

    /// An empty `room_id` makes a house. Returns its ID.
    pub(super) async fn reserve(
        &mut self,
        run: &Run,
        room_id: &str,
        token: &str,
    ) -> Result<String, LoadError> {
        let target =
            if room_id.is_empty() { "create/house".into() } else { format!("joinById/{room_id}") };
        let request = run.http.post(format!("{}/matchmake/{target}", run.url)).bearer_auth(token);
        let Seat { session_id, room_id, process_id } = call(request.json(&json!({}))).await?;
        self.resumable =
            Some((format!("/{process_id}/{room_id}?sessionId={session_id}"), String::new()));
        self.session_id = session_id;
        Ok(room_id)
    }

    pub(super) async fn join(
        &mut self,
        run: &Run,
        room_id: &str,
        token: &str,
    ) -> Result<Link, LoadError> {
        if self.resumable.is_none() {
            self.reserve(run, room_id, token).await?;
        }
        let (path, resume) = self.resumable.clone().unwrap_or_default();
        let mut link = Link::open(run, &format!("{path}{resume}")).await?;
        let handshake = link.next().await?;
        let Some((&JOIN_ROOM, handshake)) = handshake.split_first() else {
            self.resumable = None;
            return Err(LoadError::Refused(String::from_utf8_lossy(&handshake).into()));
        };
        let token = self.shake_hands(Reader(handshake)).ok_or(LoadError::Garbled)?;
        self.resumable = Some((path, format!("&reconnectionToken={token}")));
        link.send(Message::binary(ACKNOWLEDGEMENT)).await?;
        loop {
            let frame = link.next().await?;
            self.read(&frame, &mut |_| ()).ok_or(LoadError::Garbled)?;
            if frame.first() == Some(&ROOM_STATE) {
                return Ok(link);
            }
        }
    }

    fn shake_hands<'a>(&mut self, mut reader: Reader<'a>) -> Option<&'a str> {
        let mut short_text = || reader.byte().and_then(|length| reader.take(length.into()));
        let (token, _serializer) = (short_text()?, short_text()?);
        let length = reader.number()? as usize;
        if self.watches {
            self.decoder = Decoder::from_reflection(reader.take(length)?)?;
            self.sessions_by_ref.clear();
        }
        str::from_utf8(token).ok()
    }

    pub(super) fn action(action: &str, mut args: Value, req_id: Option<u64>) -> Message {
        if let Some(req_id) = req_id {
            args["req_id"] = req_id.to_string().into();
        }
        Message::binary(message(action, &args))
    }

    pub(super) fn leave(&mut self) -> Message {
        self.resumable = None;
        Message::binary(vec![LEAVE_ROOM])
    }

    pub(super) fn read(&mut self, frame: &[u8], listener: Listener<'_>) -> Option<()> {
        let mut reader = Reader(frame);
        match reader.byte()? {
            ROOM_STATE | ROOM_STATE_PATCH => listener(Heard::Patch),
            ROOM_DATA if matches!(reader.text()?, "ack" | "reject") => {
                listener(Heard::Answer(&rmp_serde::from_slice(reader.0).ok()?));
                return Some(());
            }
            _ => return Some(()),
        }
        if !self.watches {
            return Some(());
        }
        self.decoder.decode(reader, &mut |write| match write {
            Write::Entry { field: "by_session_id", key, child } => {
                drop(self.sessions_by_ref.insert(child, key.into()))
            }
            Write::Number { target, field: "last_input_seq", value } => {
                self.sessions_by_ref
                    .get(&target)
                    .inspect(|id| listener(Heard::Moved(id, value as u64)));
            }
            _ => {}
        })
    }
}
