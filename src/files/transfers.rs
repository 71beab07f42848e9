//! Bounds the parts and downloads under way, and with them the memory that files take.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex};

use metrics::Gauge;
use uuid::Uuid;

use crate::locks::lock;
use crate::protocol::{Code, Reject};
use crate::settings;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Account {
    User(Uuid),
    Address(IpAddr),
    Server,
}

pub(super) struct Transfers {
    counts: Mutex<HashMap<Account, usize>>,
    gauge: Gauge,
}

/// A place among the transfers, until it is dropped.
pub(crate) struct Transfer {
    transfers: Arc<Transfers>,
    accounts: Vec<Account>,
}

impl Transfers {
    pub(super) fn new(gauge: Gauge) -> Arc<Self> {
        Arc::new(Self { counts: Mutex::default(), gauge })
    }

    pub(super) fn admit(
        self: &Arc<Self>,
        settings: &settings::Files,
        user_id: Option<Uuid>,
        address: Option<IpAddr>,
    ) -> Result<Transfer, Reject> {
        let accounts = [user_id.map(Account::User), address.map(Account::Address)];
        let accounts = Vec::from_iter(accounts.into_iter().flatten().chain([Account::Server]));
        let mut counts = lock(&self.counts);
        for account in &accounts {
            let (limit, whose) = match account {
                Account::User(_) => (settings.transfers_per_user, "you have"),
                Account::Address(_) => (settings.transfers_per_address, "your address has"),
                Account::Server => (settings.transfers, "the server has"),
            };
            if counts.get(account).is_some_and(|count| *count >= limit.count()) {
                let message = format!("{whose} too many uploads and downloads under way");
                return Err(Reject::new(Code::RateLimited, message));
            }
        }
        accounts.iter().for_each(|account| *counts.entry(*account).or_default() += 1);
        self.gauge.increment(1);
        Ok(Transfer { transfers: Arc::clone(self), accounts })
    }
}

impl Drop for Transfer {
    fn drop(&mut self) {
        let mut counts = lock(&self.transfers.counts);
        for account in &self.accounts {
            if let Some(count) = counts.remove(account).filter(|count| *count > 1) {
                counts.insert(*account, count - 1);
            }
        }
        self.transfers.gauge.decrement(1);
    }
}
