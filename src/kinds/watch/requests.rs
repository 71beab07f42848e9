//! The jobs and the question through which a watch room and the media service talk.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::state::Bookmark;
use crate::{Job, Question, Uuid};

/// Longer than a provider may take, so that its own error is the one reported.
const PROVIDER_TIMEOUT_MS: u64 = 10 * 60 * 1000;

/// An entry, with all that it takes to play it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Queued {
    pub(crate) entry_id: String,
    /// `None` if `path` is a URL.
    pub(crate) provider: Option<String>,
    pub(crate) path: String,
    pub(crate) headers: BTreeMap<String, String>,
    pub(crate) added_by: Uuid,
    pub(crate) is_live: bool,
}

/// Asks for an entry on behalf of a viewer, who must not be banned.
#[derive(Serialize, Deserialize)]
pub(crate) struct EntryFor {
    pub(crate) user_id: Uuid,
    /// `None` is the current one.
    pub(crate) entry_id: Option<String>,
    pub(crate) must_be_present: bool,
}

impl Question for EntryFor {
    const NAME: &'static str = "ENTRY_FOR";
    type Answer = Queued;
}

/// Asks for the next videos at a path.
#[derive(Serialize, Deserialize)]
pub(crate) struct Wanted {
    pub(crate) provider: String,
    pub(crate) path: String,
    pub(crate) user_id: Uuid,
    /// `None` starts at the beginning.
    pub(crate) bookmark: Option<Bookmark>,
    pub(crate) limit: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Batch {
    /// `None` if the path is a video itself.
    pub(crate) folder_title: Option<String>,
    pub(crate) videos: Vec<Video>,
    /// The video after these, if there is one.
    pub(crate) next_path: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Video {
    pub(crate) path: String,
    pub(crate) title: String,
    pub(crate) duration_ms: Option<u64>,
}

/// Looks up what a controller wants to queue.
#[derive(Serialize, Deserialize)]
pub(crate) struct LookUp {
    pub(crate) wanted: Wanted,
    pub(super) title: Option<String>,
    pub(super) replaces: bool,
}

impl Job for LookUp {
    const NAME: &'static str = "MEDIA_LOOK_UP";
    const TIMEOUT_MS: u64 = PROVIDER_TIMEOUT_MS;
    /// The refusal is in its stored form, since the controller should get its code.
    type Output = Result<Batch, String>;
}

/// Lists more of a folder whose turn has come.
#[derive(Serialize, Deserialize)]
pub(crate) struct ListMore {
    pub(crate) wanted: Wanted,
    pub(super) entry_id: String,
}

impl Job for ListMore {
    const NAME: &'static str = "MEDIA_LIST_MORE";
    const TIMEOUT_MS: u64 = PROVIDER_TIMEOUT_MS;
    const RETRY_FOR_MS: u64 = 60_000;
    type Output = Batch;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Probe(pub(crate) Queued);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Length {
    Ms(u64),
    Live,
    Unknown,
}

impl Job for Probe {
    const NAME: &'static str = "MEDIA_PROBE";
    const TIMEOUT_MS: u64 = 30_000;
    type Output = Length;
}
