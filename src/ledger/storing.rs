//! Lets a field tell being written for the store from being written for anyone else.

use std::cell::Cell;

use serde::Serialize;

thread_local! {
    static IS_STORING: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn is_storing() -> bool {
    IS_STORING.get()
}

/// An entity as the store keeps it.
pub(super) fn stored_json(entity: &impl Serialize) -> String {
    IS_STORING.set(true);
    let json = serde_json::to_string(entity);
    IS_STORING.set(false);
    json.expect("records have only text keys")
}
