//! Amounts of what a house can hold.

use std::collections::BTreeMap;

crate::record! {
    /// Coins, gems and items. It can be a field of room state, of a message or of an action's args.
    #[derive(Default, Eq)]
    pub struct Goods {
        /// Soft currency.
        #[serde(default)]
        pub coins: u64,
        /// Hard currency.
        #[serde(default)]
        pub gems: u64,
        /// How many of each item, seed and egg, by its ID in the catalog.
        #[serde(default)]
        pub items: BTreeMap<String, u64>,
    }
}

impl Goods {
    /// So many coins.
    pub fn coins(coins: u64) -> Self {
        Self { coins, ..Self::default() }
    }

    /// So many of one item.
    pub fn item(item_id: &str, count: u64) -> Self {
        Self { items: [(item_id.into(), count)].into(), ..Self::default() }
    }

    /// Whether it amounts to nothing.
    pub fn is_empty(&self) -> bool {
        self.items.values().chain([&self.coins, &self.gems]).all(|amount| *amount == 0)
    }
}
