//! A node's flags, beside `--chain` and `--base-path`.

use super::nodes::{Node, Role};
use fairlane_node::host::{self, Machine};
use std::net::{IpAddr, Ipv6Addr};

/// Each is one word, with nothing that a shell, systemd or Compose would expand. The node's own RPC
/// port and its metrics stay on loopback, which is the default.
pub fn of(node: &Node, all: &[Node]) -> Vec<String> {
    let mut flags = vec![format!("--name={}", node.folder)];
    match &node.role {
        Role::Validator => flags.push("--validator".into()),
        Role::Rpc { trusted, public } => {
            flags.extend(trusted.iter().map(|account| format!("--trusted-validator={account}")));
            flags.push(format!("--public-rpc={public}"));
            flags.push("--state-pruning=archive".into());
            flags.push("--blocks-pruning=archive".into());
            flags.push(format!("--receipt-history={}", u32::MAX));
        }
    }

    let listen = |ip: IpAddr| format!("--listen-addr={}", host::multiaddr(ip, node.host.port));
    flags.push(listen(node.host.interface()));
    if matches!(node.host.machine, Machine::Dns(_)) {
        flags.push(listen(IpAddr::V6(Ipv6Addr::UNSPECIFIED)));
    }
    if node.host.loopback().is_none() {
        flags.push(format!("--public-addr={}", node.host.multiaddr()));
    }
    flags.push(format!("--rpc-port={}", node.rpc_port));
    flags.push(format!("--prometheus-port={}", node.metrics_port));
    flags.extend(["--no-mdns", "--no-telemetry", "--reserved-only"].map(String::from));
    if all.iter().any(|other| other.host.may_be_private()) {
        flags.push("--allow-private-ip".into());
    }
    for peer in all {
        if peer.peer_id != node.peer_id && (peer.is_validator() || node.is_validator()) {
            flags.push(format!("--reserved-nodes={}/p2p/{}", peer.host.multiaddr(), peer.peer_id));
        }
    }
    flags
}
