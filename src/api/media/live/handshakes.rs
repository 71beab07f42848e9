//! Bounds the connections to the RTMP port that have not shown a valid key yet.

use std::net::IpAddr;

use metrics::Gauge;

use crate::api::limit_key;
use crate::settings::{Network, Settings};
use crate::tally::{Account, Counted, Tally};

/// One address gets one in this many of the places.
const SHARES: usize = 8;

pub(crate) struct Handshakes {
    under_way: Tally,
    max: usize,
    trusted_proxies: Vec<Network>,
}

impl Handshakes {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            under_way: Tally::new(Gauge::noop()),
            max: settings.media.rtmp_handshakes.count(),
            trusted_proxies: settings.server.trusted_proxies.clone(),
        }
    }

    pub(crate) fn admit(&self, peer: IpAddr) -> Option<Counted> {
        let is_proxy = self.trusted_proxies.iter().any(|it| it.contains(peer));
        let limit_of = |account| match account {
            Account::Server => self.max,
            _ => self.max.div_ceil(SHARES),
        };
        self.under_way.admit(None, limit_key(peer).filter(|_| !is_proxy), limit_of).ok()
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
