//! Placing, moving and removing items.

use serde_json::json;

use super::footprint::Footprint;
use super::grid::{Grid, Ground};
use super::state::{Cell, Id, PlacedItem};
use super::{Cx, Extension, House, Outcome};
use crate::{Reject, Reply};

impl PlacedItem {
    fn cells(&self) -> impl Iterator<Item = (Cell, bool)> {
        Footprint(&self.collision_mask).cells(self.cell(), self.rotation)
    }

    pub(super) fn occupy(&self, grid: &mut Grid) {
        for (cell, solid) in self.cells() {
            grid.set(cell, if solid { Ground::Solid } else { Ground::Covered });
        }
    }

    fn vacate(&self, grid: &mut Grid) {
        self.cells().for_each(|(cell, _)| grid.set(cell, Ground::Floor));
    }

    fn check_fits(&self, grid: &Grid) -> Result<(), Reject> {
        if ![0, 90, 180, 270].contains(&self.rotation) {
            return Err(Reject::bad_request("`rotation` must be 0, 90, 180 or 270"));
        }
        self.cells().try_for_each(|(cell @ Cell { x, y }, _)| match grid.get(cell) {
            Some(Ground::Floor) => Ok(()),
            Some(_) => Err(Reject::precondition(format!("the cell {x},{y} is taken"))),
            None => Err(Reject::precondition(format!("the cell {x},{y} is outside the house"))),
        })
    }
}

impl<X: Extension> House<X> {
    pub(super) fn item(&self, item_instance_id: &str) -> Result<&PlacedItem, Reject> {
        self.items
            .get(item_instance_id)
            .ok_or_else(|| Reject::precondition("there is no such item"))
    }

    pub(super) fn place_item(
        &mut self,
        cx: &mut Cx<X>,
        item_id: Id,
        at: Cell,
        rotation: u16,
    ) -> Outcome {
        let entry = self.catalog.items.get(item_id.as_str());
        let entry =
            entry.ok_or_else(|| Reject::precondition("the catalog has no such item to place"))?;
        if self.items.len() >= self.max_items {
            return Err(Reject::precondition(format!("a house holds {} items", self.max_items)));
        }
        let item_instance_id = cx.new_id();
        let item = PlacedItem {
            item_instance_id: item_instance_id.as_str().into(),
            owner_user_id: cx.owner_id(),
            item_id,
            category: entry.category,
            grid_x: at.x,
            grid_y: at.y,
            rotation,
            collision_mask: entry.collision_mask.as_str().into(),
            placed_at_ms: cx.now_ms(),
            updated_at_ms: cx.now_ms(),
        };
        item.check_fits(&self.grid)?;
        self.take_one(cx, &item.item_id)?;
        item.occupy(&mut self.grid);
        self.items.insert(&item_instance_id, item);
        Ok(Reply::new(json!({ "item_instance_id": item_instance_id })))
    }

    pub(super) fn move_item(&mut self, cx: &Cx<X>, id: &str, to: Cell, rotation: u16) -> Outcome {
        let item = self.item(id)?.clone();
        let updated_at_ms = cx.now_ms();
        let moved =
            PlacedItem { grid_x: to.x, grid_y: to.y, rotation, updated_at_ms, ..item.clone() };
        // An item may move onto cells that it covers now.
        item.vacate(&mut self.grid);
        moved.check_fits(&self.grid).inspect_err(|_| item.occupy(&mut self.grid))?;
        moved.occupy(&mut self.grid);
        self.items.insert(id, moved);
        Ok(Reply::NONE)
    }

    pub(super) fn remove_item(&mut self, cx: &mut Cx<X>, id: &str) -> Outcome {
        let item = self.item(id)?.clone();
        self.stock(cx, &item.item_id, 1)?;
        item.vacate(&mut self.grid);
        self.items.remove(id);
        Ok(Reply::NONE)
    }
}
