//! The nodes that the file describes, checked against each other.

use crate::new_chain::{
    file::{ChainFile, Port, RpcNode, Source, Text, Validator, MAX_ENCODED_BYTES},
    names,
};
use fairlane_node::{
    host::{Host, DEFAULT_PORT, PORTS},
    quote,
};
use sc_network::PeerId;
use sp_core::crypto::AccountId32;
use std::net::SocketAddr;

const MAX_NODES: usize = 128;
/// The folder is the node's `--name` too, of which the SDK allows 63 characters.
const FOLDER_CHARS: usize = 48;

pub struct Node {
    pub name: String,
    /// The name in letters, digits and hyphens, which need no quotes. No two nodes share one.
    pub folder: String,
    pub host: Host,
    pub peer_id: PeerId,
    pub rpc_port: u16,
    pub metrics_port: u16,
    pub role: Role,
    /// The line of its host.
    line: usize,
}

pub enum Role {
    Validator,
    Rpc { trusted: Vec<AccountId32>, public: SocketAddr },
}

/// What the entries of both kinds have.
struct Entry<'a> {
    name: Option<&'a Text>,
    host: &'a Text,
    peer_id: &'a Text,
    rpc_port: &'a Option<Port>,
    metrics_port: &'a Option<Port>,
}

pub fn read(source: &Source, file: &ChainFile) -> Result<Vec<Node>, String> {
    let validators: Vec<&Validator> =
        file.validators.iter().filter(|entry| !entry.has_left).collect();
    let mut nodes = Vec::new();
    for validator in &validators {
        let (Some(host), Some(peer_id)) = (&validator.host, &validator.peer_id) else {
            return Err(source.error(&validator.account, "--deploy needs this validator's host and peer_id. `fairlane keygen --host HOST` prints them"));
        };
        let entry = Entry {
            name: validator.name.as_ref(),
            host,
            peer_id,
            rpc_port: &validator.rpc_port,
            metrics_port: &validator.metrics_port,
        };
        add(source, &entry, Role::Validator, &mut nodes)?;
    }
    for node in &file.rpc_nodes {
        let entry = Entry {
            name: Some(&node.name),
            host: &node.host,
            peer_id: &node.peer_id,
            rpc_port: &node.rpc_port,
            metrics_port: &node.metrics_port,
        };
        let trusted = read_trusted(source, node, &validators)?;
        let public = read_public(source, node)?;
        add(source, &entry, Role::Rpc { trusted, public }, &mut nodes)?;
    }
    Ok(nodes)
}

fn add(source: &Source, entry: &Entry, role: Role, nodes: &mut Vec<Node>) -> Result<(), String> {
    if nodes.len() >= MAX_NODES {
        return Err(source.error(entry.host, format!("a deployment has at most {MAX_NODES} nodes")));
    }
    let host = read_host(source, entry.host)?;
    let name = match entry.name {
        Some(text) => names::read(source, text)?,
        None => host.to_string(),
    };
    let rpc_port = source.within("rpc_port", entry.rpc_port, PORTS)?;
    let metrics_port = source.within("metrics_port", entry.metrics_port, PORTS)?;
    let node = Node {
        folder: folder(&name, nodes),
        name,
        peer_id: read_peer_id(source, entry.peer_id)?,
        rpc_port: rpc_port.unwrap_or(default_port(&host, 9944, 1)),
        metrics_port: metrics_port.unwrap_or(default_port(&host, 9615, 2)),
        host,
        role,
        line: source.line(entry.host.span()),
    };
    if let Some(problem) = conflict(&node, nodes) {
        return Err(source.error(entry.host, problem));
    }
    nodes.push(node);
    Ok(())
}

/// The usual port goes with the usual peer port. Any other peer port is followed by the rest.
fn default_port(host: &Host, usual: u16, offset: u16) -> u16 {
    match host.port {
        DEFAULT_PORT => usual,
        port => port.saturating_add(offset),
    }
}

fn read_host(source: &Source, text: &Text) -> Result<Host, String> {
    Host::parse(text.get_ref()).map_err(|error| source.error(text, error))
}

fn read_peer_id(source: &Source, text: &Text) -> Result<PeerId, String> {
    let encoded = source.label("peer_id", text, MAX_ENCODED_BYTES)?;
    // A node's key is always ed25519, which gives this beginning.
    let peer_id = encoded.parse::<PeerId>().ok().filter(|_| encoded.starts_with("12D3KooW"));
    peer_id.ok_or_else(|| source.error(text, "peer_id must be the one that keygen printed"))
}

fn read_public(source: &Source, node: &RpcNode) -> Result<SocketAddr, String> {
    let Some(text) = &node.public_rpc else {
        let host = read_host(source, &node.host)?;
        return Ok(SocketAddr::new(host.interface(), default_port(&host, 9945, 3)));
    };
    match text.get_ref().trim().parse::<SocketAddr>() {
        Ok(address) if address.port() >= *PORTS.start() => Ok(address),
        _ => {
            let least = *PORTS.start();
            let form = format!("public_rpc has the form 127.0.0.1:9945, with a port from {least}");
            Err(source.error(text, form))
        }
    }
}

fn read_trusted(
    source: &Source,
    node: &RpcNode,
    validators: &[&Validator],
) -> Result<Vec<AccountId32>, String> {
    let mut trusted = Vec::new();
    for text in &node.trusted_validators {
        let name = names::read(source, text)?;
        let found = validators
            .iter()
            .find(|entry| entry.name.as_ref().is_some_and(|own| own.get_ref().trim() == name));
        let Some(validator) = found else {
            let name = quote::string(&name);
            return Err(source.error(text, format!("no current validator has the name {name}")));
        };
        let account = names::account_of(source, validator)?;
        if !trusted.contains(&account) {
            trusted.push(account);
        }
    }
    if trusted.is_empty() {
        return Err(source.error(&node.name, "an RPC node needs a name in trusted_validators"));
    }
    Ok(trusted)
}

fn folder(name: &str, others: &[Node]) -> String {
    let lower = name.to_lowercase();
    let words: Vec<&str> =
        lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let short: String = words.join("-").chars().take(FOLDER_CHARS).collect();
    let stem = match short.trim_end_matches('-') {
        "" => "node",
        stem => stem,
    };
    let mut folder = stem.to_owned();
    let mut number = 1;
    while others.iter().any(|other| other.folder == folder) {
        number += 1;
        folder = format!("{stem}-{number}");
    }
    folder
}

/// Why `node` cannot run beside `others`.
fn conflict(node: &Node, others: &[Node]) -> Option<String> {
    let ports = node.ports();
    if let Some(port) = ports.iter().find(|port| ports.iter().filter(|p| p == port).count() > 1) {
        return Some(format!("this node would use port {port} twice"));
    }
    others.iter().find_map(|other| {
        let line = other.line;
        if other.peer_id == node.peer_id {
            return Some(format!("the node on line {line} has the same peer_id. Each node needs its own base path"));
        }
        if other.host.loopback().is_some() != node.host.loopback().is_some() {
            return Some(format!("this node and the one on line {line} cannot reach each other: only one is on loopback"));
        }
        if !other.host.shares_machine_with(&node.host) {
            return None;
        }
        let port = other.ports().into_iter().find(|port| ports.contains(port))?;
        Some(format!("the node on line {line} uses port {port} too. Keep the ports of one machine's nodes 4 or more apart"))
    })
}

impl Node {
    pub fn is_validator(&self) -> bool {
        matches!(self.role, Role::Validator)
    }

    fn ports(&self) -> Vec<u16> {
        let mut ports = vec![self.host.port, self.rpc_port, self.metrics_port];
        if let Role::Rpc { public, .. } = &self.role {
            ports.push(public.port());
        }
        ports
    }
}
