//! All that a game's author reads: the trait to implement, and what its rules are handed.

mod context;
mod grant;
mod kind;
mod permit;
mod player;
mod reply;
mod step;

pub use grant::Grant;
pub use kind::{Context, RoomKind, StoredEntity, UpgradeError};
pub use permit::Permit;
pub(crate) use permit::Storage;
pub(crate) use player::Profile;
pub use player::{Actor, ConnectionState, Player, Role};
pub use reply::Reply;
pub(crate) use step::{Effects, JournalLine, Step, Urgency};
