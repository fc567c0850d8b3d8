//! Where the other nodes reach a node: `HOST[:PORT]`.

use std::{
    fmt,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    ops::RangeInclusive,
};

pub const DEFAULT_PORT: u16 = 30333;
/// The node has no right to the lower ones, and its other ports follow its peer port.
pub const PORTS: RangeInclusive<u16> = 1024..=65532;

const FORM: &str =
    "a host is a DNS name or an IP address, with an optional port, as in node.example.com:30333";

#[derive(Clone, Debug, PartialEq)]
pub enum Machine {
    Ip(IpAddr),
    Dns(String),
}

#[derive(Clone, Debug)]
pub struct Host {
    pub machine: Machine,
    pub port: u16,
}

impl Host {
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim().to_ascii_lowercase();
        let is_only_ipv6 = text.ends_with(']') || text.parse::<Ipv6Addr>().is_ok();
        let (machine, port) = match text.rsplit_once(':') {
            Some((machine, port)) if !is_only_ipv6 => (machine, port.parse::<u16>().ok()),
            _ => (text.as_str(), Some(DEFAULT_PORT)),
        };
        let machine = Machine::parse(machine).filter(|_| !text.contains('/'));
        let machine = machine.ok_or_else(|| FORM.to_owned())?;
        if matches!(&machine, Machine::Ip(ip) if ip.is_unspecified() || ip.is_multicast()) {
            return Err("a host is the address at which the other nodes reach this one".into());
        }
        match port {
            Some(port) if PORTS.contains(&port) => Ok(Self { machine, port }),
            _ => Err(format!("a port must be from {} to {}", PORTS.start(), PORTS.end())),
        }
    }

    /// The address, if only its own machine reaches it.
    pub fn loopback(&self) -> Option<IpAddr> {
        match self.machine {
            Machine::Ip(ip) if ip.is_loopback() => Some(ip),
            _ => None,
        }
    }

    pub fn shares_machine_with(&self, other: &Self) -> bool {
        self.machine == other.machine || (self.loopback().is_some() && other.loopback().is_some())
    }

    /// A name may stand for any address.
    pub fn may_be_private(&self) -> bool {
        match self.machine {
            Machine::Dns(_) => true,
            Machine::Ip(IpAddr::V4(ip)) => {
                // Carriers and some VPNs use 100.64.0.0/10.
                let is_shared = matches!(ip.octets(), [100, 64..=127, _, _]);
                ip.is_private() || ip.is_loopback() || ip.is_link_local() || is_shared
            }
            Machine::Ip(IpAddr::V6(ip)) => !matches!(ip.segments(), [0x2000..=0x3fff, ..]),
        }
    }

    pub fn multiaddr(&self) -> String {
        match &self.machine {
            Machine::Ip(ip) => multiaddr(*ip, self.port),
            Machine::Dns(name) => format!("/dns/{name}/tcp/{}", self.port),
        }
    }

    /// Every interface, unless the host is on loopback. Behind NAT, none has the host's address.
    pub fn interface(&self) -> IpAddr {
        match self.machine {
            Machine::Ip(ip) if ip.is_loopback() => ip,
            Machine::Ip(IpAddr::V6(_)) => IpAddr::V6(Ipv6Addr::UNSPECIFIED),
            _ => IpAddr::V4(Ipv4Addr::UNSPECIFIED),
        }
    }
}

pub fn multiaddr(ip: IpAddr, port: u16) -> String {
    match ip {
        IpAddr::V4(ip) => format!("/ip4/{ip}/tcp/{port}"),
        IpAddr::V6(ip) => format!("/ip6/{ip}/tcp/{port}"),
    }
}

impl Machine {
    fn parse(text: &str) -> Option<Self> {
        let bracketed = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        if let Ok(ip) = bracketed.unwrap_or(text).parse::<IpAddr>() {
            return Some(Self::Ip(ip.to_canonical()));
        }
        let name = text.strip_suffix('.').unwrap_or(text);
        if name == "localhost" {
            return Some(Self::Ip(IpAddr::V4(Ipv4Addr::LOCALHOST)));
        }
        let is_label = |label: &str| {
            (1..=63).contains(&label.len())
                && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        // Such as 10.0.0.256, which is a typing error.
        let ends_in_number = name
            .rsplit('.')
            .next()
            .is_some_and(|last| last.bytes().all(|byte| byte.is_ascii_digit()));
        let is_name = name.len() <= 253 && name.split('.').all(is_label) && !ends_in_number;
        is_name.then(|| Self::Dns(name.to_owned()))
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.machine {
            Machine::Ip(IpAddr::V4(ip)) => write!(f, "{ip}:{}", self.port),
            Machine::Ip(IpAddr::V6(ip)) => write!(f, "[{ip}]:{}", self.port),
            Machine::Dns(name) => write!(f, "{name}:{}", self.port),
        }
    }
}
