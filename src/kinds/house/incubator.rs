//! Hatching eggs into pets.

use serde_json::json;

use super::catalog::{Egg, Money};
use super::state::{EffectType, Id, Pet, Tile, TileState, TileType};
use super::{Cx, Extension, House, Outcome};
use crate::{Reject, Reply};

struct Hatch {
    egg_id: Id,
    start_ms: u64,
    ready_at_ms: u64,
}

impl Hatch {
    fn state(self) -> TileState {
        TileState {
            hatch_egg_type: Some(self.egg_id),
            hatch_start_ms: Some(self.start_ms),
            hatch_duration_ms: Some(self.ready_at_ms.saturating_sub(self.start_ms)),
            ready_at_ms: Some(self.ready_at_ms),
            ..TileState::default()
        }
    }
}

impl Tile {
    fn hatch(&self) -> Result<Hatch, Reject> {
        match (&self.state.hatch_egg_type, self.state.hatch_start_ms, self.state.ready_at_ms) {
            (Some(egg_id), Some(start_ms), Some(ready_at_ms)) => {
                Ok(Hatch { egg_id: egg_id.clone(), start_ms, ready_at_ms })
            }
            _ => Err(Reject::precondition("no egg is hatching there")),
        }
    }
}

impl Egg {
    fn draw_species<X: Extension>(&self, cx: &mut Cx<X>) -> &str {
        let mut ticket = cx.random_below(self.pets.values().map(|weight| u64::from(*weight)).sum());
        for (species, weight) in &self.pets {
            match ticket.checked_sub((*weight).into()) {
                Some(rest) => ticket = rest,
                None => return species,
            }
        }
        unreachable!("the ticket is below the sum of the weights")
    }
}

impl<X: Extension> House<X> {
    fn egg(&self, egg_id: &str) -> Result<&Egg, Reject> {
        self.catalog
            .eggs
            .get(egg_id)
            .ok_or_else(|| Reject::precondition("the catalog has no such egg"))
    }

    pub(super) fn start_hatch(&mut self, cx: &mut Cx<X>, tile_id: &str, egg_id: Id) -> Outcome {
        let tile = self.tile(tile_id)?;
        if tile.entity_type != TileType::Incubator || tile.hatch().is_ok() {
            return Err(Reject::precondition("that tile is not an empty incubator"));
        }
        let (start_ms, hatch_ms) = (cx.now_ms(), self.egg(&egg_id)?.hatch_ms);
        self.take_one(cx, &egg_id)?;
        let hatch = Hatch { egg_id, start_ms, ready_at_ms: start_ms + hatch_ms };
        self.set_tile(cx, tile_id, TileType::Incubator, hatch.state());
        Ok(Reply::NONE)
    }

    pub(super) fn speed_up_hatch(&mut self, cx: &mut Cx<X>, tile_id: &str) -> Outcome {
        cx.require_persistence()?;
        let hatch = self.tile(tile_id)?.hatch()?;
        if hatch.ready_at_ms <= cx.now_ms() {
            return Err(Reject::precondition("that egg is ready already"));
        }
        let gems = self.egg(&hatch.egg_id)?.speedup_gems;
        self.pay(cx, Money { coins: 0, gems })?;
        let hatch = Hatch { ready_at_ms: cx.now_ms(), ..hatch };
        self.set_tile(cx, tile_id, TileType::Incubator, hatch.state());
        Ok(Reply::NONE)
    }

    pub(super) fn claim_hatch(&mut self, cx: &mut Cx<X>, tile_id: &str) -> Outcome {
        let tile = self.tile(tile_id)?;
        let (cell, Hatch { egg_id, ready_at_ms, .. }) = (tile.cell(), tile.hatch()?);
        if cx.now_ms() < ready_at_ms {
            return Err(Reject::precondition("that egg is not ready yet"));
        }
        if self.pets.len() >= self.max_items {
            return Err(Reject::precondition(format!("a house holds {} pets", self.max_items)));
        }
        self.set_tile(cx, tile_id, TileType::Incubator, TileState::default());
        let Some(egg) = self.catalog.eggs.get(egg_id.as_str()) else {
            // The catalog has dropped this egg, so the owner gets it back.
            self.stock(cx, &egg_id, 1)?;
            return Ok(Reply::NONE);
        };
        let (pet_id, species) = (cx.new_id(), egg.draw_species(cx));
        let reply = Reply::new(json!({ "pet_id": pet_id, "species": species }));
        let pet = Pet {
            pet_id: pet_id.as_str().into(),
            species: species.into(),
            egg_type: egg_id,
            hatched_at_ms: cx.now_ms(),
        };
        self.pets.insert(&pet_id, pet);
        self.show_effect(cx, EffectType::Sparkle, cell);
        Ok(reply)
    }
}
