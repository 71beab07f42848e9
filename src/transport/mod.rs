//! The ports. Transports parse, call `api` and encode; they hold no rules.

mod admission;
mod app;
mod colyseus;
mod conversation;
pub mod custom;
#[cfg(feature = "grpc")]
mod grpc;
mod http;
mod listener;
mod lobby;
mod native;
mod relay;
mod routes;
#[cfg(feature = "media")]
pub(crate) mod rtmp;
mod upgrade;

pub(crate) use app::App;
use app::AppState;
#[cfg(feature = "grpc")]
pub(crate) use grpc::GrpcPort;
pub(crate) use listener::{Port, serve};
pub(crate) use routes::{operator_routes, player_routes};
