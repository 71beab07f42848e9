//! The messages that clients and rooms exchange, and their encodings.

mod client;
mod codec;
pub(crate) mod colyseus;
mod compact;
mod encoding;
mod form;
mod input;
mod json;
mod merge;
mod reject;
mod server;

pub(crate) use client::{
    ClientMessage, FirstSent, Join, PieceLimits, Refused, Request, Via, options,
};
pub(crate) use encoding::Encoding;
pub(crate) use form::Form;
pub(crate) use input::{excerpt, from_json, typed};
pub(crate) use json::state as state_json;
pub use reject::{Code, Reject};
pub(crate) use server::{Ack, Heartbeat, Notice, Patch, ServerMessage, Welcome};

/// The version of the protocol, as `join` and `welcome` state it.
pub(crate) const VERSION: u64 = 1;

/// The largest integer that every client reads exactly.
pub(crate) const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;
