//! Those who are shown a room without being in it.

use bytes::Bytes;
use uuid::Uuid;

use crate::ledger::Viewer;
use crate::protocol::Reject;

/// For one user, or for all operators together.
const MAX_PER_VIEWER: usize = 8;

/// Takes messages in JSON, and never waits.
pub(crate) trait Follower: Send {
    fn show(&mut self, message: Bytes);
    /// Whether it takes no more.
    fn is_gone(&self) -> bool;
    fn dismiss(&mut self, reason: Reject);
}

#[derive(Default)]
pub(crate) struct Followers(Vec<(Viewer, Box<dyn Follower>)>);

impl Followers {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn has_space_for(&mut self, viewer: Viewer) -> bool {
        self.0.retain(|(_, follower)| !follower.is_gone());
        self.0.iter().filter(|(other, _)| *other == viewer).count() < MAX_PER_VIEWER
    }

    pub(crate) fn add(&mut self, viewer: Viewer, follower: Box<dyn Follower>) {
        self.0.push((viewer, follower));
    }

    /// Shows each the message that `encode` gives for them. `None` stands for all users.
    pub(crate) fn show(&mut self, user_id: Option<Uuid>, mut encode: impl FnMut(Viewer) -> Bytes) {
        self.0.retain_mut(|(viewer, follower)| {
            if is_meant(*viewer, user_id) {
                follower.show(encode(*viewer));
            }
            !follower.is_gone()
        });
    }

    /// `None` stands for all users, and the operators.
    pub(crate) fn dismiss(&mut self, user_id: Option<Uuid>, reason: impl Fn() -> Reject) {
        let meant = self.0.extract_if(.., |(viewer, _)| is_meant(*viewer, user_id));
        meant.for_each(|(_, mut follower)| follower.dismiss(reason()));
    }
}

fn is_meant(viewer: Viewer, only: Option<Uuid>) -> bool {
    only.is_none_or(|only| matches!(viewer, Viewer::Player { user_id, .. } if user_id == only))
}
