//! The built-in kinds of room. They use only what the crate exports.

mod chat;
pub mod house;
pub(crate) mod watch;
