//! Remembers which requests were applied, so that a repeat changes nothing.

use std::collections::{BTreeMap, VecDeque};

use serde_json::Value;
use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::StoredReceipt;

/// Bounds a room's receipts. Guests past it are refused rather than anyone's receipts forgotten.
const MAX_USERS: usize = 1024;

pub(super) struct Receipt {
    pub(super) fingerprint: i64,
    pub(super) revision: u64,
    result: Option<Box<str>>,
}

impl Receipt {
    pub(super) fn result(&self) -> Option<Value> {
        let parse = |json| serde_json::from_str(json).expect("results are stored as JSON");
        self.result.as_deref().map(parse)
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
pub(super) struct Receipts(BTreeMap<Uuid, Drawer>);

impl Receipts {
    pub(super) fn find(&self, user_id: Uuid, req_id: &str) -> Option<&Receipt> {
        let drawer = self.0.get(&user_id)?;
        let wanted = digest(Sha256::new_with_prefix(req_id));
        drawer.req_ids.iter().rposition(|id| *id == wanted).map(|at| &drawer.receipts[at])
    }

    /// Adds a receipt. Past the limit the oldest go, unless they are newer than `safe_revision`.
    pub(super) fn add(&mut self, receipt: &StoredReceipt, safe_revision: u64) {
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

    /// Whether every receipt of this user after `revision` is still here.
    pub(super) fn covers(&self, user_id: Uuid, revision: u64) -> bool {
        self.0.get(&user_id).is_none_or(|Drawer { receipts, .. }| {
            receipts.len() < StoredReceipt::PER_USER || receipts[0].revision <= revision
        })
    }

    /// Whether this user's receipts fit, after dropping those of users long gone.
    pub(super) fn make_room(&mut self, user_id: Uuid, now_ms: u64) -> bool {
        if self.0.len() >= MAX_USERS && !self.0.contains_key(&user_id) {
            self.0.retain(|_, drawer| drawer.newest_ms + StoredReceipt::LIFETIME_MS > now_ms);
            return self.0.len() < MAX_USERS;
        }
        true
    }

    /// Past `max_users`, forgets everyone but those that `keep` picks.
    pub(super) fn thin_out(&mut self, max_users: usize, keep: impl Fn(Uuid) -> bool) {
        if self.0.len() > max_users {
            self.0.retain(|user_id, _| keep(*user_id));
        }
    }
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
