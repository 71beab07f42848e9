//! What an accepted action answers.

use serde::Serialize;
use serde_json::Value;

/// The `result` of an accepted action. A repeat of the action gets the same one.
#[derive(Clone, Debug, PartialEq)]
pub struct Reply(pub(crate) Option<Value>);

impl Reply {
    /// An acknowledgement without a `result`.
    pub const NONE: Self = Self(None);

    /// An acknowledgement with this `result`.
    ///
    /// # Panics
    /// If `result` cannot be written as JSON.
    pub fn new(result: impl Serialize) -> Self {
        Self(Some(serde_json::to_value(result).expect("a reply must be valid JSON")))
    }
}
