//! When patches, heartbeats and what must follow them go out.

use bytes::Bytes;
use uuid::Uuid;

use super::{ConnectionId, Output, Room};
use crate::ledger::{Audience, Viewer};
use crate::protocol::{Encoding, Heartbeat, Notice, Patch, ServerMessage};

/// Past this many held notices, the patch they wait for goes out early.
const MAX_HELD: usize = 256;

#[derive(Clone, Copy)]
pub(super) enum Recipient {
    Everyone,
    User(Uuid),
    Connection(ConnectionId),
}

#[derive(Default)]
pub(super) struct Sending {
    /// The revision that every connected client has been sent.
    pub(super) sent_revision: u64,
    quiet_until_ms: u64,
    pub(super) last_heartbeat_ms: u64,
    held: Vec<(Recipient, Notice)>,
}

impl Sending {
    pub(super) fn holds_anything(&self) -> bool {
        !self.held.is_empty()
    }

    /// Its ID may be given to another socket before the next flush.
    pub(super) fn forget(&mut self, connection: ConnectionId) {
        self.held.retain(|(to, _)| !matches!(to, Recipient::Connection(it) if *it == connection));
    }
}

/// The encodings of one message made so far.
#[derive(Default)]
struct Encoded(Vec<(Encoding, Viewer, Bytes)>);

impl Encoded {
    fn get(&mut self, encoding: Encoding, viewer: Viewer, message: &ServerMessage<'_>) -> Bytes {
        if let Some((.., bytes)) = self.0.iter().find(|it| (it.0, it.1) == (encoding, viewer)) {
            return bytes.clone();
        }
        let bytes = encoding.encode(message);
        self.0.push((encoding, viewer, bytes.clone()));
        bytes
    }
}

impl Room {
    pub(super) fn send(&mut self, connection: ConnectionId, message: &ServerMessage<'_>) {
        if let Some(link) = self.sessions.links.get(&connection) {
            self.outputs.push_back(Output::Send(connection, link.encoding.encode(message)));
        }
    }

    /// Sends `notice` once its recipients have the state that it speaks of.
    pub(super) fn send_after_patch(&mut self, recipient: Recipient, notice: Notice) {
        if self.sending.sent_revision == self.revision {
            return self.deliver(recipient, &ServerMessage::Notice(&notice));
        }
        self.sending.held.push((recipient, notice));
        if self.sending.held.len() >= MAX_HELD {
            self.flush();
        }
    }

    fn deliver(&mut self, recipient: Recipient, message: &ServerMessage<'_>) {
        let only_user = match recipient {
            Recipient::Connection(connection) => return self.send(connection, message),
            Recipient::User(user_id) => Some(user_id),
            Recipient::Everyone => None,
        };
        let mut encoded = Encoded::default();
        for (&connection, link) in &self.sessions.links {
            if only_user.is_none_or(|user_id| user_id == link.actor.user_id) {
                let bytes = encoded.get(link.encoding, Viewer::Public, message);
                self.outputs.push_back(Output::Send(connection, bytes));
            }
        }
    }

    pub(super) fn next_send_ms(&self) -> Option<u64> {
        let patch =
            (self.sending.sent_revision < self.revision).then_some(self.sending.quiet_until_ms);
        let heartbeat = (!self.sessions.links.is_empty())
            .then_some(self.sending.last_heartbeat_ms + self.config.heartbeat_interval_ms);
        patch.into_iter().chain(heartbeat).min()
    }

    /// For how much longer a new change would wait for others to share a patch with.
    pub(crate) fn merging_for_ms(&self) -> Option<u64> {
        self.sending.quiet_until_ms.checked_sub(self.now_ms()).filter(|ms| *ms > 0)
    }

    pub(super) fn send_if_due(&mut self) {
        let now_ms = self.now_ms();
        if self.next_send_ms().is_none_or(|at_ms| now_ms < at_ms) {
            return;
        }
        self.flush();
        // A heartbeat that is nearly due rides along with the patch, which saves a system call.
        let interval_ms = self.config.heartbeat_interval_ms;
        if now_ms >= self.sending.last_heartbeat_ms + interval_ms - interval_ms / 8 {
            self.send_heartbeat();
        }
    }

    pub(super) fn send_heartbeat(&mut self) {
        self.sending.last_heartbeat_ms = self.now_ms();
        let heartbeat = Heartbeat {
            server_time_ms: self.now_ms(),
            revision: self.sending.sent_revision,
            last_persisted_revision: self.saving.persisted_revision,
        };
        self.deliver(Recipient::Everyone, &ServerMessage::Heartbeat(heartbeat));
    }

    pub(super) fn flush_through(&mut self, revision: u64) {
        if self.sending.sent_revision < revision {
            self.flush();
        }
    }

    /// Brings every client to the current revision.
    pub(crate) fn flush(&mut self) {
        let (from, to) = (self.sending.sent_revision, self.revision);
        if from == to {
            return;
        }
        let mut collections = self.state.collections();
        let changes = collections.unsent(from);
        let audiences = changes.iter().map(|change| change.audience);
        let private: Vec<Audience> = audiences.filter(|it| *it != Audience::Everyone).collect();
        let mut encoded = Encoded::default();
        for (&connection, link) in &self.sessions.links {
            let own = link.actor.viewer();
            let viewer = if private.iter().any(|it| own.sees(*it)) { own } else { Viewer::Public };
            let patch =
                Patch { schema: &self.blueprint.schema, viewer, from, to, changes: &changes };
            let bytes = encoded.get(link.encoding, viewer, &ServerMessage::Patch(patch));
            self.outputs.push_back(Output::Send(connection, bytes));
        }
        collections.mark_sent(self.config.history_bytes);
        self.sending.sent_revision = to;
        // Rounding down to a common beat lets many rooms flush on one wake-up of their thread.
        let (interval_ms, beat_ms) =
            (self.config.flush_interval_ms, (self.config.flush_interval_ms / 5).max(1));
        self.sending.quiet_until_ms = (self.now_ms() + interval_ms) / beat_ms * beat_ms;
        for (recipient, notice) in std::mem::take(&mut self.sending.held) {
            self.deliver(recipient, &ServerMessage::Notice(&notice));
        }
    }
}
