//! What both stores' directories of listed rooms share.

use uuid::Uuid;

use crate::room::{Figures, Listing};

/// Added to the rank of a room that nobody is in, so that those with players come first.
pub(super) const EMPTY_RANK: i32 = 100_000;
/// How many rooms one search finds.
pub(super) const SEARCH_BATCH: i64 = 16;

pub(super) fn rank(figures: Figures) -> Option<i32> {
    let base = if figures.players == 0 { EMPTY_RANK } else { 0 };
    (figures.open_places > 0).then_some(base + figures.open_places as i32)
}

/// Where a new room goes in the directory.
#[derive(Clone)]
pub(crate) struct Filing {
    /// One for each combination of its filters.
    pub(crate) keys: Vec<Uuid>,
    pub(crate) has_password: bool,
    /// If this finds a room, the new one is not made. Servers take turns at that.
    pub(crate) unless_found: Option<Search>,
}

pub(crate) struct NewListing<'a> {
    pub(crate) filing: &'a Filing,
    pub(crate) listing: &'a Listing,
    pub(crate) is_temporary: bool,
    pub(crate) node: &'a super::Node,
}

#[derive(Clone)]
pub(crate) struct Search {
    pub(crate) key: Uuid,
    pub(crate) has_password: bool,
    pub(crate) places: usize,
    pub(crate) but_rooms: Vec<Uuid>,
    pub(crate) but_processes: Vec<Uuid>,
}

/// A room with open places.
#[derive(Clone, Copy)]
pub(crate) struct Vacancy {
    pub(crate) room_id: Uuid,
    pub(crate) open_places: usize,
    /// The process that had it last.
    pub(crate) process_id: Option<Uuid>,
}

impl Vacancy {
    pub(super) fn new(room_id: Uuid, rank: i32, process_id: Option<Uuid>) -> Self {
        Self { room_id, open_places: (rank % EMPTY_RANK) as usize, process_id }
    }
}

pub(crate) struct ListedRow {
    pub(crate) room_id: Uuid,
    pub(crate) players: i32,
    pub(crate) capacity: i32,
    pub(crate) locked: bool,
    /// JSON.
    pub(crate) listing: String,
}
