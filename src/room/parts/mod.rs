//! The parts of a room. Each keeps its fields to itself, and none knows of the room around it.

mod answers;
mod audit;
mod backlog;
mod jobs;
mod links;
mod phase;
mod post;
mod receipts;
mod refusals;
mod saving;
mod seats;
mod sending;
mod sessions;
mod shown;
mod state;
mod ticks;

pub(super) use answers::{Answer, Answers, Waiting};
pub(super) use audit::Audit;
use backlog::{Backlog, Leeway};
pub(super) use jobs::{Entry, JOBS_COLLECTION, Jobs, Waiter};
pub(super) use links::{Charge, Links, Recipient};
pub(super) use phase::Phase;
pub(super) use post::Post;
pub(crate) use receipts::fingerprint;
pub(super) use receipts::{Receipts, check_same};
pub(super) use refusals::Refusals;
pub(super) use saving::Saving;
pub(super) use seats::Seats;
pub(super) use sending::Sending;
pub(super) use sessions::{Session, Sessions};
pub(crate) use shown::Figures;
pub(super) use shown::Shown;
pub(super) use state::{Done, State};
pub(super) use ticks::Ticks;
