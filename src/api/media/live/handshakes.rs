//! Bounds the connections to the RTMP port that have not shown a valid key yet.

use std::net::IpAddr;
use std::sync::{Arc, Mutex};

use crate::api::limit_key;
use crate::locks::lock;
use crate::settings::{Network, Settings};

/// One address gets this share of the places.
const SHARES: usize = 8;

pub(crate) struct Handshakes {
    /// One for each connection: its address, if that is limited.
    under_way: Mutex<Vec<Option<IpAddr>>>,
    max: usize,
    trusted_proxies: Vec<Network>,
}

/// Counts until it is dropped.
pub(crate) struct Handshake(Arc<Handshakes>, Option<IpAddr>);

impl Handshakes {
    pub(crate) fn new(settings: &Settings) -> Arc<Self> {
        Arc::new(Self {
            under_way: Mutex::default(),
            max: settings.media.rtmp_handshakes.count(),
            trusted_proxies: settings.server.trusted_proxies.clone(),
        })
    }

    pub(crate) fn admit(self: &Arc<Self>, peer: IpAddr) -> Option<Handshake> {
        let key =
            limit_key(peer).filter(|_| !self.trusted_proxies.iter().any(|it| it.contains(peer)));
        let mut under_way = lock(&self.under_way);
        let own = under_way.iter().filter(|it| it.is_some() && **it == key).count();
        (under_way.len() < self.max && own < self.max.div_ceil(SHARES)).then(|| {
            under_way.push(key);
            Handshake(Arc::clone(self), key)
        })
    }
}

impl Drop for Handshake {
    fn drop(&mut self) {
        let mut under_way = lock(&self.0.under_way);
        if let Some(index) = under_way.iter().position(|key| *key == self.1) {
            under_way.swap_remove(index);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Handshakes;
    use crate::settings::Settings;

    #[test]
    fn one_address_gets_an_eighth_of_the_places() {
        let handshakes = Handshakes::new(&Settings::defaults());
        let admit = |address: &str| handshakes.admit(address.parse().unwrap());
        let mut held = Vec::from_iter(std::iter::from_fn(|| admit("192.0.2.1")));
        assert_eq!(held.len(), handshakes.max / 8);
        assert!(admit("192.0.2.2").is_some());
        held.pop();
        assert!(admit("192.0.2.1").is_some());
    }
}
