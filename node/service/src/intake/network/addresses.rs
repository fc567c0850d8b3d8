//! Tells the addresses that anyone may know from those of a private network.

use ip_network::IpNetwork;
use sc_network::{multiaddr::Protocol, Multiaddr};
use std::net::IpAddr;

// The codes of a multiaddress. `dns4` and `dns6` lie between the last two.
const IP4: u8 = 4;
const IP6: u8 = 41;
const DNS: u8 = 53;
const DNSADDR: u8 = 56;

/// Top-level domains that the public DNS does not serve.
const PRIVATE_DOMAINS: [&str; 8] =
    ["local", "localhost", "localdomain", "internal", "lan", "home", "corp", "arpa"];

pub(super) fn without_peer(address: &Multiaddr) -> Multiaddr {
    address.iter().take_while(|part| !matches!(part, Protocol::P2p(_))).collect()
}

/// Whether the encoded address begins with a host of the public internet.
///
/// Anyone can send one. The SDK's parser would log an error for each part that it does not know.
pub(super) fn is_public(address: &[u8]) -> bool {
    let is_global = |ip: IpAddr| IpNetwork::from(ip.to_canonical()).is_global();
    match address {
        [IP4, rest @ ..] => rest.first_chunk::<4>().is_some_and(|ip| is_global((*ip).into())),
        [IP6, rest @ ..] => rest.first_chunk::<16>().is_some_and(|ip| is_global((*ip).into())),
        [DNS..=DNSADDR, length @ 0..128, rest @ ..] => rest
            .get(..usize::from(*length))
            .is_some_and(|name| std::str::from_utf8(name).is_ok_and(is_public_name)),
        _ => false,
    }
}

fn is_public_name(name: &str) -> bool {
    let is_private = |top: &str| PRIVATE_DOMAINS.iter().any(|d| d.eq_ignore_ascii_case(top));
    name.trim_end_matches('.').rsplit_once('.').is_some_and(|(_, top)| !is_private(top))
}
