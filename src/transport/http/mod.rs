//! The JSON routes and the pages.

pub(super) mod admin;
mod answers;
pub(super) mod directory;
#[cfg(feature = "files")]
mod download;
#[cfg(feature = "files")]
pub(super) mod files;
#[cfg(feature = "media")]
pub(super) mod live;
#[cfg(feature = "media")]
pub(super) mod media;
pub(super) mod origins;
pub(super) mod pages;
pub(super) mod players;
pub(super) mod removal;
mod request;

pub(super) use answers::{ApiError, ApiResult, no_such_route, wrong_method};
pub(super) use request::{Buffered, RoomId, bearer_token};
