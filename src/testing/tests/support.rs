//! What the tests of `Setup` share.

use std::fmt::Debug;

use serde_json::{Value, json};

use crate::protocol::{ClientMessage, Encoding};
use crate::room::Output;
use crate::simulator::bout::{Bout, STORED};
use crate::testing::{Client, Harness};
use crate::{Code, Reject};

pub(super) fn bout() -> Harness {
    Harness::new(Bout::<STORED>::new)
}

#[track_caller]
pub(super) fn code(outcome: Result<impl Debug, Reject>) -> Code {
    outcome.unwrap_err().code
}

pub(super) fn stranger(room: &mut Harness) -> Result<Client, Reject> {
    let user_id = room.new_user();
    room.join(user_id)
}

pub(super) fn fighter(room: &mut Harness, client: &Client) -> Value {
    room.full_state()["players"]["by_session_id"][&client.session_id].take()
}

/// Hands the room an action, and leaves what follows to [`overhear`].
pub(super) fn post(room: &mut Harness, client: &Client, action: &str, args: Value) {
    let req_id = room.next_serial().to_string();
    let text = json!({ "t": "action", "req_id": req_id, "action": action, "args": args });
    let message = ClientMessage::decode(Encoding::Json, text.to_string().as_bytes(), 16);
    room.room.receive(client.connection, message);
}

/// Jumps `ms` ahead, and returns all but the heartbeats that the client is then sent. Unlike
/// `advance`, it forces no patch out.
pub(super) fn overhear(room: &mut Harness, client: &Client, ms: u64) -> Vec<Value> {
    room.pass(ms);
    room.room.advance(room.time);
    let mut heard = Vec::<Value>::new();
    while let Some(output) = room.room.poll_output() {
        match output {
            Output::Send(to, bytes) if to == client.connection => {
                heard.push(serde_json::from_slice(&bytes).unwrap());
            }
            Output::TicksSkipped(count) => heard.push(json!({ "t": "skipped", "count": count })),
            Output::Save(checkpoint) => {
                assert!(room.store.save(&checkpoint));
                room.room.checkpoint_saved();
            }
            _ => {}
        }
    }
    heard.retain(|message| message["t"] != "heartbeat");
    heard
}
