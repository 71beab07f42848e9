//! The gRPC port. Messages are read and written through the descriptors of `proto/`, and have the
//! fields of their JSON forms, so a request meets the same checks as over HTTP.

mod admin;
mod call;
mod connection;
#[cfg(feature = "files")]
mod files;
mod health;
#[cfg(feature = "media")]
mod media;
mod messages;
mod players;
mod port;
mod reply;
mod services;
mod status;

pub(crate) use port::GrpcPort;
