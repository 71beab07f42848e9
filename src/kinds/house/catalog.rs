//! What a house is like and what can be bought for it. `config/catalog.toml` explains each key.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::footprint::Footprint;
use super::state::Category;

/// Balances stay exact in every client's numbers, with room to add any price or reward.
pub(super) const MAX_BALANCE: u64 = 1_000_000_000_000_000;
const AMOUNTS: RangeInclusive<u64> = 0..=1_000_000_000;
const DURATIONS_MS: RangeInclusive<u64> = 1..=366 * 24 * 60 * 60 * 1000;
const MAX_ID_BYTES: usize = 64;

#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Catalog {
    #[serde(default)]
    pub(super) house: HouseRules,
    #[serde(default)]
    pub(super) items: BTreeMap<String, Item>,
    #[serde(default)]
    pub(super) seeds: BTreeMap<String, Seed>,
    #[serde(default)]
    pub(super) eggs: BTreeMap<String, Egg>,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct HouseRules {
    pub(super) width: u16,
    pub(super) height: u16,
    pub(super) starting_coins: u64,
    pub(super) starting_gems: u64,
    pub(super) plots: u16,
    pub(super) incubators: u16,
    pub(super) walk_speed: u64,
    pub(super) growth_stages: u8,
    pub(super) water_bonus_percent: u64,
    pub(super) emote_ms: u64,
    pub(super) gifts: bool,
}

impl Default for HouseRules {
    fn default() -> Self {
        Self {
            width: 16,
            height: 16,
            starting_coins: 500,
            starting_gems: 10,
            plots: 12,
            incubators: 1,
            walk_speed: 15,
            growth_stages: 3,
            water_bonus_percent: 10,
            emote_ms: 3000,
            gifts: false,
        }
    }
}

impl HouseRules {
    /// The garden is as square as the house allows.
    pub(super) fn garden_columns(&self) -> u16 {
        let side = self.plots.saturating_sub(1).isqrt() + 1;
        side.max(self.plots.div_ceil(self.height - 1)).min(self.width)
    }
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Money {
    #[serde(skip_serializing_if = "is_zero")]
    pub(super) coins: u64,
    #[serde(skip_serializing_if = "is_zero")]
    pub(super) gems: u64,
}

fn is_zero(amount: &u64) -> bool {
    *amount == 0
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Item {
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    pub(super) category: Category,
    price: Money,
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<[u8; 2]>,
    #[serde(default)]
    walkable: bool,
    /// Always there once the catalog is checked.
    #[serde(default)]
    pub(super) collision_mask: String,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Seed {
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    price: Money,
    pub(super) grow_ms: u64,
    pub(super) reward: Money,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Egg {
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    price: Money,
    pub(super) hatch_ms: u64,
    pub(super) speedup_gems: u64,
    pub(super) pets: BTreeMap<String, u32>,
}

/// A value that is well-formed but impossible.
#[derive(Debug, thiserror::Error)]
#[error("`{key}` {problem}")]
pub(crate) struct CatalogError {
    pub(crate) key: String,
    problem: String,
}

fn require(holds: bool, key: &str, problem: impl Into<String>) -> Result<(), CatalogError> {
    holds.then_some(()).ok_or_else(|| CatalogError { key: key.into(), problem: problem.into() })
}

fn within(
    key: &str,
    value: impl Into<u64>,
    range: RangeInclusive<u64>,
) -> Result<(), CatalogError> {
    let value = value.into();
    let problem = format!("must be from {} to {}, not {value}", range.start(), range.end());
    require(range.contains(&value), key, problem)
}

fn check_id(key: &str, id: &str) -> Result<(), CatalogError> {
    let sound = (1..=MAX_ID_BYTES).contains(&id.len()) && !id.chars().any(char::is_control);
    require(
        sound,
        key,
        format!("needs an ID of 1 to {MAX_ID_BYTES} bytes without control characters"),
    )
}

impl Money {
    fn check(self, key: &str) -> Result<(), CatalogError> {
        within(&format!("{key}.coins"), self.coins, AMOUNTS)?;
        within(&format!("{key}.gems"), self.gems, AMOUNTS)
    }
}

impl Catalog {
    pub(crate) const BUILT_IN: &str = include_str!("../../../config/catalog.toml");

    /// Refuses impossible values, and gives every item its collision mask.
    pub(crate) fn checked(mut self) -> Result<Self, CatalogError> {
        self.check_house()?;
        let mut ids = BTreeSet::new();
        let mut check_entry = |key: &str, id: &String, price: Money| {
            check_id(key, id)?;
            require(ids.insert(id.clone()), key, "shares its ID with another item, seed or egg")?;
            price.check(&format!("{key}.price"))
        };
        for (id, item) in &mut self.items {
            let key = format!("items.{id}");
            check_entry(&key, id, item.price)?;
            item.settle_mask(&key, &self.house)?;
        }
        for (id, seed) in &self.seeds {
            check_entry(&format!("seeds.{id}"), id, seed.price)?;
            within(&format!("seeds.{id}.grow_ms"), seed.grow_ms, DURATIONS_MS)?;
            seed.reward.check(&format!("seeds.{id}.reward"))?;
        }
        for (id, egg) in &self.eggs {
            check_entry(&format!("eggs.{id}"), id, egg.price)?;
            within(&format!("eggs.{id}.hatch_ms"), egg.hatch_ms, DURATIONS_MS)?;
            within(&format!("eggs.{id}.speedup_gems"), egg.speedup_gems, AMOUNTS)?;
            let key = format!("eggs.{id}.pets");
            egg.pets.keys().try_for_each(|pet| check_id(&key, pet))?;
            let can_hatch = egg.pets.values().any(|weight| *weight > 0);
            require(can_hatch, &key, "needs a pet with a weight above 0")?;
        }
        Ok(self)
    }

    fn check_house(&self) -> Result<(), CatalogError> {
        let house = &self.house;
        within("house.width", house.width, 2..=128)?;
        within("house.height", house.height, 2..=128)?;
        within("house.starting_coins", house.starting_coins, 0..=MAX_BALANCE)?;
        within("house.starting_gems", house.starting_gems, 0..=MAX_BALANCE)?;
        within("house.plots", house.plots, 0..=u64::from(house.width * (house.height - 1)))?;
        within("house.incubators", house.incubators, 0..=u64::from(house.width))?;
        within("house.walk_speed", house.walk_speed, 1..=1000)?;
        within("house.growth_stages", house.growth_stages, 1..=100)?;
        within("house.water_bonus_percent", house.water_bonus_percent, 0..=100)?;
        within("house.emote_ms", house.emote_ms, DURATIONS_MS)
    }

    /// The price of an item, seed or egg.
    pub(super) fn price(&self, id: &str) -> Option<Money> {
        let item = self.items.get(id).map(|item| item.price);
        item.or_else(|| self.seeds.get(id).map(|seed| seed.price))
            .or_else(|| self.eggs.get(id).map(|egg| egg.price))
    }
}

impl Item {
    fn settle_mask(&mut self, key: &str, house: &HouseRules) -> Result<(), CatalogError> {
        let mask_key = &format!("{key}.collision_mask");
        if self.collision_mask.is_empty() {
            let [width, height] = self.size.unwrap_or([1, 1]);
            require(width > 0 && height > 0, &format!("{key}.size"), "must be at least [1, 1]")?;
            let row = if self.walkable { "_" } else { "#" }.repeat(width.into());
            self.collision_mask = vec![row; height.into()].join("/");
        } else {
            require(!self.walkable, mask_key, "says what is walkable, so leave `walkable` out")?;
        }
        let footprint = Footprint(&self.collision_mask);
        let problem = "must be rows of equal length, made of # _ and . and separated by /";
        require(footprint.is_well_formed(), mask_key, problem)?;

        let (width, height) = footprint.size();
        let declared = self.size.map(|[width, height]| (width.into(), height.into()));
        require(
            declared.is_none_or(|size| size == (width, height)),
            mask_key,
            "differs from `size`",
        )?;
        let (across, down) = (i32::from(house.width), i32::from(house.height));
        let fits = (width <= across && height <= down) || (height <= across && width <= down);
        require(fits, key, format!("is {width} by {height}, which does not fit in the house"))
    }
}
