//! Live streams. A feed brings tags into a channel, whose remuxer has them ready for viewers.
//!
//! `rtmp/`, `remux/`, `amf.rs` and `flv.rs` have no I/O and no clock.

mod amf;
mod channel;
mod channels;
mod cursor;
#[cfg(any(test, feature = "internals"))]
pub(crate) mod exercise;
mod fault;
mod feed;
mod flv;
mod key;
mod metrics;
mod pipe;
mod providers;
mod pull;
mod remote;
mod remux;
mod rtmp;
mod viewing;

pub(crate) use channel::{Channel, ChannelId};
pub(crate) use channels::{ChannelGuard, Channels};
pub(crate) use fault::Fault;
pub(crate) use feed::Feed;
pub(crate) use flv::Decoder;
pub(crate) use key::{KeySecret, Keys};
pub(super) use metrics::LiveMetrics;
pub(crate) use pipe::Pipe;
pub(crate) use providers::is_hls;
pub(crate) use remote::{Part, Requests};
pub(crate) use rtmp::ServerSession;
