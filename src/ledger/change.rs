//! What the ledger hands to encoders and to the store.

use uuid::Uuid;

use super::{Elements, Field, Key};

/// Who may see an entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Audience {
    Everyone,
    Owner,
    User(Uuid),
    Nobody,
}

/// Whom a patch or snapshot is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Viewer {
    /// Any player, as long as nothing private is involved.
    Public,
    Player {
        user_id: Uuid,
        is_owner: bool,
    },
    Operator,
}

impl Viewer {
    pub(crate) fn sees(self, audience: Audience) -> bool {
        match (self, audience) {
            (Viewer::Operator, _) | (_, Audience::Everyone) => true,
            (Viewer::Player { is_owner, .. }, Audience::Owner) => is_owner,
            (Viewer::Player { user_id, .. }, Audience::User(holder)) => user_id == holder,
            _ => false,
        }
    }
}

/// What happened to one entity. Lists of these are ordered by collection, removals first.
pub(crate) struct Change<'a> {
    pub(crate) collection: usize,
    /// Small, and used again after a removal.
    pub(crate) slot: u32,
    /// Counts the collection's insertions since the room was loaded, so it is not used again
    /// before 2³² more.
    pub(crate) serial: u32,
    pub(crate) key: &'a str,
    pub(crate) audience: Audience,
    pub(crate) edit: Edit<'a>,
    /// Only if the entity has lists or maps that are patched by element.
    pub(crate) elements: Option<Box<Elements<'a>>>,
}

#[derive(Clone, Copy)]
pub(crate) enum Edit<'a> {
    Insert(&'a dyn Field),
    /// `mask` has one bit per leaf, the first leaf in the highest.
    Update {
        entity: &'a dyn Field,
        mask: u64,
    },
    /// `successor` is the audience of a newer entity under the same key.
    Remove {
        successor: Option<Audience>,
    },
}

/// One entity as the store keeps it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    pub(crate) collection: Key,
    pub(crate) key: Key,
    pub(crate) revision: u64,
    /// JSON; `None` deletes the row.
    pub(crate) state: Option<String>,
}
