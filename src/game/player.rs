//! Who is in a room.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::ledger::{Field, Outline, Outlined, Record, SessionId, Shape, Value, Viewer};

/// The authenticated sender of an action. Nothing in it comes from the action's arguments.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Actor {
    /// The subject of the client's token.
    pub user_id: Uuid,
    /// The key of the sender in `players.by_session_id`.
    pub session_id: SessionId,
    /// Whether this user owns the room.
    pub is_owner: bool,
}

impl Actor {
    pub(crate) fn viewer(&self) -> Viewer {
        Viewer::Player { user_id: self.user_id, is_owner: self.is_owner }
    }
}

crate::choice! {
    /// A player's relation to the room.
    pub enum Role {
        /// The room is theirs.
        Owner = "owner",
        /// Anyone else.
        Guest = "guest",
    }

    /// How a session's connection is doing.
    pub enum ConnectionState {
        /// The socket is open.
        Connected = "connected",
        /// The socket dropped, and the player's place is held.
        Reconnecting = "reconnecting",
        /// The player did not come back in time, and will soon be removed.
        Disconnected = "disconnected",
    }
}

crate::record! {
    /// What every kind of room says about a player.
    pub(crate) struct Profile {
        pub(crate) user_id: Uuid,
        pub(crate) display_name: String,
        pub(crate) role: Role,
        pub(crate) online: bool,
        pub(crate) connection_state: ConnectionState,
        pub(crate) joined_at_ms: u64,
    }
}

/// An entry of `players.by_session_id`. Clients see the fields of `P` beside the common ones.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Player<P> {
    pub(crate) profile: Profile,
    pub(crate) presence: P,
}

impl<P> Player<P> {
    /// The user behind the session.
    pub fn user_id(&self) -> Uuid {
        self.profile.user_id
    }

    /// The `name` in the user's token.
    pub fn display_name(&self) -> &str {
        &self.profile.display_name
    }

    /// How the session's connection is doing.
    pub fn connection_state(&self) -> ConnectionState {
        self.profile.connection_state
    }

    /// When the session began, in epoch milliseconds.
    pub fn joined_at_ms(&self) -> u64 {
        self.profile.joined_at_ms
    }

    /// What this kind of room keeps per session.
    pub fn presence(&self) -> &P {
        &self.presence
    }
}

impl<P: Record> Record for Player<P> {}

impl<Used, P: Record> Outlined<Used> for Player<P> {
    const OUTLINE: Outline = P::OUTLINE.as_record();
}

impl<P: Record> Field for Player<P> {
    fn shape() -> Shape {
        let fields = [Profile::shape(), P::shape()].into_iter().flat_map(|shape| match shape {
            Shape::Record(fields) => fields,
            _ => unreachable!("both halves are records"),
        });
        Shape::Record(fields.collect())
    }

    fn value(&self) -> Value<'_> {
        let halves = [self.profile.value(), self.presence.value()];
        let fields = halves.into_iter().flat_map(|value| match value {
            Value::Record(fields) => fields,
            _ => unreachable!("both halves are records"),
        });
        Value::Record(fields.collect())
    }

    fn leaves<'a>(&'a self, leaves: &mut Vec<Value<'a>>) {
        self.profile.leaves(leaves);
        self.presence.leaves(leaves);
    }

    fn non_finite(&self) -> Option<String> {
        self.presence.non_finite()
    }

    fn diff(&self, other: &Self, mask: &mut u64) {
        self.profile.diff(&other.profile, mask);
        self.presence.diff(&other.presence, mask);
    }
}
