//! How a rule reaches beyond its room.

use rand::RngExt;
use serde::Serialize;

use super::{Address, Context, Job, JobChange, Lane, Letter, Message, RoomKind, Started, Wish};

const MAX_MESSAGE_BYTES: usize = 64 * 1024;
const MAX_LISTING_BYTES: usize = 8 * 1024;
const MAX_JOB_BYTES: usize = 1024 * 1024;

impl<K: RoomKind> Context<'_, K> {
    /// Sends a message once this step is committed. It is applied exactly once, after all that this
    /// room sent there before, or else comes back to [`on_returned`](crate::Setup::on_returned).
    ///
    /// This counts as changing stored state. The step is rejected if the message has over 64 KiB
    /// as JSON, or if `messages.per_room` are waiting already. A timer or tick cannot be rejected, so
    /// a message that is too large stops the room there, as a panic does.
    pub fn send<M: Message>(&mut self, to: impl Into<Address>, message: M) {
        let to = to.into();
        let body = to.check().and_then(|()| json(M::NAME, &message, MAX_MESSAGE_BYTES));
        let body = self.step.effects.unless_faulty(body);
        self.step.effects.letters.push(Letter { to: to.0, name: M::NAME, body });
    }

    /// Starts a job, if this step is accepted. A durable one counts as changing stored state.
    ///
    /// The step is rejected if the job has over 1 MiB as JSON, or if the room has `jobs.per_room`
    /// already. In a timer or tick, a job that is too large stops the room, as a panic does.
    pub fn start<J: Job>(&mut self, job: J) -> Started<'_> {
        let wish = Wish {
            id: uuid::Builder::from_random_bytes(self.step.rng.random()).into_uuid(),
            name: J::NAME.into(),
            input: self.step.effects.unless_faulty(json(J::NAME, &job, MAX_JOB_BYTES)),
            lane: Lane::Free,
            is_durable: J::DURABLE,
            timeout_ms: J::TIMEOUT_MS,
            retry_until_ms: self.step.now_ms.saturating_add(J::RETRY_FOR_MS),
            delays_ack: false,
        };
        self.step.effects.jobs.push(JobChange::Start(wish));
        match self.step.effects.jobs.last_mut() {
            Some(JobChange::Start(wish)) => Started(wish),
            _ => unreachable!("it was just added"),
        }
    }

    /// Whether players can find this room in the list of its kind, and be matched into it.
    pub fn is_listed(&self) -> bool {
        self.step.is_listed
    }

    /// Sets what the list of rooms shows of this one, if it is listed: up to 8 KiB as JSON.
    ///
    /// The list keeps it while the room is unloaded. A crash may leave it ahead of the state, so
    /// set it again in [`open`](RoomKind::open).
    pub fn set_listing(&mut self, listing: impl Serialize) {
        let listing = json("a listing", &listing, MAX_LISTING_BYTES);
        self.step.effects.listing = Some(self.step.effects.unless_faulty(listing));
    }

    /// Cancels the job that was started as the [`latest`](Started::latest) under `key`, if any.
    pub fn cancel_job(&mut self, key: &str) {
        self.step.effects.jobs.push(JobChange::Cancel(key.into()));
    }
}

fn json(name: &str, value: &impl Serialize, max_bytes: usize) -> Result<String, String> {
    match serde_json::to_string(value) {
        Ok(json) if json.len() <= max_bytes => Ok(json),
        Ok(_) => Err(format!("{name} may have at most {max_bytes} bytes as JSON")),
        Err(cause) => Err(format!("{name} cannot be written as JSON: {cause}")),
    }
}
