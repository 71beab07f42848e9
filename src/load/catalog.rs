//! As much of the server's catalog as the players need.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

#[derive(Deserialize)]
pub(super) struct Catalog {
    house: Size,
    items: BTreeMap<String, Value>,
}

#[derive(Deserialize)]
struct Size {
    width: i32,
    height: i32,
}

impl Catalog {
    /// The cheapest item that takes one cell and costs no gems.
    pub(super) fn plain_item(&self) -> &str {
        let plain = self
            .items
            .iter()
            .filter(|(_, it)| it["collision_mask"] == "#" && it["price"]["gems"].is_null());
        plain.min_by_key(|(_, item)| item["price"]["coins"].as_u64()).map_or("", |(id, _)| id)
    }

    /// The square that avatars walk around, starting one step from where they come in.
    pub(super) fn circuit(&self) -> [(i32, i32); 4] {
        let (x, y) = ((self.house.width - 1) / 2, (self.house.height - 1) / 2);
        [(x + 1, y), (x + 1, y + 1), (x, y + 1), (x, y)]
    }

    /// Row by row from 0,1, leaving the circuit free.
    pub(super) fn cells(&self) -> impl Iterator<Item = (i32, i32)> {
        let cells = (1..self.house.height).flat_map(|y| (0..self.house.width).map(move |x| (x, y)));
        cells.filter(|cell| !self.circuit().contains(cell))
    }
}
