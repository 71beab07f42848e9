//! RTMP, without I/O.

mod chunks;
mod client;
mod link;
mod server;
#[cfg(test)]
mod tests;

#[cfg(any(test, feature = "internals"))]
pub(super) use chunks::write as write_chunks;
pub(super) use client::ClientSession;
pub(crate) use server::ServerSession;
