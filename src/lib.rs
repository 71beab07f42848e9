//! An authoritative game room server, and a library for your own kinds of room.
//!
//! Declare state with [`record!`], keep it in [`Table`]s and [`Single`]s, implement [`RoomKind`],
//! and hand that to a [`Server`]. Sockets, auth, patches, resume, receipts, checkpoints and
//! metrics come with it. [`testing::Harness`] runs the rules on virtual time.
//!
//! ```
//! use houseroom::testing::Harness;
//! use houseroom::{Actor, Collections, Context, Permit, Reject, Reply, RoomKind, Single};
//! use serde_json::json;
//!
//! houseroom::record! {
//!     struct Tally { total: u32 }
//! }
//!
//! struct Counter {
//!     tally: Single<Tally>,
//! }
//!
//! #[derive(serde::Deserialize)]
//! #[serde(rename_all = "SCREAMING_SNAKE_CASE")]
//! enum Action {
//!     Add { amount: u32 },
//! }
//!
//! impl RoomKind for Counter {
//!     const NAME: &'static str = "counter";
//!     const POLICY: &'static [Permit<Self>] = &[Permit::anyone("ADD").critical()];
//!     type Action = Action;
//!     type Presence = ();
//!     type Timer = ();
//!
//!     fn collections(&mut self) -> Collections<'_> {
//!         Collections::new().single(&mut self.tally)
//!     }
//!
//!     fn act(&mut self, _: &mut Context<Self>, _: &Actor, action: Action) -> Result<Reply, Reject> {
//!         let Action::Add { amount } = action;
//!         let total = self.tally.total.checked_add(amount);
//!         self.tally.total = total.ok_or_else(|| Reject::precondition("too much"))?;
//!         Ok(Reply::NONE)
//!     }
//! }
//!
//! let blank = || Counter { tally: Single::new("tally", Tally { total: 0 }).stored() };
//! // To serve it: `houseroom::Server::new().kind(blank).run()`
//! let mut room = Harness::new(blank);
//! let player = room.join_guest();
//! room.act(&player, "ADD", json!({ "amount": 2 }))?;
//!
//! room.crash();
//! let player = room.join_guest();
//! assert_eq!(room.state(&player)["tally"]["total"], 2);
//! # Ok::<(), Reject>(())
//! ```

// Lets the exported macros name this crate from inside it too.
extern crate self as houseroom;

mod api;
mod byte_range;
mod cli;
#[cfg(feature = "files")]
mod files;
mod game;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod kinds;
mod ledger;
mod load;
mod locks;
#[cfg(feature = "media")]
pub mod media;
mod protocol;
mod room;
mod runtime;
mod server;
mod service;
mod settings;
mod signing;
#[cfg(test)]
mod simulator;
mod socket;
mod store;
mod tally;
pub mod testing;
mod transport;

pub use api::{Attempt, Rooms};
pub use game::{
    Actor, Address, ConnectionState, Context, CreateRoom, Grant, Job, JobError, JobErrorKind,
    Message, Newcomer, Password, PasswordHash, Permit, Player, Question, Queue, Reply, Role,
    RoomKind, Sender, Setup, Started, StoredEntity, Tick, UpgradeError,
};
pub use kinds::house;
pub use ledger::{Collections, Field, MapKey, Record, SessionId, Single, Table};
pub use protocol::{Code, Reject};
pub use server::{Running, Server, ServerError};
pub use transport::custom as http;
pub use uuid::Uuid;

/// For the exported macros alone; it may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use compact_str::CompactString;
    pub use serde;

    pub use crate::ledger::{KeyText, Outline, Outlined, Shape, SnakeCase, Value, all_differ};
}

/// Compiles the examples on these pages of the manual.
#[cfg(doctest)]
#[doc = include_str!("../docs/extending.md")]
#[doc = include_str!("../docs/jobs.md")]
#[doc = include_str!("../docs/messages.md")]
#[doc = include_str!("../docs/serving.md")]
mod manual {}
