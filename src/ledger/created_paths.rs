//! Notices a collection that a kind makes but forgets to list, which would never be sent or saved.

use std::cell::RefCell;

thread_local! {
    static PATHS: RefCell<Option<Vec<&'static str>>> = const { RefCell::new(None) };
}

/// Returns what `build` does, and the paths of the collections that it made on the way.
pub(crate) fn during<T>(build: impl FnOnce() -> T) -> (T, Vec<&'static str>) {
    PATHS.set(Some(Vec::new()));
    (build(), PATHS.take().unwrap_or_default())
}

pub(super) fn note(path: &'static str) {
    PATHS.with_borrow_mut(|paths| paths.iter_mut().for_each(|paths| paths.push(path)));
}
