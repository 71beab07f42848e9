//! An authoritative game room server, and a library for your own kinds of room.

// Lets the exported macros name this crate from inside it too.
extern crate self as houseroom;

mod cli;
mod kinds;
mod ledger;
mod protocol;
mod room;
mod runtime;
mod server;
mod settings;
mod store;
mod transport;

pub use ledger::{Collections, Field, Record, Single, Table};
pub use protocol::{Code, Reject};
pub use room::{
    Actor, ConnectionState, Context, Grant, Permit, Player, Reply, Role, RoomKind, SessionId,
    StoredEntity, UpgradeError,
};
pub use server::Server;
pub use uuid::Uuid;

/// For the exported macros alone; it may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use serde;

    pub use crate::ledger::{Shape, Value};
}
