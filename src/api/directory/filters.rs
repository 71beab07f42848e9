//! The values by which rooms are filed and found.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use uuid::Uuid;

use crate::protocol::{Reject, excerpt};
use crate::room::Blueprint;
use crate::store::Filing;

/// Stored keys are made with it, so it must never change.
const KEY_NAMESPACE: Uuid = uuid::uuid!("3c9e5a17-0b6d-4f82-9d41-e7a2c85b60f3");

/// A number or a boolean counts as its text, since a query string has nothing else.
#[derive(Clone)]
pub(crate) struct Filters {
    kind: &'static str,
    values: BTreeMap<&'static str, String>,
    /// Those who give a password meet only each other.
    pub(super) has_password: bool,
}

impl Filters {
    pub(crate) fn in_options(kind: &Blueprint, options: &Value) -> Result<Self, Reject> {
        let mut values = BTreeMap::new();
        for &name in kind.matching.filters {
            let text = match &options[name] {
                Value::Null => continue,
                Value::String(text) => text.clone(),
                plain @ (Value::Number(_) | Value::Bool(_)) => plain.to_string(),
                _ => {
                    return Err(Reject::bad_request(format!(
                        "`{name}` must be text, a number or a boolean"
                    )));
                }
            };
            // A form sends its empty fields too.
            values.extend((!text.is_empty()).then_some((name, text)));
        }
        let has_password = !(options["password"].is_null() || options["password"] == "");
        Ok(Self { kind: kind.name, values, has_password })
    }

    /// Like [`in_options`](Self::in_options), but every one must be a filter.
    pub(super) fn exactly(
        kind: &Blueprint,
        given: &serde_json::Map<String, Value>,
    ) -> Result<Self, Reject> {
        let known = kind.matching.filters;
        let Some(stray) = given.keys().find(|name| !known.contains(&name.as_str())) else {
            return Self::in_options(kind, &given.clone().into());
        };
        let (stray, known) =
            (excerpt(stray, 64), if known.is_empty() { "none".into() } else { known.join(", ") });
        Err(Reject::bad_request(format!(
            "`{stray}` is not a filter of `{}`; it has: {known}",
            kind.name
        )))
    }

    /// Finds the rooms that have all of these values.
    pub(super) fn key(&self) -> Uuid {
        self.key_of_subset(u32::MAX)
    }

    fn key_of_subset(&self, mask: u32) -> Uuid {
        let chosen = self.values.iter().enumerate().filter(|(place, _)| mask >> place & 1 == 1);
        let chosen = Vec::from_iter(chosen.map(|(_, pair)| pair));
        Uuid::new_v5(&KEY_NAMESPACE, json!([self.kind, chosen]).to_string().as_bytes())
    }

    pub(crate) fn filing(&self) -> Filing {
        let keys = (0..1 << self.values.len()).map(|mask| self.key_of_subset(mask)).collect();
        Filing { keys, has_password: self.has_password, unless_found: None }
    }
}
