//! The questions through which servers tell a watch room of its live streams, and their answers.

use serde::{Deserialize, Serialize};

use crate::{Question, Uuid};

/// The provider of entries that someone publishes to.
pub(crate) const LIVE: &str = "live";
/// The provider of entries that are pulled from an outside source.
pub(crate) const LIVE_PROXY: &str = "live_proxy";

/// Queues an entry that whoever has the key may publish to. The answer is its ID.
#[derive(Serialize, Deserialize)]
pub(crate) struct OpenLive {
    pub(crate) user_id: Uuid,
    pub(crate) title: String,
    pub(crate) key_hash: String,
}

impl Question for OpenLive {
    const NAME: &'static str = "LIVE_OPEN";
    type Answer = String;
}

/// Replaces the key of an entry, by default the current one. The answer is its ID.
#[derive(Serialize, Deserialize)]
pub(crate) struct RenewKey {
    pub(crate) user_id: Uuid,
    pub(crate) entry_id: Option<String>,
    pub(crate) key_hash: String,
}

impl Question for RenewKey {
    const NAME: &'static str = "LIVE_RENEW_KEY";
    type Answer = String;
}

/// A publisher has reached the server at this address.
#[derive(Serialize, Deserialize)]
pub(crate) struct Publish {
    pub(crate) entry_id: String,
    pub(crate) key_hash: String,
    pub(crate) server: String,
}

impl Question for Publish {
    const NAME: &'static str = "LIVE_PUBLISH";
    type Answer = Turn;
}

/// One server's right to take a stream in, which ends when the next is given.
#[derive(Serialize, Deserialize)]
pub(crate) struct Turn {
    pub(crate) number: u64,
    /// The turn before. A server that had it goes on with its playlist.
    pub(crate) follows: Option<u64>,
    /// Where any other server begins.
    pub(crate) position: Position,
    pub(crate) added_by: Uuid,
}

/// A segment's numbers in HLS, which must never go down.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) sequence: u64,
    pub(crate) discontinuity: u64,
}

/// Comes every second from each server that has the stream or viewers of it.
#[derive(Serialize, Deserialize)]
pub(crate) struct CheckIn {
    pub(crate) entry_id: String,
    pub(crate) server: String,
    pub(crate) viewers: u32,
    /// From the server whose turn it is.
    pub(crate) report: Option<SignalReport>,
    pub(crate) offers_to_pull: bool,
}

impl Question for CheckIn {
    const NAME: &'static str = "LIVE_CHECK_IN";
    type Answer = Whereabouts;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SignalReport {
    pub(crate) turn: u64,
    pub(crate) next: Position,
    /// How long this turn has had nothing to play.
    pub(crate) missing_ms: u64,
    pub(crate) signal: Signal,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Whereabouts {
    pub(crate) latest_turn: u64,
    /// The address of the server that had the stream last.
    pub(crate) origin: Option<String>,
    /// For a server whose offer to pull is taken up.
    pub(crate) turn: Option<Turn>,
}

/// Asks about a stream on behalf of a viewer.
#[derive(Serialize, Deserialize)]
pub(crate) struct InfoFor {
    pub(crate) user_id: Uuid,
    pub(crate) entry_id: Option<String>,
}

impl Question for InfoFor {
    const NAME: &'static str = "LIVE_INFO_FOR";
    type Answer = StreamInfo;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StreamInfo {
    pub(super) entry_id: String,
    pub(super) provider: String,
    pub(super) viewers: u32,
    #[serde(flatten)]
    pub(super) signal: Signal,
}

/// What is arriving.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Signal {
    pub(crate) status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) problem: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) video: Option<VideoInfo>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) audio: Option<AudioInfo>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) bits_per_second: Option<u64>,
}

/// `docs/live.md` explains these.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    #[default]
    Waiting,
    Idle,
    Starting,
    Live,
    Stalled,
    Away,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct VideoInfo {
    pub(crate) codec: String,
    pub(crate) width: Option<u32>,
    pub(crate) height: Option<u32>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct AudioInfo {
    pub(crate) codec: String,
    pub(crate) sample_rate: u32,
    pub(crate) channels: u32,
}
