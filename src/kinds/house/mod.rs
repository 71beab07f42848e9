//! The house: a grid to furnish, a garden, an incubator, and the owner's wallet.
//!
//! Add to it with an [`Extension`]. Other rooms pay and charge it with [`Credit`] and [`Debit`].

mod catalog;
mod economy;
mod effects;
mod footprint;
mod furniture;
mod garden;
mod goods;
mod grid;
mod guests;
mod incubator;
mod kind;
mod social;
mod sparse;
mod state;
#[cfg(test)]
mod tests;
mod transfers;
mod walking;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use catalog::Catalog;
pub use goods::Goods;
use grid::Grid;
use state::{
    Access, Avatar, Effect, Id, Pet, PlacedItem, Policy, Stack, Tile, TileState, TileType, Walk,
    Wallet,
};
pub use transfers::{Credit, Debit, Debited, of};

use crate::{
    Actor, Collections, Context, Reject, Reply, SessionId, Setup, Single, StoredEntity, Table,
    UpgradeError,
};

type Cx<'a, X> = Context<'a, House<X>>;
type Outcome = Result<Reply, Reject>;

/// Your own collections, actions, timers, jobs and messages for the house.
///
/// Serve it with [`Server::house`](crate::Server::house). Houses that are stored already open with
/// its collections as `blank` makes them.
#[expect(unused_variables, reason = "the names document the hooks")]
pub trait Extension: Send + Sized + 'static {
    /// The version of its stored state, from 1. Raise it together with [`upgrade`](Self::upgrade).
    const VERSION: u32 = 1;

    /// Names one of its timers, or `()`.
    type Timer: Ord + Clone + Send;

    /// Lists its tables and singles. Clients see them after the house's own.
    fn collections(&mut self) -> Collections<'_>;

    /// Adds to the house's setup: [actions](Setup::action), and hooks for jobs and messages.
    fn setup(&self, setup: Setup<House<Self>>) -> Setup<House<Self>> {
        setup
    }

    /// Runs each time the house is loaded. Timers are not stored, so set them again here.
    fn open(house: &mut House<Self>, cx: &mut Context<'_, House<Self>>) {}

    /// A session has been added to `players`.
    fn joined(house: &mut House<Self>, cx: &mut Context<'_, House<Self>>, actor: &Actor) {}

    /// A session has been removed from `players`.
    fn left(house: &mut House<Self>, cx: &mut Context<'_, House<Self>>, actor: &Actor) {}

    /// A timer that was set with [`Timer::new`] is due.
    fn timer(house: &mut House<Self>, cx: &mut Context<'_, House<Self>>, timer: Self::Timer) {}

    /// As [`RoomKind::upgrade`](crate::RoomKind::upgrade). A house that has never had the extension
    /// counts as version 1. Leave the house's own entities as they are.
    ///
    /// # Errors
    /// On an error the house does not open, and its stored state stays as it is.
    fn upgrade(from: u32, entities: &mut Vec<StoredEntity>) -> Result<(), UpgradeError> {
        Err(format!("the house's extension has no upgrade from version {from}").into())
    }
}

impl Extension for () {
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new()
    }
}

/// One house, as the rules of its [`Extension`] see it.
pub struct House<X = ()> {
    /// The extension's state.
    pub extension: X,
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

/// One of a house's timers.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timer<T>(Due<T>);

impl<T> Timer<T> {
    /// Names a timer of the extension's, for [`Context::set_timer`].
    pub fn new(timer: T) -> Self {
        Self(Due::Extension(timer))
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Due<T> {
    Step(SessionId),
    EmoteEnds(SessionId),
    EffectEnds(Id),
    CropGrows(Id),
    Extension(T),
}

impl House {
    #[cfg(any(test, feature = "internals"))]
    pub(crate) fn new(catalog: Arc<Catalog>, max_items: usize) -> Self {
        Self::extended(catalog, max_items, ())
    }
}

impl<X: Extension> House<X> {
    /// A blank house with the built-in catalog, for a [`Harness`](crate::testing::Harness).
    pub fn for_tests(extension: X) -> Self {
        let catalog =
            toml::from_str(Catalog::BUILT_IN).ok().and_then(|it: Catalog| it.checked().ok());
        Self::extended(
            catalog.expect("the built-in catalog is valid").into(),
            usize::MAX,
            extension,
        )
    }

    pub(crate) fn extended(catalog: Arc<Catalog>, max_items: usize, extension: X) -> Self {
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
            extension,
        }
    }

    fn tile(&self, tile_id: &str) -> Result<&Tile, Reject> {
        self.tiles.get(tile_id).ok_or_else(|| Reject::precondition("there is no such tile"))
    }

    fn set_tile(&mut self, cx: &Cx<X>, tile_id: &str, entity_type: TileType, state: TileState) {
        let tile = self.tiles.get_mut(tile_id).expect("the rule has just read this tile");
        (tile.entity_type, tile.state, tile.updated_at_ms) =
            (entity_type, state.into(), cx.now_ms());
    }

    fn add_tile(&mut self, cx: &Cx<X>, entity_type: TileType, x: u16, y: u16) {
        let tile_id = Id::from(format!("tile_{x}_{y}"));
        let (state, updated_at_ms) = (TileState::default().into(), cx.now_ms());
        let (grid_x, grid_y) = (x.into(), y.into());
        let key = tile_id.clone();
        self.tiles
            .insert(&key, Tile { tile_id, entity_type, grid_x, grid_y, state, updated_at_ms });
    }
}

fn avatar_mut<'a, X: Extension>(cx: &'a mut Cx<X>, session_id: &SessionId) -> &'a mut Avatar {
    cx.presence_mut(session_id).expect("a session's timers end with it")
}
