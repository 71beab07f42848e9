//! The entities of a house, as clients see them and the store keeps them.

use std::sync::LazyLock;

use compact_str::CompactString;

use super::sparse::{Blank, Sparse};
use crate::{Uuid, choice, record};

/// Identifiers are short, and this keeps them off the heap.
pub(super) type Id = CompactString;

choice! {
    #[derive(Default)]
    pub(crate) enum Direction { North = "N", #[default] South = "S", East = "E", West = "W" }

    pub(super) enum TileType {
        Crop = "crop",
        Incubator = "incubator",
        DecorAnchor = "decor_anchor",
        Empty = "empty",
    }

    pub(super) enum Category { Furniture = "furniture", Decor = "decor", Utility = "utility" }

    pub(super) enum EffectType {
        HarvestPop = "harvest_pop",
        CoinBurst = "coin_burst",
        Sparkle = "sparkle",
        Emote = "emote",
    }

    #[derive(Default)]
    pub(crate) enum Visitors { #[default] Anyone = "anyone", Invited = "invited", Nobody = "nobody" }

    #[derive(Default)]
    pub(crate) enum GuestProfile { #[default] ReadOnly = "read_only", Interactive = "interactive" }

    pub(super) enum Standing { Invited = "invited", Banned = "banned" }
}

record! {
    #[derive(Copy, Default, Eq)]
    pub(super) struct Cell {
        pub(super) x: i32,
        pub(super) y: i32,
    }

    #[derive(Default)]
    pub(super) struct Position {
        pub(super) x: i32,
        pub(super) y: i32,
        pub(super) dir: Direction,
    }

    pub(super) struct EmoteState {
        pub(super) emote_id: Id,
        pub(super) until_ms: u64,
    }

    /// What changes most comes last, where a compact patch's mask is cheapest.
    #[derive(Default)]
    pub struct Avatar {
        pub(super) avatar_cosmetic_id: Option<Id>,
        pub(super) emote_state: Option<EmoteState>,
        pub(super) pos: Position,
        pub(super) last_input_seq: u64,
    }

    #[derive(Default)]
    pub(super) struct TileState {
        pub(super) planted_item_id: Option<Id>,
        pub(super) growth_stage: Option<u8>,
        pub(super) planted_at_ms: Option<u64>,
        pub(super) ready_at_ms: Option<u64>,
        pub(super) hatch_egg_type: Option<Id>,
        pub(super) hatch_start_ms: Option<u64>,
        pub(super) hatch_duration_ms: Option<u64>,
        pub(super) watered: Option<bool>,
    }

    pub(super) struct Tile {
        pub(super) tile_id: Id,
        pub(super) entity_type: TileType,
        pub(super) grid_x: i32,
        pub(super) grid_y: i32,
        pub(super) state: Sparse<TileState>,
        pub(super) updated_at_ms: u64,
    }

    pub(super) struct PlacedItem {
        pub(super) item_instance_id: Id,
        pub(super) owner_user_id: Uuid,
        pub(super) item_id: Id,
        pub(super) category: Category,
        pub(super) grid_x: i32,
        pub(super) grid_y: i32,
        pub(super) rotation: u16,
        /// Copied from the catalog, so that editing the catalog cannot make items overlap.
        pub(super) collision_mask: Id,
        pub(super) placed_at_ms: u64,
        pub(super) updated_at_ms: u64,
    }

    pub(super) struct Effect {
        pub(super) effect_id: Id,
        pub(super) effect_type: EffectType,
        pub(super) origin: Cell,
        pub(super) started_at_ms: u64,
        pub(super) ttl_ms: u64,
    }

    pub(super) struct Pet {
        pub(super) pet_id: Id,
        pub(super) species: Id,
        pub(super) egg_type: Id,
        pub(super) hatched_at_ms: u64,
    }

    #[derive(Default)]
    pub(super) struct Policy {
        pub(super) visitors: Visitors,
        pub(super) guest_profile: GuestProfile,
        pub(super) guests_may_water: bool,
        pub(super) guests_may_plant: bool,
        pub(super) guests_may_harvest: bool,
    }

    pub(super) struct Access {
        pub(super) user_id: Uuid,
        pub(super) standing: Standing,
    }

    #[derive(Default)]
    pub(super) struct Wallet {
        pub(super) coins: u64,
        pub(super) gems: u64,
    }

    pub(super) struct Stack {
        pub(super) item_id: Id,
        pub(super) count: u64,
    }
}

impl Blank for TileState {
    fn blank() -> &'static Self {
        static BLANK: LazyLock<TileState> = LazyLock::new(TileState::default);
        &BLANK
    }
}

impl Position {
    pub(super) fn cell(&self) -> Cell {
        Cell { x: self.x, y: self.y }
    }
}

impl Tile {
    pub(super) fn cell(&self) -> Cell {
        Cell { x: self.grid_x, y: self.grid_y }
    }
}

impl PlacedItem {
    pub(super) fn cell(&self) -> Cell {
        Cell { x: self.grid_x, y: self.grid_y }
    }
}

/// The way that an avatar has yet to go. It is neither sent nor stored.
#[derive(Default)]
pub(super) struct Walk {
    /// The cells still to go, target first.
    pub(super) route: Vec<Cell>,
    /// When the next step may be taken.
    pub(super) ready_at_ms: u64,
    pub(super) timer_is_set: bool,
}
