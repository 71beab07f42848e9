//! Shows that a simulation did something.

use std::collections::BTreeMap;

/// How often each thing worth testing happened.
#[derive(Default)]
pub(super) struct Coverage(pub(super) BTreeMap<&'static str, u64>);

impl Coverage {
    pub(super) fn note(&mut self, what: &'static str) {
        *self.0.entry(what).or_default() += 1;
    }
}
