//! A purchase made elsewhere.

use std::collections::BTreeMap;

use serde::Serialize;

/// What `POST /admin/v1/grants` gives to a user.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Grant {
    /// Soft currency.
    pub coins: u64,
    /// Hard currency.
    pub gems: u64,
    /// How many of each item.
    pub items: BTreeMap<String, u64>,
}
