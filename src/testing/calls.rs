//! The harness's side of jobs and of messages between rooms.

use super::Harness;
use crate::game::{Address, Job, JobError, JobResult, Message, Sender};
use crate::protocol::Reject;
use crate::room::{Fate, Incoming, Order};
use crate::testing::memory::{OWNER_ID, ROOM_ID};

fn read<T: serde::de::DeserializeOwned>(json: &str) -> T {
    serde_json::from_str(json).expect("a job or message must read back from its JSON")
}

impl Harness {
    /// Does every job of the type `J` at once, those that are running already too. A job without
    /// a worker runs until [`finish_job`](Self::finish_job) or its time-out.
    pub fn set_worker<J: Job>(
        &mut self,
        mut work: impl FnMut(J) -> Result<J::Output, JobError> + Send + Sync + 'static,
    ) {
        let work = move |input: &str| Ok(serde_json::to_value(work(read(input))?)?);
        self.workers.insert(J::NAME, Box::new(work));
        self.advance(0);
    }

    /// The jobs of the type `J` that are running, oldest first.
    pub fn running_jobs<J: Job>(&self) -> Vec<J> {
        self.running.iter().filter(|it| it.name == J::NAME).map(|it| read(&it.input)).collect()
    }

    /// Ends the attempt at this position of [`running_jobs`](Self::running_jobs).
    pub fn finish_job<J: Job>(&mut self, position: usize, result: Result<J::Output, JobError>) {
        let mut running = self.running.iter().filter(|order| order.name == J::NAME);
        let attempt = running.nth(position).expect("no such job is running").attempt;
        self.running.retain(|order| order.attempt != attempt);
        self.room
            .job_finished(attempt, result.and_then(|output| Ok(serde_json::to_value(output)?)));
        self.advance(0);
    }

    pub(super) fn work(&mut self, order: &Order) -> Option<JobResult> {
        Some(self.workers.get_mut(order.name.as_str())?(&order.input))
    }

    /// Returns whether there was a job with a worker.
    pub(super) fn finish_next_job(&mut self) -> bool {
        let has_worker = |order: &Order| self.workers.contains_key(order.name.as_str());
        let Some(position) = self.running.iter().position(has_worker) else { return false };
        let order = self.running.remove(position);
        self.work(&order).map(|result| self.room.job_finished(order.attempt, result)).is_some()
    }

    /// Takes the committed messages of the type `M` that the room has sent, oldest first.
    pub fn sent<M: Message>(&mut self) -> Vec<(Address, M)> {
        let letters = self.store.outbox.extract_if(.., |letter| letter.name == M::NAME);
        let sent = letters.map(|letter| (Address(letter.to), read(&letter.body))).collect();
        self.room.expect_mail();
        self.advance(0);
        sent
    }

    /// Gives the room a message from another.
    ///
    /// # Errors
    /// The rejection with which it would return to its sender.
    pub fn deliver<M: Message>(&mut self, sender: &Sender, message: M) -> Result<(), Reject> {
        self.hand_over(sender.clone(), message, None)
    }

    /// Gives the room back a message of its own, as if its receiver had refused it.
    ///
    /// # Errors
    /// Why the room cannot take it back, which may be that it has no hook for that.
    pub fn return_message<M: Message>(&mut self, message: M, why: Reject) -> Result<(), Reject> {
        self.hand_over(Sender::new(ROOM_ID, self.blueprint.name, OWNER_ID), message, Some(why))
    }

    fn hand_over<M: Message>(
        &mut self,
        sender: Sender,
        message: M,
        refusal: Option<Reject>,
    ) -> Result<(), Reject> {
        self.check_exists()?;
        let body = serde_json::to_string(&message).expect("a message must be valid JSON");
        let (position, at_ms, name) =
            (self.next_serial() as u64, self.time.wall_ms, M::NAME.into());
        let fate =
            self.room.take_message(&Incoming { position, at_ms, sender, name, body, refusal });
        self.advance(0);
        match fate {
            Some(Fate::Applied) => Ok(()),
            Some(Fate::Refused(why) | Fate::Postponed { why, .. }) => Err(why),
            Some(Fate::Dropped) => {
                Err(Reject::bad_request(format!("there is no `on_returned` for {}", M::NAME)))
            }
            None => Err(super::driver::not_found()),
        }
    }
}
