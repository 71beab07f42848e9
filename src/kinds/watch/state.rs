//! The entities of a watch room, as clients see them and the store keeps them.

use std::collections::BTreeMap;

use crate::{PasswordHash, Uuid, choice, record};

choice! {
    #[derive(Default)]
    pub(super) enum Phase {
        #[default]
        Idle = "idle",
        Starting = "starting",
        Playing = "playing",
        Paused = "paused",
    }

    pub(super) enum EntryStatus { Current = "current", Queued = "queued" }

    #[derive(Default)]
    pub(crate) enum ControlMode { OwnerOnly = "owner_only", #[default] Operators = "operators", Any = "any" }

    #[derive(Default)]
    pub(crate) enum AdSyncMode { Off = "off", #[default] PauseAll = "pause_all" }
}

record! {
    #[derive(Default)]
    pub(crate) struct Viewer {
        /// Whether this session can play the current entry.
        pub(super) ready: bool,
    }

    pub(super) struct Entry {
        pub(super) entry_id: String,
        pub(super) url: String,
        pub(super) title: String,
        pub(super) thumbnail_url: Option<String>,
        pub(super) duration_ms: Option<u64>,
        /// Orders the queued entries. There may be gaps.
        pub(super) position: u64,
        pub(super) status: EntryStatus,
        pub(super) added_by: Uuid,
        /// With one of these, `url` is empty.
        pub(super) provider: Option<String>,
        /// Present only if it stands for the rest of a folder.
        pub(super) folder: Option<bool>,
        /// Present only if it has no end, and no clock to seek.
        pub(super) live: Option<bool>,
    }

    /// What viewers must not see of an entry.
    #[derive(Default)]
    pub(super) struct Origin {
        pub(super) path: Option<String>,
        pub(super) headers: BTreeMap<String, String>,
        pub(super) bookmark: Option<Bookmark>,
        pub(super) broadcast: Option<Broadcast>,
    }

    /// What must last of a live stream.
    #[derive(Default)]
    pub(super) struct Broadcast {
        /// Of the key that may publish, and who was given it.
        pub(super) key_hash: Option<String>,
        pub(super) key_holder: Option<Uuid>,
        /// The number of the latest turn at taking it in.
        pub(super) turns: u64,
        pub(super) first_turn_ms: Option<u64>,
        pub(super) has_played: bool,
    }

    /// How far a folder has been queued. Videos may be removed meanwhile, so each field is the
    /// fallback for the one before.
    #[derive(Default)]
    pub(crate) struct Bookmark {
        pub(crate) last_path: Option<String>,
        pub(crate) next_path: String,
        pub(crate) taken: u32,
    }

    #[derive(Default)]
    pub(super) struct Control {
        pub(super) control_mode: ControlMode,
        pub(super) ad_sync_mode: AdSyncMode,
        pub(super) controller_id: Option<Uuid>,
        /// Present only while on, as is the next.
        pub(super) pass_control: Option<bool>,
        pub(super) pause_when_empty: Option<bool>,
    }

    /// The virtual clock. The position is derived from it, and never ticked.
    #[derive(Default)]
    pub(super) struct Playback {
        pub(super) state: Phase,
        pub(super) entry_id: Option<String>,
        pub(super) duration_ms: Option<u64>,
        /// When the position would have been 0. Present only while playing.
        pub(super) playing_since_ms: Option<u64>,
        /// Present only while paused or starting.
        pub(super) paused_progress_ms: Option<u64>,
        /// Present only while an ad, and no person, is what keeps it paused.
        pub(super) paused_for_ad: Option<bool>,
        pub(super) updated_at_ms: Option<u64>,
 pub(super) live: Option<bool>,
    }

    /// What the room was created with.
    #[derive(Default)]
    pub(super) struct Profile {
        pub(super) name: Option<String>,
        pub(super) topic: Option<String>,
        pub(super) password: Option<PasswordHash>,
    }

    /// The same, as viewers see it.
    #[derive(Default)]
    pub(super) struct About {
        pub(super) name: Option<String>,
        pub(super) topic: Option<String>,
        pub(super) has_password: bool,
    }

    /// One session can get no further with the current entry.
    pub(super) struct Report {
        /// `None` if it played to the end.
        pub(super) failure: Option<String>,
    }

    pub(super) struct Member {
        pub(super) user_id: Uuid,
    }

    #[derive(Default)]
    pub(super) struct Ads {
        pub(super) ad_break: bool,
    }

    pub(super) struct AdReport {
        pub(super) user_id: Uuid,
        /// What the user last reported, and since when they have been saying so.
        pub(super) active: bool,
        pub(super) since_ms: u64,
        pub(super) last_active_ms: u64,
        /// Whether the user is in an ad, after debouncing.
        pub(super) counted: bool,
    }
}
