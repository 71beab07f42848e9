//! Counts what is under way, such as downloads, and keeps it within limits.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex};

use metrics::Gauge;
use uuid::Uuid;

use crate::locks::lock;

/// Whom something counts against.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Account {
    User(Uuid),
    Address(IpAddr),
    Server,
}

#[derive(Clone)]
pub(crate) struct Tally {
    /// It has no zeros, so the server's limit bounds its size.
    counts: Arc<Mutex<HashMap<Account, usize>>>,
    total: Gauge,
}

/// Counts until it is dropped.
pub(crate) struct Counted {
    tally: Tally,
    accounts: Vec<Account>,
}

impl Default for Tally {
    /// One that no metric shows.
    fn default() -> Self {
        Self::new(Gauge::noop())
    }
}

impl Tally {
    pub(crate) fn new(total: Gauge) -> Self {
        Self { counts: Arc::default(), total }
    }

    /// Counts one more against the user, the address and the server, or gives the first of them
    /// that has reached its limit.
    pub(crate) fn admit(
        &self,
        user_id: Option<Uuid>,
        address: Option<IpAddr>,
        limit_of: impl Fn(Account) -> usize,
    ) -> Result<Counted, Account> {
        let own = user_id.map(Account::User).into_iter().chain(address.map(Account::Address));
        let accounts = Vec::from_iter(own.chain([Account::Server]));
        let mut counts = lock(&self.counts);
        for &account in &accounts {
            if counts.get(&account).is_some_and(|count| *count >= limit_of(account)) {
                return Err(account);
            }
        }
        accounts.iter().for_each(|account| *counts.entry(*account).or_default() += 1);
        self.total.increment(1);
        Ok(Counted { tally: self.clone(), accounts })
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        let mut counts = lock(&self.tally.counts);
        for account in &self.accounts {
            if let Some(count) = counts.remove(account).filter(|count| *count > 1) {
                counts.insert(*account, count - 1);
            }
        }
        self.tally.total.decrement(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_names_the_full_account_and_counts_for_nothing() {
        let tally = Tally::default();
        let limit_of = |account| if account == Account::Server { 2 } else { 1 };
        let admit = |user| tally.admit(Some(Uuid::from_u128(user)), None, limit_of);
        let first = admit(1).unwrap();
        assert_eq!(admit(1).err(), Some(Account::User(Uuid::from_u128(1))));
        let second = admit(2).unwrap();
        assert_eq!(admit(3).err(), Some(Account::Server));
        drop(first);
        assert!(admit(3).is_ok());
        drop(second);
        assert!(lock(&tally.counts).is_empty());
    }
}
