//! How players find rooms: lists, invite codes, and matchmaking alone, as a party or in a queue.

mod filters;
mod grouping;
mod invites;
mod lines;
mod listing;
mod live;
mod matching;
mod offers;
mod page;
mod waiting;
mod wanted;

pub(super) use filters::Filters;
pub(crate) use lines::Lines;
pub(crate) use listing::WatchedList;
pub(crate) use live::{Changes, Feeds, SentRooms, Watcher};
pub(crate) use offers::Pools;
pub(crate) use page::{ListedRoom, Page};
pub(crate) use wanted::{Match, Seat};
