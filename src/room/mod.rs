//! What all rooms share: sessions, receipts, timers, jobs, mail, and when to send and to save.
//!
//! A [`Room`] has no sockets and no clock. Its driver tells it the time with `advance`, calls
//! the method for whatever happened, and then carries out what `poll_output` yields.
//!
//! Each of its [`parts`] keeps its own state. The files beside this one hold what passes between
//! the parts when something happens: an action, a join, the passing of time.

mod actions;
mod answering;
mod blueprint;
mod budget;
mod checkpoint;
mod clock;
mod config;
mod deadlines;
mod erased;
mod following;
mod grants;
mod identity;
mod info;
mod joining;
mod leaving;
mod lifecycle;
mod listing;
mod mail;
mod messages;
mod opening;
mod operator;
mod order;
mod output;
mod parts;
mod places;
mod questions;
mod rehearsal;
mod seating;
mod steps;
mod upgrade;
mod variant;
mod working;

use std::sync::Arc;

pub(crate) use actions::Awaits;
pub(crate) use blueprint::{Blueprint, DeclarationError};
pub(crate) use budget::Budget;
pub(crate) use checkpoint::{Checkpoint, StoredReceipt, StoredRoom, Trigger};
pub(crate) use clock::Time;
pub(crate) use config::RoomConfig;
pub(crate) use following::not_in_the_room;
pub(crate) use grants::GrantRequest;
pub(crate) use identity::{Applicant, Claim, Identity, JoinRequest, Ticket, seat_expired};
pub(crate) use joining::JoinJob;
pub(crate) use listing::Listing;
pub(crate) use mail::{Fate, Incoming, Mail, Sent, Settled};
pub(crate) use opening::{Founding, Made};
pub(crate) use operator::Status;
pub(crate) use order::{Attempt, Order};
pub(crate) use output::{ConnectionId, Outcome, Output, Rejection};
pub(crate) use parts::{Figures, Follower, fingerprint};
pub(crate) use questions::Asked;
pub(crate) use upgrade::OpenError;
#[cfg(test)]
pub(crate) use upgrade::without_nulls;

use parts::{
    Answers, Audit, Jobs, Links, Phase, Post, Receipts, Refusals, Saving, Seats, Sending, Sessions,
    Shown, State, Ticks,
};

/// One loaded room.
pub(crate) struct Room {
    config: Arc<RoomConfig>,
    state: State,
    phase: Phase,
    ticks: Ticks,
    sessions: Sessions,
    seats: Seats,
    refusals: Refusals,
    links: Links,
    sending: Sending,
    saving: Saving,
    receipts: Receipts,
    answers: Answers,
    jobs: Jobs,
    post: Post,
    shown: Shown,
    audit: Audit,
}
