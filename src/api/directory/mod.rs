//! How players find rooms: lists, invite codes, and matchmaking alone, as a party or in a queue.

mod filters;
mod grouping;
mod invites;
mod lines;
mod listing;
mod matching;
mod offers;
mod waiting;
mod wanted;

pub(super) use filters::Filters;
pub(crate) use lines::{Lines, Party};
pub(crate) use listing::Page;
pub(crate) use offers::Pools;
pub(crate) use wanted::{Match, Seat};
