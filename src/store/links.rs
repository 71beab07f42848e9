//! Accounts that have become a guest's user, as both stores keep them.

use uuid::Uuid;

/// How many changes one read returns.
pub(super) const LINK_BATCH: i64 = 5000;

/// Why the account `$1` cannot become the user `$2`, or that it has. Neither may be in any other
/// link, on either side, so links never form a chain.
pub(super) const LINK_VERDICT: &str = "
    SELECT CASE
        WHEN EXISTS (SELECT 1 FROM account_links WHERE account_id = $1 AND user_id = $2) THEN 'linked'
        WHEN EXISTS (SELECT 1 FROM account_links WHERE account_id = $1 OR user_id = $1) THEN 'account'
        WHEN EXISTS (SELECT 1 FROM account_links WHERE account_id = $2 OR user_id = $2) THEN 'guest'
        WHEN EXISTS (SELECT 1 FROM rooms WHERE owner_user_id = $1) THEN 'rooms'
        ELSE 'free'
    END";

/// The account's files come along, or nobody could read or delete them any more.
pub(super) const ADD_LINK: [&str; 2] = [
    "INSERT INTO account_links (position, account_id, user_id)
     SELECT coalesce(max(position), 0) + 1, $1, $2 FROM account_links",
    "UPDATE file_objects SET owner_user_id = $2 WHERE owner_user_id = $1",
];

/// In this order, so that no position is used twice.
pub(super) const REMOVE_LINK: [&str; 2] = [
    "INSERT INTO account_links (position, undoes)
     SELECT (SELECT max(position) + 1 FROM account_links), position FROM account_links
     WHERE user_id = $1",
    "DELETE FROM account_links WHERE user_id = $1",
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Linking {
    Linked,
    AccountIsTaken,
    GuestIsTaken,
    AccountOwnsRooms,
}

impl Linking {
    /// `None` if the link has yet to be added.
    pub(super) fn of_verdict(verdict: &str) -> Option<Self> {
        match verdict {
            "linked" => Some(Self::Linked),
            "account" => Some(Self::AccountIsTaken),
            "guest" => Some(Self::GuestIsTaken),
            "rooms" => Some(Self::AccountOwnsRooms),
            _ => None,
        }
    }
}

/// A row of `account_links`: either a link, or the end of the one at `undoes`.
pub(crate) struct LinkChange {
    pub(crate) position: i64,
    pub(crate) account_id: Option<Uuid>,
    pub(crate) user_id: Option<Uuid>,
    pub(crate) undoes: Option<i64>,
}

/// Changes in the order of their commits.
pub(crate) struct LinkChanges(pub(crate) Vec<LinkChange>);

impl LinkChanges {
    pub(crate) fn are_the_last(&self) -> bool {
        self.0.len() < LINK_BATCH as usize
    }
}
