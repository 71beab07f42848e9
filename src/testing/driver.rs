//! What the harness does in place of the runtime.

use serde_json::Value;

use super::{Client, Harness};
use crate::protocol::{ClientMessage, Code, Encoding, Reject};
use crate::room::{Mail, OpenError, Output, Time};

const RETRY_MS: u64 = 500;

pub(super) fn not_found() -> Reject {
    Reject::new(Code::RoomNotFound, "there is no room with this ID")
}

impl Harness {
    pub(super) fn check_exists(&self) -> Result<(), Reject> {
        if self.is_gone { Err(not_found()) } else { Ok(()) }
    }

    pub(super) fn unload(&mut self) {
        self.room.begin_closing(Reject::new(Code::RoomUnavailable, "the room is restarting"));
        self.carry_out();
        assert!(self.room.is_finished(), "a room cannot be unloaded while its store fails");
    }

    pub(crate) fn load(&mut self) -> Result<(), OpenError> {
        self.running.clear();
        self.is_gone |= self.blueprint.is_temporary() || self.store.is_deleted;
        if !self.is_gone {
            self.room = self.store.open(&self.blueprint, &self.config, self.time)?;
        }
        self.advance(0);
        Ok(())
    }

    pub(super) fn pass(&mut self, ms: u64) {
        self.time = Time { wall_ms: self.time.wall_ms + ms, steady_ms: self.time.steady_ms + ms };
    }

    pub(super) fn next_serial(&mut self) -> usize {
        self.serial += 1;
        self.serial
    }

    pub(super) fn send(&mut self, client: &Client, message: &Value) {
        let message =
            ClientMessage::decode(Encoding::Json, message.to_string().as_bytes(), self.max_depth);
        self.room.receive(client.connection, message);
        self.advance(0);
    }

    pub(super) fn take(&mut self, client: &Client, wanted: impl Fn(&Value) -> bool) -> Vec<Value> {
        let inbox = self.inboxes.entry(client.connection).or_default();
        inbox.extract_if(.., |message| wanted(message)).collect()
    }

    pub(super) fn carry_out(&mut self) {
        self.drain_outputs();
        while self.finish_next_job() {
            self.drain_outputs();
        }
        // In a room that ticks, what the jobs led to would wait for the next tick.
        self.room.flush();
        self.drain_outputs();
    }

    fn drain_outputs(&mut self) {
        while let Some(output) = self.room.poll_output() {
            match output {
                Output::Send(connection, bytes) => {
                    let message: Value =
                        serde_json::from_slice(&bytes).expect("clients speak JSON");
                    if message["t"] != "patch" && message["t"] != "heartbeat" {
                        self.inboxes.entry(connection).or_default().push(message);
                    }
                }
                Output::Save(checkpoint) if self.store_works && self.store.save(&checkpoint) => {
                    self.triggers.push(checkpoint.trigger);
                    self.room.checkpoint_saved();
                }
                Output::Save(_) => self.room.checkpoint_failed(RETRY_MS),
                Output::Answered(_, outcome) => self.answer = Some(outcome),
                Output::StartJob(order) => self.running.push(*order),
                Output::CancelJob(attempt) => self.running.retain(|it| it.attempt != attempt),
                Output::FetchMail => {
                    let waiting = self.store.outbox.len();
                    self.room.mail_fetched(Some(&Mail { incoming: Vec::new(), waiting }));
                }
                Output::Ping(_)
                | Output::Unheard(_)
                | Output::Posted(_)
                | Output::Close(..)
                | Output::Count(..)
                | Output::Audit(..)
                | Output::TicksSkipped(_) => {}
            }
        }
    }
}
