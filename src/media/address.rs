//! Which addresses may be fetched from.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, LazyLock};

use ipnet::IpNet;

use super::MediaError;
use crate::settings::Network;

/// From IANA's registries of special-purpose addresses, and the host agent of Azure's machines.
static SPECIAL: LazyLock<Vec<IpNet>> = LazyLock::new(|| {
    let networks = "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 168.63.129.16/32 169.254.0.0/16 \
        172.16.0.0/12 192.0.0.0/24 192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 \
        198.51.100.0/24 203.0.113.0/24 224.0.0.0/3 \
        ::/3 4000::/2 8000::/1 2001::/23 2001:db8::/32 3fff::/20";
    networks.split(' ').map(|text| text.parse().expect("these are networks")).collect()
});

#[derive(Clone)]
pub(crate) struct AddressFilter(Arc<[Network]>);

impl AddressFilter {
    pub(super) fn new(allowed: &[Network]) -> Self {
        Self(allowed.into())
    }

    pub(super) fn allows(&self, address: IpAddr) -> bool {
        let address = address.to_canonical();
        is_public(address) || self.0.iter().any(|network| network.contains(address))
    }

    /// The addresses of a name that may be dialled. Dial these, and never look the name up again.
    pub(super) async fn look_up(
        &self,
        host: &str,
        port: u16,
    ) -> Result<Vec<SocketAddr>, MediaError> {
        let found = tokio::net::lookup_host((host, port)).await;
        let found = found.map_err(|_| MediaError::failed("the source's host name is not known"))?;
        let allowed: Vec<_> = found.filter(|address| self.allows(address.ip())).collect();
        if allowed.is_empty() {
            return Err(MediaError::ForbiddenAddress);
        }
        Ok(allowed)
    }
}

fn is_public(address: IpAddr) -> bool {
    let address = match address {
        IpAddr::V6(v6) => tunnelled(v6).map_or(address, IpAddr::V4),
        IpAddr::V4(_) => address,
    };
    !SPECIAL.iter().any(|network| network.contains(&address))
}

/// The IPv4 address that a NAT64 or 6to4 address leads to.
fn tunnelled(address: Ipv6Addr) -> Option<Ipv4Addr> {
    match address.segments() {
        [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => {
            Some(Ipv4Addr::from_bits(u32::from(high) << 16 | u32::from(low)))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::AddressFilter;

    fn check(allowed: &[&str], addresses: &str, expected: bool) {
        let filter =
            AddressFilter::new(&Vec::from_iter(allowed.iter().map(|it| it.parse().unwrap())));
        for address in addresses.split_whitespace() {
            assert_eq!(filter.allows(address.parse().unwrap()), expected, "{address}");
        }
    }

    #[test]
    fn only_public_addresses_pass_by_default() {
        let public = "1.1.1.1 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 223.255.255.255
            2606:4700::1 ::ffff:8.8.8.8 64:ff9b::808:808 2002:808:808::1";
        check(&[], public, true);
        let special = "0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 100.100.100.200 127.0.0.1 127.255.0.9
            168.63.129.16 169.254.169.254 172.16.0.1 172.31.255.255 192.0.0.192 192.168.1.1 198.18.0.1
            224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 ::127.0.0.1 ::ffff:127.0.0.1 ::ffff:10.0.0.1
            ::ffff:0:a00:1 64:ff9b::a9fe:a9fe 64:ff9b:1::1 2002:7f00:1:: 2001::1 2001:db8::1 100::1
            fc00::1 fd00:ec2::254 fe80::1 fec0::1 ff02::1";
        check(&[], special, false);
    }

    #[test]
    fn an_allowed_network_opens_nothing_beside_it() {
        let allowed = ["192.168.1.0/24", "127.0.0.1"];
        check(&allowed, "192.168.1.20 ::ffff:192.168.1.20 127.0.0.1", true);
        check(&allowed, "192.168.2.20 127.0.0.2 ::1 0.0.0.0 64:ff9b::7f00:1", false);
    }
}
