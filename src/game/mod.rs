//! All that a game's author reads: the trait to implement, and what its rules are handed.

mod context;
mod door;
mod grant;
mod kind;
mod newcomer;
mod password;
mod permit;
mod player;
mod question;
mod reply;
mod setup;
mod step;
mod terms;

pub(crate) use door::Door;
pub use grant::Grant;
pub use kind::{Context, RoomKind, Setup, StoredEntity, UpgradeError};
pub use newcomer::Newcomer;
pub use password::{Password, PasswordHash};
pub use permit::Permit;
pub(crate) use permit::Storage;
pub(crate) use player::Profile;
pub use player::{Actor, ConnectionState, Player, Role};
pub use question::Question;
pub use reply::Reply;
pub(crate) use step::{Effects, JournalLine, Step, Urgency};
pub use terms::Tick;
pub(crate) use terms::{Lifetime, MAX_CAPACITY, Terms};
