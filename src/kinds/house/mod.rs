//! The house: a grid to furnish, a garden, an incubator, and the owner's wallet.

mod catalog;
mod economy;
mod effects;
mod footprint;
mod furniture;
mod garden;
mod grid;
mod guests;
mod incubator;
mod kind;
mod social;
mod state;
#[cfg(test)]
mod tests;
mod walking;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use catalog::Catalog;
use grid::Grid;
use state::{
    Access, Avatar, Effect, Id, Pet, PlacedItem, Policy, Stack, Tile, TileState, TileType, Walk,
    Wallet,
};

use crate::{Context, Reject, Reply, SessionId, Single, Table};

type Cx<'a> = Context<'a, House>;
type Outcome = Result<Reply, Reject>;

pub(crate) struct House {
    catalog: Arc<Catalog>,
    /// How many placed items, and how many pets, it may hold.
    max_items: usize,
    tiles: Table<Tile>,
    items: Table<PlacedItem>,
    effects: Table<Effect>,
    policy: Single<Policy>,
    pets: Table<Pet>,
    wallet: Single<Wallet>,
    inventory: Table<Stack>,
    access: Table<Access>,
    grid: Grid,
    walks: BTreeMap<SessionId, Walk>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    Step(SessionId),
    EmoteEnds(SessionId),
    EffectEnds(Id),
    CropGrows(Id),
}

impl House {
    pub(crate) fn new(catalog: Arc<Catalog>, max_items: usize) -> Self {
        Self {
            tiles: Table::new("tile_entities.by_tile_id").stored(),
            items: Table::new("placed_items.by_item_instance_id").stored(),
            effects: Table::new("transient_effects.by_effect_id"),
            policy: Single::new("policy", Policy::default()).stored(),
            pets: Table::new("pets.by_pet_id").stored(),
            wallet: Single::new("wallet", Wallet::default()).stored().owner_only(),
            inventory: Table::new("inventory.by_item_id").stored().owner_only(),
            access: Table::new("access.by_user_id").stored().owner_only(),
            grid: Grid::new(0, 0),
            walks: BTreeMap::new(),
            catalog,
            max_items,
        }
    }

    fn tile(&self, tile_id: &str) -> Result<&Tile, Reject> {
        self.tiles.get(tile_id).ok_or_else(|| Reject::precondition("there is no such tile"))
    }

    fn set_tile(&mut self, cx: &Cx, tile_id: &str, entity_type: TileType, state: TileState) {
        let tile = self.tiles.get_mut(tile_id).expect("the rule has just read this tile");
        (tile.entity_type, tile.state, tile.updated_at_ms) = (entity_type, state, cx.now_ms());
    }

    fn add_tile(&mut self, cx: &Cx, entity_type: TileType, x: u16, y: u16) {
        let tile_id = Id::from(format!("tile_{x}_{y}"));
        let (state, updated_at_ms) = (TileState::default(), cx.now_ms());
        let (grid_x, grid_y) = (x.into(), y.into());
        let key = tile_id.clone();
        self.tiles
            .insert(&key, Tile { tile_id, entity_type, grid_x, grid_y, state, updated_at_ms });
    }
}

fn avatar_mut<'a>(cx: &'a mut Cx, session_id: &SessionId) -> &'a mut Avatar {
    cx.presence_mut(session_id).expect("a session's timers end with it")
}
