//! As much of a native client as measuring takes.

use std::collections::HashMap;

use serde::Serialize;
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::Message;

use super::LoadError;
use super::link::{Heard, Link, Listener};
use super::shared::Run;

const PLAYERS: usize = 1;

#[derive(Default)]
pub(super) struct Native {
    is_json: bool,
    watches: bool,
    pub(super) session_id: String,
    session_token: Value,
    revision: u64,
    /// How many fields each collection has, and the position of a player's `last_input_seq`.
    field_counts: Vec<usize>,
    sequence_field: usize,
    sessions_by_handle: HashMap<u64, String>,
}

impl Native {
    pub(super) fn new(is_json: bool, watches: bool) -> Self {
        Self { is_json, watches, ..Self::default() }
    }

    pub(super) async fn join(
        &mut self,
        run: &Run,
        room_id: &str,
        token: &str,
    ) -> Result<Link, LoadError> {
        let mut link = Link::open(run, &format!("/v1/rooms/{room_id}/ws")).await?;
        let join = json!({
            "t": "join", "v": 1, "token": token, "session_token": self.session_token, "client_revision": self.revision,
        });
        link.send(self.encode(&join)).await?;
        let mut welcome = self.parse(&link.next().await?).ok_or(LoadError::Garbled)?;
        if welcome["t"] != "welcome" {
            return Err(LoadError::Refused(welcome.to_string()));
        }
        self.welcomed(&mut welcome).ok_or(LoadError::Garbled)?;
        Ok(link)
    }

    fn welcomed(&mut self, welcome: &mut Value) -> Option<()> {
        self.session_token = welcome["session_token"].take();
        (self.session_id, self.revision) =
            (welcome["session_id"].as_str()?.into(), welcome["revision"].as_u64()?);
        let Some(schema) = welcome["schema"].as_array().filter(|_| self.watches) else {
            return Some(());
        };
        self.field_counts =
            schema.iter().map(|it| it["fields"].as_array().map_or(0, Vec::len)).collect();
        self.sequence_field = schema.get(PLAYERS)?["fields"]
            .as_array()?
            .iter()
            .position(|it| it == "last_input_seq")?;
        self.sessions_by_handle.clear();
        self.operate(welcome["state"].as_array()?, &mut |_| ())
    }

    pub(super) fn action(&self, action: &str, args: &Value, req_id: Option<u64>) -> Message {
        #[derive(Serialize)]
        #[serde(tag = "t", rename = "action")]
        struct Action<'a> {
            #[serde(skip_serializing_if = "Option::is_none")]
            req_id: Option<String>,
            action: &'a str,
            args: &'a Value,
        }

        self.encode(&Action { req_id: req_id.map(|id| id.to_string()), action, args })
    }

    pub(super) fn leave(&mut self) -> Message {
        self.session_token = Value::Null;
        self.encode(&json!({ "t": "leave" }))
    }

    fn encode(&self, message: &impl Serialize) -> Message {
        if self.is_json {
            Message::text(serde_json::to_string(message).expect("messages have only text keys"))
        } else {
            Message::binary(
                rmp_serde::to_vec_named(message).expect("writing to memory cannot fail"),
            )
        }
    }

    fn parse(&self, bytes: &[u8]) -> Option<Value> {
        if self.is_json {
            serde_json::from_slice(bytes).ok()
        } else {
            rmp_serde::from_slice(bytes).ok()
        }
    }

    pub(super) fn read(&mut self, bytes: &[u8], listener: Listener<'_>) -> Option<()> {
        let mut rest = bytes;
        if !self.is_json && rmp::decode::read_array_len(&mut rest).is_ok() {
            let span: u64 = rmp::decode::read_int(&mut rest).ok()?;
            self.revision += span;
            if span > 0 {
                listener(Heard::Patch);
            }
            if span > 0 && self.watches {
                self.operate(&self.parse(bytes)?.as_array()?[1..], listener)?;
            }
            return Some(());
        }
        let message = self.parse(bytes)?;
        match message["t"].as_str()? {
            "patch" => {
                self.revision = message["to"].as_u64()?;
                listener(Heard::Patch);
                let players = message["changes"]["players"]["by_session_id"]
                    .as_object()
                    .filter(|_| self.watches);
                for (session_id, player) in players.into_iter().flatten() {
                    player["last_input_seq"]
                        .as_u64()
                        .inspect(|it| listener(Heard::Moved(session_id, *it)));
                }
            }
            "ack" | "reject" | "error" => listener(Heard::Answer(&message)),
            _ => {}
        }
        Some(())
    }

    fn operate(&mut self, mut items: &[Value], listener: Listener<'_>) -> Option<()> {
        while let [handle, operation, rest @ ..] = items {
            let handle = handle.as_u64()?;
            let collection = handle as usize % self.field_counts.len();
            let fields = self.field_counts[collection];
            let mask = operation.as_u64().unwrap_or((1 << fields) - 1);
            let values;
            (values, items) = rest.split_at_checked(mask.count_ones() as usize)?;
            if collection != PLAYERS {
                continue;
            }
            if let Some(session_id) = operation.as_str() {
                self.sessions_by_handle.insert(handle, session_id.into());
            }
            let up_to_sequence = mask >> (fields - 1 - self.sequence_field);
            if up_to_sequence & 1 == 1 {
                let sequence = values[up_to_sequence.count_ones() as usize - 1].as_u64()?;
                listener(Heard::Moved(self.sessions_by_handle.get(&handle)?, sequence));
            }
        }
        Some(())
    }
}
