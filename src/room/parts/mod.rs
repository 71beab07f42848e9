//! The parts of a room. Each keeps its fields to itself, and none knows of the room around it.

mod answers;
mod audit;
mod links;
mod phase;
mod receipts;
mod refusals;
mod saving;
mod seats;
mod sending;
mod sessions;
mod state;
mod ticks;

pub(super) use answers::{Answer, Answers, Waiting};
pub(super) use audit::Audit;
pub(super) use links::{Charge, Links, Recipient};
pub(super) use phase::Phase;
pub(super) use receipts::Receipts;
pub(crate) use receipts::fingerprint;
pub(super) use refusals::Refusals;
pub(super) use saving::Saving;
pub(super) use seats::Seats;
pub(super) use sending::Sending;
pub(super) use sessions::{Session, Sessions};
pub(super) use state::{Done, State};
pub(super) use ticks::Ticks;
