//! Planting, watering, growing and harvesting. Whoever does the work, the seeds and the rewards
//! are the owner's.

use serde_json::json;

use super::catalog::Money;
use super::state::{EffectType, Id, Tile, TileState, TileType};
use super::{Cx, Due, Extension, House, Outcome, Timer};
use crate::{Reject, Reply};

struct Crop {
    seed_id: Id,
    planted_at_ms: u64,
    ready_at_ms: u64,
}

impl Tile {
    fn crop(&self) -> Result<Crop, Reject> {
        match &*self.state {
            TileState {
                planted_item_id: Some(seed_id),
                planted_at_ms: Some(planted_at_ms),
                ready_at_ms: Some(ready_at_ms),
                ..
            } => Ok(Crop {
                seed_id: seed_id.clone(),
                planted_at_ms: *planted_at_ms,
                ready_at_ms: *ready_at_ms,
            }),
            _ => Err(Reject::precondition("nothing is planted there")),
        }
    }
}

impl<X: Extension> House<X> {
    pub(super) fn plant_seed(&mut self, cx: &mut Cx<X>, tile_id: &str, seed_id: Id) -> Outcome {
        if self.tile(tile_id)?.entity_type != TileType::Empty {
            return Err(Reject::precondition("that tile is not an empty plot"));
        }
        let seed = self.catalog.seeds.get(seed_id.as_str());
        let grow_ms =
            seed.ok_or_else(|| Reject::precondition("the catalog has no such seed"))?.grow_ms;
        self.take_one(cx, &seed_id)?;
        let state = TileState {
            planted_item_id: Some(seed_id),
            planted_at_ms: Some(cx.now_ms()),
            ready_at_ms: Some(cx.now_ms() + grow_ms),
            ..TileState::default()
        };
        self.set_tile(cx, tile_id, TileType::Crop, state);
        self.grow(cx, tile_id);
        Ok(Reply::NONE)
    }

    pub(super) fn water(&mut self, cx: &mut Cx<X>, tile_id: &str) -> Outcome {
        let tile = self.tile(tile_id)?;
        let Crop { planted_at_ms, ready_at_ms, .. } = tile.crop()?;
        if tile.state.watered.is_some() || ready_at_ms <= cx.now_ms() {
            return Err(Reject::precondition("that crop needs no more water"));
        }
        let bonus_ms = (ready_at_ms - planted_at_ms) * self.catalog.house.water_bonus_percent / 100;
        let ready_at_ms = Some(ready_at_ms - bonus_ms);
        let (cell, state) = (
            tile.cell(),
            TileState { watered: Some(true), ready_at_ms, ..TileState::clone(&tile.state) },
        );
        self.set_tile(cx, tile_id, TileType::Crop, state);
        self.grow(cx, tile_id);
        self.show_effect(cx, EffectType::Sparkle, cell);
        Ok(Reply::NONE)
    }

    pub(super) fn harvest(&mut self, cx: &mut Cx<X>, tile_id: &str) -> Outcome {
        let tile = self.tile(tile_id)?;
        let (cell, crop) = (tile.cell(), tile.crop()?);
        if cx.now_ms() < crop.ready_at_ms {
            return Err(Reject::precondition("that crop is not ripe yet"));
        }
        let reward = self.catalog.seeds.get(crop.seed_id.as_str()).map(|seed| seed.reward);
        match reward {
            Some(reward) => self.earn(cx, reward)?,
            // The catalog has dropped this crop, so the owner gets the seed back.
            None => self.stock(cx, &crop.seed_id, 1)?,
        }
        self.set_tile(cx, tile_id, TileType::Empty, TileState::default());
        cx.cancel_timer(Timer(Due::CropGrows(tile_id.into())));
        self.show_effect(cx, EffectType::HarvestPop, cell);
        self.show_effect(cx, EffectType::CoinBurst, cell);
        let reward: Money = reward.unwrap_or_default();
        Ok(Reply::new(json!({ "item_id": crop.seed_id, "reward": reward })))
    }

    /// Sets a crop's stage from the clock, and a timer for its next stage.
    pub(super) fn grow(&mut self, cx: &mut Cx<X>, tile_id: &str) {
        let Some(tile) = self.tiles.get_mut(tile_id) else { return };
        let Ok(Crop { planted_at_ms, ready_at_ms, .. }) = tile.crop() else { return };
        let stages = self.catalog.house.growth_stages;
        let reached_at_ms = |stage: u8| {
            planted_at_ms + (ready_at_ms - planted_at_ms) * u64::from(stage) / u64::from(stages)
        };
        let stage = (1..=stages).rfind(|stage| reached_at_ms(*stage) <= cx.now_ms()).unwrap_or(0);
        if tile.state.growth_stage.replace(stage) != Some(stage) {
            tile.updated_at_ms = cx.now_ms();
        }
        if stage < stages {
            cx.set_timer(Timer(Due::CropGrows(tile_id.into())), reached_at_ms(stage + 1));
        }
    }
}
