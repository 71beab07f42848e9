//! Remembers which requests were applied, so that a repeat changes nothing.

use std::collections::VecDeque;

use litemap::LiteMap;
use serde_json::Value;
use sha2::{Digest, Sha256};
use uuid::Uuid;

use crate::game::Reply;
use crate::protocol::Reject;
use crate::room::StoredReceipt;

/// Bounds a room's receipts. Guests past it are refused rather than anyone's receipts forgotten.
const MAX_USERS: usize = 1024;

pub(crate) struct Receipt {
    fingerprint: i64,
    pub(crate) revision: u64,
    result: Option<Box<str>>,
}

impl Receipt {
    /// Only an action that waited for a job can have a rejection on record.
    pub(crate) fn outcome(&self) -> Result<Reply, Reject> {
        let read = |text| serde_json::from_str(text).map_err(|_| Reject::from_stored(text));
        self.result.as_deref().map(read).transpose().map(Reply)
    }
}

/// One user's receipts, oldest first. The digests stand apart, so a search reads only them.
#[derive(Default)]
struct Drawer {
    req_ids: VecDeque<u64>,
    receipts: VecDeque<Receipt>,
    newest_ms: u64,
}

#[derive(Default)]
struct ByUser(LiteMap<Uuid, Drawer>);

impl ByUser {
    fn find(&self, user_id: Uuid, req_id: &str) -> Option<&Receipt> {
        let drawer = self.0.get(&user_id)?;
        let wanted = digest(Sha256::new_with_prefix(req_id));
        drawer.req_ids.iter().rposition(|id| *id == wanted).map(|at| &drawer.receipts[at])
    }

    /// Adds a receipt. Past the limit the oldest go, unless they are newer than `safe_revision`.
    fn add(&mut self, receipt: &StoredReceipt, safe_revision: u64) {
        let drawer = self.0.entry(receipt.user_id).or_default();
        while drawer.receipts.len() >= StoredReceipt::PER_USER
            && drawer.receipts.pop_front_if(|oldest| oldest.revision <= safe_revision).is_some()
        {
            drawer.req_ids.pop_front();
        }
        drawer.newest_ms = receipt.at_ms;
        drawer.req_ids.push_back(digest(Sha256::new_with_prefix(&receipt.req_id)));
        drawer.receipts.push_back(Receipt {
            fingerprint: receipt.fingerprint,
            revision: receipt.revision,
            result: receipt.result.as_deref().map(Box::from),
        });
    }
}

#[derive(Default)]
pub(crate) struct Receipts {
    stored: ByUser,
    /// Kept apart, so that chatter cannot push out the receipt of a purchase.
    unstored: ByUser,
    is_thinned_out: bool,
}

impl Receipts {
    pub(crate) fn find(&self, user_id: Uuid, req_id: &str) -> Option<&Receipt> {
        self.stored.find(user_id, req_id).or_else(|| self.unstored.find(user_id, req_id))
    }

    /// The receipt of an earlier request with this ID, which must have said the same.
    pub(crate) fn repeat_of(
        &self,
        user_id: Uuid,
        req_id: &str,
        fingerprint: i64,
    ) -> Result<Option<&Receipt>, Reject> {
        match self.find(user_id, req_id) {
            Some(first) => check_same(first.fingerprint, fingerprint).map(|()| Some(first)),
            None => Ok(None),
        }
    }

    /// No receipt after `persisted_revision` is forgotten.
    pub(crate) fn add_stored(&mut self, receipt: &StoredReceipt, persisted_revision: u64) {
        self.stored.add(receipt, persisted_revision);
    }

    pub(crate) fn add_unstored(&mut self, receipt: &StoredReceipt) {
        self.unstored.add(receipt, u64::MAX);
    }

    /// Whether every stored receipt of this user after `revision` is still here.
    pub(crate) fn covers(&self, user_id: Uuid, revision: u64) -> bool {
        self.stored.0.get(&user_id).is_none_or(|Drawer { receipts, .. }| {
            receipts.len() < StoredReceipt::PER_USER || receipts[0].revision <= revision
        })
    }

    /// The same for unstored receipts since the room was loaded. Many of those can share a revision.
    pub(crate) fn covers_unstored(&self, user_id: Uuid, revision: u64) -> bool {
        !self.is_thinned_out
            && self.unstored.0.get(&user_id).is_none_or(|Drawer { receipts, .. }| {
                receipts.len() < StoredReceipt::PER_USER || receipts[0].revision < revision
            })
    }

    /// Whether this user's stored receipts fit, after dropping those of users long gone.
    pub(crate) fn make_room(&mut self, user_id: Uuid, now_ms: u64) -> bool {
        let drawers = &mut self.stored.0;
        if drawers.len() >= MAX_USERS && !drawers.contains_key(&user_id) {
            drawers.retain(|_, drawer| drawer.newest_ms + StoredReceipt::LIFETIME_MS > now_ms);
            return drawers.len() < MAX_USERS;
        }
        true
    }

    /// Past `max_users`, forgets the unstored receipts of everyone but those that `keep` picks.
    pub(crate) fn thin_out(&mut self, max_users: usize, keep: impl Fn(Uuid) -> bool) {
        if self.unstored.0.len() > max_users {
            self.is_thinned_out = true;
            self.unstored.0.retain(|user_id, _| keep(*user_id));
        }
    }
}

pub(crate) fn check_same(first: i64, repeat: i64) -> Result<(), Reject> {
    if first == repeat {
        return Ok(());
    }
    Err(Reject::bad_request("this `req_id` was already used for a different request"))
}

/// Tells whether two requests say the same. It is stored, so it must never change.
pub(crate) fn fingerprint(action: &str, args: &Value) -> i64 {
    let mut args = args.clone();
    args.sort_all_objects();
    digest(Sha256::new_with_prefix(action).chain_update(args.to_string())).cast_signed()
}

fn digest(hasher: Sha256) -> u64 {
    hasher.finalize()[..8].iter().fold(0, |digest, byte| (digest << 8) | u64::from(*byte))
}
