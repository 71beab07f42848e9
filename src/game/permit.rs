//! The lines of a kind's policy table.

use super::Actor;

/// How soon an action's effect must reach the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Storage {
    Never,
    Debounced,
    Critical,
}

/// One action of the kind `K`: its name, who may send it, and how it is stored.
///
/// An action stores nothing unless it is marked [`debounced`](Self::debounced) or
/// [`critical`](Self::critical). If it then changes a stored collection, the room stops.
pub struct Permit<K> {
    pub(crate) action: &'static str,
    pub(crate) allows: fn(&K, &Actor) -> bool,
    pub(crate) storage: Storage,
    pub(crate) number: Option<u16>,
    pub(crate) is_for_owner: bool,
}

impl<K> Permit<K> {
    /// Every player may send `action`.
    pub const fn anyone(action: &'static str) -> Self {
        Self::when(action, |_, _| true)
    }

    /// Only the room's owner may send `action`.
    pub const fn owner(action: &'static str) -> Self {
        Self { is_for_owner: true, ..Self::when(action, |_, actor| actor.is_owner) }
    }

    /// `allows` decides who may send `action`.
    pub const fn when(action: &'static str, allows: fn(&K, &Actor) -> bool) -> Self {
        Self { action, allows, storage: Storage::Never, number: None, is_for_owner: false }
    }

    /// A Colyseus client may give this number as the message's type, in place of the name.
    #[must_use]
    pub const fn numbered(mut self, number: u16) -> Self {
        self.number = Some(number);
        self
    }

    /// The action is acknowledged at once and saved with the next checkpoint.
    #[must_use]
    pub const fn debounced(mut self) -> Self {
        self.storage = Storage::Debounced;
        self
    }

    /// The action is saved at once, and its acknowledgement waits for the commit.
    #[must_use]
    pub const fn critical(mut self) -> Self {
        self.storage = Storage::Critical;
        self
    }
}
