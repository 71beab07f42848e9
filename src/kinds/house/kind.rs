//! The house's actions, who may send each, and its hooks.
//!
//! To add an action here, write its rule, and add it to [`Action`], `POLICY` and `act`. From another
//! crate, write an [`Extension`].

use std::sync::Arc;

use serde::Deserialize;

use super::grid::{Grid, Ground};
use super::state::{Avatar, Cell, Id, TileType};
use super::{Cx, Due, Extension, House, Outcome, Timer, avatar_mut, catalog, guests, social};
use crate::kinds::chat::chat;
use crate::{
    Actor, Collections, Grant, Permit, Reject, RoomKind, Setup, StoredEntity, UpgradeError, Uuid,
};

/// A house has one stored version. Its thousands count the extension's upgrades, and the rest its own.
const VERSIONS_PER_EXTENSION: u32 = 1000;

#[derive(Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum Action {
    MoveAvatar {
        target_x: i32,
        target_y: i32,
        input_seq: u64,
    },
    Emote {
        emote_id: Id,
    },
    SetAvatar {
        avatar_cosmetic_id: Option<Id>,
    },
    Chat {
        text: String,
    },
    Interact {
        item_instance_id: Id,
    },
    Purchase {
        item_id: Id,
        quantity: u64,
    },
    PlaceItem {
        item_id: Id,
        grid_x: i32,
        grid_y: i32,
        rotation: u16,
    },
    MoveItem {
        item_instance_id: Id,
        grid_x: i32,
        grid_y: i32,
        rotation: u16,
    },
    RemoveItem {
        item_instance_id: Id,
    },
    PlantSeed {
        tile_id: Id,
        item_id: Id,
    },
    Water {
        tile_id: Id,
    },
    Harvest {
        tile_id: Id,
    },
    StartHatch {
        tile_id: Id,
        item_id: Id,
    },
    SpeedupHatch {
        tile_id: Id,
    },
    ClaimHatch {
        tile_id: Id,
    },
    Gift {
        to_user_id: Uuid,
        item_id: Id,
        quantity: u64,
    },
    SetPolicy(guests::PolicyChange),
    Kick {
        user_id: Uuid,
        #[serde(default)]
        ban: bool,
    },
}

impl<X: Extension> RoomKind for House<X> {
    const NAME: &'static str = "house";
    const VERSION: u32 = 1 + VERSIONS_PER_EXTENSION * (X::VERSION - 1);
    const ONE_PER_OWNER: bool = true;
    const POLICY: &'static [Permit<Self>] = &[
        Permit::anyone("MOVE_AVATAR"),
        Permit::anyone("EMOTE"),
        Permit::anyone("SET_AVATAR"),
        Permit::anyone("CHAT"),
        Permit::when("INTERACT", Self::may_interact),
        Permit::owner("PURCHASE").critical(),
        Permit::owner("PLACE_ITEM").critical(),
        Permit::owner("MOVE_ITEM").debounced(),
        Permit::owner("REMOVE_ITEM").critical(),
        Permit::when("PLANT_SEED", Self::may_plant).debounced(),
        Permit::when("WATER", Self::may_water).debounced(),
        Permit::when("HARVEST", Self::may_harvest).critical(),
        Permit::owner("START_HATCH").debounced(),
        Permit::owner("SPEEDUP_HATCH").critical(),
        Permit::owner("CLAIM_HATCH").critical(),
        Permit::owner("SET_POLICY").critical(),
        Permit::owner("KICK").critical(),
        Permit::owner("GIFT").critical(),
    ];

    type Action = Action;
    type Presence = Avatar;
    type Timer = Timer<X::Timer>;

    fn collections(&mut self) -> Collections<'_> {
        Collections::new()
            .table(&mut self.tiles)
            .table(&mut self.items)
            .table(&mut self.effects)
            .single(&mut self.policy)
            .table(&mut self.pets)
            .single(&mut self.wallet)
            .table(&mut self.inventory)
            .table(&mut self.access)
            .and(self.extension.collections())
    }

    fn setup(&self) -> Setup<Self> {
        self.extension.setup(Self::transfers())
    }

    fn act(&mut self, cx: &mut Cx<X>, actor: &Actor, action: Action) -> Outcome {
        match action {
            Action::MoveAvatar { target_x: x, target_y: y, input_seq } => {
                self.move_avatar(cx, &actor.session_id, Cell { x, y }, input_seq)
            }
            Action::Emote { emote_id } => self.emote(cx, &actor.session_id, emote_id),
            Action::SetAvatar { avatar_cosmetic_id } => {
                social::set_avatar(cx, &actor.session_id, avatar_cosmetic_id)
            }
            Action::Chat { text } => chat(cx, actor, &text),
            Action::Interact { item_instance_id } => self.interact(cx, actor, &item_instance_id),
            Action::Purchase { item_id, quantity } => self.purchase(cx, &item_id, quantity),
            Action::PlaceItem { item_id, grid_x: x, grid_y: y, rotation } => {
                self.place_item(cx, item_id, Cell { x, y }, rotation)
            }
            Action::MoveItem { item_instance_id, grid_x: x, grid_y: y, rotation } => {
                self.move_item(cx, &item_instance_id, Cell { x, y }, rotation)
            }
            Action::RemoveItem { item_instance_id } => self.remove_item(cx, &item_instance_id),
            Action::PlantSeed { tile_id, item_id } => self.plant_seed(cx, &tile_id, item_id),
            Action::Water { tile_id } => self.water(cx, &tile_id),
            Action::Harvest { tile_id } => self.harvest(cx, &tile_id),
            Action::StartHatch { tile_id, item_id } => self.start_hatch(cx, &tile_id, item_id),
            Action::SpeedupHatch { tile_id } => self.speed_up_hatch(cx, &tile_id),
            Action::ClaimHatch { tile_id } => self.claim_hatch(cx, &tile_id),
            Action::Gift { to_user_id, item_id, quantity } => {
                self.give(cx, to_user_id, &item_id, quantity)
            }
            Action::SetPolicy(change) => self.set_policy(cx, change),
            Action::Kick { user_id, ban } => self.kick(cx, user_id, ban),
        }
    }

    fn create(&mut self, cx: &mut Cx<X>) {
        let catalog = Arc::clone(&self.catalog);
        let rules = &catalog.house;
        let columns = rules.garden_columns();
        for plot in 0..rules.plots {
            let (x, y) = (rules.width - 1 - plot % columns, rules.height - 1 - plot / columns);
            self.add_tile(cx, TileType::Empty, x, y);
        }
        for incubator in 0..rules.incubators {
            self.add_tile(cx, TileType::Incubator, rules.width - 1 - incubator, 0);
        }
        let start = catalog::Money { coins: rules.starting_coins, gems: rules.starting_gems };
        self.earn(cx, start).expect("the catalog's check bounds the starting balances");
    }

    fn open(&mut self, cx: &mut Cx<X>) {
        let crops = self.tiles.values().filter(|tile| tile.entity_type == TileType::Crop);
        for tile_id in crops.map(|tile| tile.tile_id.clone()).collect::<Vec<_>>() {
            self.grow(cx, &tile_id);
        }
        cx.save_eventually();
        X::open(self, cx);
    }

    fn reindex(&mut self) {
        self.grid = Grid::new(self.catalog.house.width, self.catalog.house.height);
        for tile in self.tiles.values() {
            let solid = tile.entity_type == TileType::Incubator;
            self.grid.set(tile.cell(), if solid { Ground::Solid } else { Ground::Covered });
        }
        for item in self.items.values() {
            item.occupy(&mut self.grid);
        }
    }

    fn admit(&self, user_id: Uuid) -> Result<(), Reject> {
        self.may_visit(user_id)
    }

    fn joined(&mut self, cx: &mut Cx<X>, actor: &Actor) {
        let pos = &mut avatar_mut(cx, &actor.session_id).pos;
        Cell { x: pos.x, y: pos.y } = self.grid.entrance();
        X::joined(self, cx, actor);
    }

    fn left(&mut self, cx: &mut Cx<X>, actor: &Actor) {
        self.walks.remove(&actor.session_id);
        cx.cancel_timer(Timer(Due::Step(actor.session_id.clone())));
        cx.cancel_timer(Timer(Due::EmoteEnds(actor.session_id.clone())));
        X::left(self, cx, actor);
    }

    fn timer(&mut self, cx: &mut Cx<X>, Timer(due): Self::Timer) {
        match due {
            Due::Extension(timer) => X::timer(self, cx, timer),
            Due::Step(session_id) => self.walk(cx, &session_id),
            Due::EmoteEnds(session_id) => avatar_mut(cx, &session_id).emote_state = None,
            Due::EffectEnds(effect_id) => drop(self.effects.remove(&effect_id)),
            Due::CropGrows(tile_id) => {
                self.grow(cx, &tile_id);
                cx.save_eventually();
            }
        }
    }

    fn upgrade(from: u32, entities: &mut Vec<StoredEntity>) -> Result<(), UpgradeError> {
        match from % VERSIONS_PER_EXTENSION {
            0 => X::upgrade(from / VERSIONS_PER_EXTENSION, entities),
            _ => Ok(()),
        }
    }

    fn check_grant(&self, grant: &Grant) -> Result<(), Reject> {
        self.check_grantable(grant)
    }

    fn grant(&mut self, cx: &mut Cx<X>, grant: &Grant) -> Result<(), Reject> {
        self.earn(cx, catalog::Money { coins: grant.coins, gems: grant.gems })?;
        grant.items.iter().try_for_each(|(item_id, count)| self.stock(cx, item_id, *count))
    }
}
