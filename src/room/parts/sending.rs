//! When patches, heartbeats and what must follow them go out.

use super::{Links, Recipient, State};
use crate::ledger::Viewer;
use crate::protocol::{Heartbeat, Notice, Patch, ServerMessage};
use crate::room::clock::Rate;
use crate::room::{ConnectionId, RoomConfig};

/// Past this many held notices, the patch they wait for goes out early.
const MAX_HELD: usize = 256;

pub(crate) struct Sending {
    /// The revision that every connected client has been sent.
    sent_revision: u64,
    quiet_until_ms: u64,
    last_heartbeat_ms: u64,
    held: Vec<(Recipient, Notice)>,
    /// The revision at which the room last freed its spare memory.
    shrunk_revision: Option<u64>,
}

impl Sending {
    pub(crate) fn new(sent_revision: u64) -> Self {
        Self {
            sent_revision,
            quiet_until_ms: 0,
            last_heartbeat_ms: 0,
            held: Vec::new(),
            shrunk_revision: None,
        }
    }

    pub(crate) fn sent_revision(&self) -> u64 {
        self.sent_revision
    }

    /// Keeps a notice until the next patch. Returns whether that should now go out.
    pub(crate) fn hold(&mut self, recipient: Recipient, notice: Notice) -> bool {
        self.held.push((recipient, notice));
        self.held.len() >= MAX_HELD
    }

    pub(crate) fn holds_anything(&self) -> bool {
        !self.held.is_empty()
    }

    /// Its ID may be given to another socket before the next flush.
    pub(crate) fn forget(&mut self, connection: ConnectionId) {
        self.held.retain(|(to, _)| !matches!(to, Recipient::Connection(it) if *it == connection));
    }

    /// Until then, a new change waits for others to share a patch with.
    pub(crate) fn quiet_until_ms(&self) -> u64 {
        self.quiet_until_ms
    }

    pub(crate) fn begin_merging(&mut self, now_ms: u64, config: &RoomConfig) {
        // Rounding down to a common beat lets many rooms flush on one wake-up of their thread.
        let beat_ms = (config.flush_interval_ms / 5).max(1);
        self.quiet_until_ms = match config.patch_rate.map(Rate) {
            Some(rate) => rate.end_ms(rate.slot_at(now_ms)),
            None => (now_ms + config.flush_interval_ms) / beat_ms * beat_ms,
        };
    }

    pub(crate) fn next_ms(&self, revision: u64, links: &Links, config: &RoomConfig) -> Option<u64> {
        let patch = (self.sent_revision < revision).then_some(self.quiet_until_ms);
        let heartbeat =
            links.has_audience().then_some(self.last_heartbeat_ms + config.heartbeat_interval_ms);
        patch.into_iter().chain(heartbeat).min()
    }

    /// A heartbeat that is nearly due rides along with a patch, which saves a system call.
    pub(crate) fn is_heartbeat_near(&self, now_ms: u64, config: &RoomConfig) -> bool {
        let interval_ms = config.heartbeat_interval_ms;
        now_ms >= self.last_heartbeat_ms + interval_ms - interval_ms / 8
    }

    pub(crate) fn restart_heartbeats(&mut self, now_ms: u64) {
        self.last_heartbeat_ms = now_ms;
    }

    pub(crate) fn send_heartbeat(&mut self, links: &mut Links, now_ms: u64, persisted: u64) {
        self.restart_heartbeats(now_ms);
        let heartbeat = Heartbeat {
            server_time_ms: now_ms,
            revision: self.sent_revision,
            last_persisted_revision: persisted,
        };
        links.send(Recipient::Everyone, &ServerMessage::Heartbeat(heartbeat));
    }

    /// Frees spare memory, once, when half a heartbeat's interval has passed without a patch.
    pub(crate) fn shrink_if_idle(&mut self, state: &mut State, config: &RoomConfig) {
        let is_idle = self.quiet_until_ms + config.heartbeat_interval_ms / 2 <= state.now_ms();
        if is_idle && self.shrunk_revision.replace(state.revision()) != Some(state.revision()) {
            state.visible().1.shrink();
        }
    }

    /// Brings every client to the current revision.
    pub(crate) fn flush(&mut self, state: &mut State, links: &mut Links, config: &RoomConfig) {
        let (from, to, now_ms) = (self.sent_revision, state.revision(), state.now_ms());
        if from == to {
            return;
        }
        let (schema, mut collections) = state.visible();
        let changes = &collections.unsent(from);
        links.send_patch(Patch { schema, viewer: Viewer::Public, from, to, changes });
        collections.mark_sent(config.history_bytes);
        self.sent_revision = to;
        self.begin_merging(now_ms, config);
        for (recipient, notice) in std::mem::take(&mut self.held) {
            links.send(recipient, &ServerMessage::Notice(&notice));
        }
    }
}
