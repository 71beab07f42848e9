//! Slows down a user whom the join hook keeps turning away, as when they guess at a password.

use std::collections::VecDeque;

use uuid::Uuid;

use crate::protocol::{Code, Reject};
use crate::room::Budget;

const MAX_USERS: usize = 256;
const PER_MINUTE: u64 = 10;

/// The users who were turned away most recently come last.
#[derive(Default)]
pub(crate) struct Refusals(VecDeque<(Uuid, Budget)>);

impl Refusals {
    pub(crate) fn check(&self, user_id: Uuid, now_ms: u64) -> Result<(), Reject> {
        let budget = self.0.iter().find(|(id, _)| *id == user_id).map(|(_, budget)| *budget);
        if budget.is_none_or(|mut copy| copy.try_spend(now_ms)) {
            return Ok(());
        }
        Err(Reject::new(
            Code::RateLimited,
            "this room has turned you away too often; wait a little",
        ))
    }

    pub(crate) fn count(&mut self, user_id: Uuid, now_ms: u64) {
        let position = self.0.iter().position(|(id, _)| *id == user_id);
        let known = position.and_then(|position| self.0.remove(position));
        let mut budget = known.map_or(Budget::per_minute(PER_MINUTE, PER_MINUTE), |(_, it)| it);
        budget.try_spend(now_ms);
        if self.0.len() == MAX_USERS {
            self.0.pop_front();
        }
        self.0.push_back((user_id, budget));
    }
}
