//! A room's open connections, and the queue of all that leaves it.

use std::collections::VecDeque;

use bytes::Bytes;
use litemap::LiteMap;
use uuid::Uuid;

use super::Followers;
use super::small_map::insert_sparingly;
use crate::game::Actor;
use crate::ledger::{Audience, Viewer};
use crate::protocol::{Encoding, Patch, ServerMessage};
use crate::room::{Budget, ConnectionId, Output, RoomConfig};

#[derive(Clone, Copy)]
pub(crate) enum Recipient {
    Everyone,
    User(Uuid),
    Connection(ConnectionId),
}

/// How a message stands with its connection's rate limit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Charge {
    WithinRate,
    OverRate,
    /// So far over that the connection should be closed.
    Flood,
}

struct Link {
    actor: Actor,
    encoding: Encoding,
    messages: Budget,
    /// Spent by messages over the rate.
    excess: Budget,
    logged_rejections: Budget,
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

#[derive(Default)]
pub(crate) struct Links {
    by_connection: LiteMap<ConnectionId, Link>,
    pub(crate) followers: Followers,
    outputs: VecDeque<Output>,
}

impl Links {
    pub(crate) fn len(&self) -> usize {
        self.by_connection.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.by_connection.is_empty()
    }

    /// Whether anyone gets what is sent to everyone.
    pub(crate) fn has_audience(&self) -> bool {
        !(self.is_empty() && self.followers.is_empty())
    }

    pub(crate) fn first(&self) -> Option<ConnectionId> {
        self.by_connection.keys().next().copied()
    }

    pub(crate) fn add(
        &mut self,
        connection: ConnectionId,
        actor: Actor,
        encoding: Encoding,
        config: &RoomConfig,
    ) {
        let messages = Budget::per_second(config.messages_per_second, config.message_burst);
        let logged_rejections = config.rejection_log_budget(1);
        let link = Link { actor, encoding, messages, excess: messages, logged_rejections };
        insert_sparingly(&mut self.by_connection, connection, link);
    }

    pub(crate) fn remove(&mut self, connection: ConnectionId) -> Option<Actor> {
        self.by_connection.remove(&connection).map(|link| link.actor)
    }

    /// Counts a message, and says who sent it.
    pub(crate) fn charge(
        &mut self,
        connection: ConnectionId,
        now_ms: u64,
    ) -> Option<(Actor, Charge)> {
        let link = self.by_connection.get_mut(&connection)?;
        let charge = if link.messages.try_spend(now_ms) {
            Charge::WithinRate
        } else if link.excess.try_spend(now_ms) {
            Charge::OverRate
        } else {
            Charge::Flood
        };
        Some((link.actor.clone(), charge))
    }

    /// Counts a rejection, and says whose it is and whether they have any of the log left.
    pub(crate) fn charge_log(
        &mut self,
        connection: ConnectionId,
        now_ms: u64,
    ) -> Option<(Uuid, bool)> {
        let link = self.by_connection.get_mut(&connection)?;
        Some((link.actor.user_id, link.logged_rejections.try_spend(now_ms)))
    }

    pub(crate) fn send(&mut self, recipient: Recipient, message: &ServerMessage<'_>) {
        let only_user = match recipient {
            Recipient::Connection(connection) => {
                let link = self.by_connection.get(&connection);
                let output = link.map(|it| Output::Send(connection, it.encoding.encode(message)));
                return self.outputs.extend(output);
            }
            Recipient::User(user_id) => Some(user_id),
            Recipient::Everyone => None,
        };
        let mut encoded = Encoded::default();
        self.outputs.reserve(self.by_connection.len());
        for (&connection, link) in self.by_connection.iter() {
            if only_user.is_none_or(|user_id| user_id == link.actor.user_id) {
                let bytes = encoded.get(link.encoding, Viewer::Public, message);
                self.outputs.push_back(Output::Send(connection, bytes));
            }
        }
        self.followers.show(only_user, |_| encoded.get(Encoding::Json, Viewer::Public, message));
    }

    /// Sends everyone their view of a patch. Those who see nothing private in it share one encoding.
    pub(crate) fn send_patch(&mut self, patch: Patch<'_>) {
        let audiences = patch.changes.iter().map(|change| change.audience);
        let private: Vec<Audience> = audiences.filter(|it| *it != Audience::Everyone).collect();
        let mut encoded = Encoded::default();
        let mut encode = |encoding, own: Viewer| {
            let viewer = if private.iter().any(|it| own.sees(*it)) { own } else { Viewer::Public };
            encoded.get(encoding, viewer, &ServerMessage::Patch(Patch { viewer, ..patch }))
        };
        self.outputs.reserve(self.by_connection.len());
        for (&connection, link) in self.by_connection.iter() {
            let bytes = encode(link.encoding, link.actor.viewer());
            self.outputs.push_back(Output::Send(connection, bytes));
        }
        self.followers.show(None, |viewer| encode(Encoding::Json, viewer));
    }

    pub(crate) fn output(&mut self, output: Output) {
        self.outputs.push_back(output);
    }

    pub(crate) fn has_output(&self) -> bool {
        !self.outputs.is_empty()
    }

    pub(crate) fn next_output(&mut self) -> Option<Output> {
        let output = self.outputs.pop_front();
        if output.is_none() {
            self.outputs = VecDeque::new();
        }
        output
    }
}
