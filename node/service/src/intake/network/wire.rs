//! What nodes send each other, and how a peer proves that it owns a lane.

use super::addresses;
use codec::{Decode, Encode};
use fairlane_primitives::{LaneKey, LanePair, LaneSignature, TxHash, MAX_VALIDATORS};
use fairlane_protocol::{BlockNumber, Body, Message, Refusal};
use sc_network::{Multiaddr, PeerId};
use sp_core::{bounded::BoundedVec, ConstU32, Pair, H256};

/// The version in the protocol's name. It covers everything in [`Wire`]. Nodes of two versions have
/// no link.
pub(super) const VERSION: u32 = 5;

const DOMAIN: &[u8] = b"fairlane/claim/1";

type Bytes = BoundedVec<u8, ConstU32<256>>;

#[derive(Debug, PartialEq, Encode, Decode)]
pub(crate) enum Wire {
    /// The sender's own claim. The transport has authenticated its peer id, so this proves the key.
    #[codec(index = 0)]
    Hello(Box<Claim>),
    /// Validators' claims, passed on so that every node can reach every validator.
    #[codec(index = 1)]
    Directory(BoundedVec<Claim, ConstU32<MAX_VALIDATORS>>),
    /// A client's transaction, from a node that has no lane.
    #[codec(index = 2)]
    Forward(Body),
    /// Between the validators of one set.
    #[codec(index = 3)]
    Lane { set: u64, message: Box<Message> },
    /// Asks for the receiver's clock. The number comes back with the answer.
    #[codec(index = 4)]
    AskTime(u64),
    /// The sender's clock, in microseconds since 1970.
    #[codec(index = 5)]
    Time { asked: u64, clock: u64 },
    /// The answer to a [`Wire::Forward`], with the validator's best block when that came.
    #[codec(index = 6)]
    Answer { tx: TxHash, best: BlockNumber, result: Result<(), Refusal> },
    /// Asks a validator for an account's next nonce, with its pending transactions counted.
    /// A shorter account is followed by zeros.
    #[codec(index = 7)]
    AskNonce { id: u64, account: [u8; 32] },
    /// The answer, if the validator can give one now.
    #[codec(index = 8)]
    Nonce { id: u64, next: Option<u64> },
    /// About an earlier set's parcels, to or from a node that may have left that set.
    #[codec(index = 9)]
    Outside(Box<Message>),
}

/// A message that does not decode, or is falsely signed.
pub(super) struct Malformed;

/// What a message would decode to, as far as its first byte tells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Hello,
    Directory,
    /// To or from a node without a lane.
    Forwarding,
    Lane,
    Other,
}

impl Kind {
    pub fn of(bytes: &[u8]) -> Self {
        match bytes.first() {
            Some(0) => Self::Hello,
            Some(1) => Self::Directory,
            Some(2 | 6..=9) => Self::Forwarding,
            Some(3) => Self::Lane,
            _ => Self::Other,
        }
    }
}

/// A lane key's word for where its node is.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub(crate) struct Claim {
    pub key: LaneKey,
    /// A later claim replaces an earlier one.
    pub issued: u64,
    peer: Bytes,
    addresses: BoundedVec<Bytes, ConstU32<8>>,
    signature: LaneSignature,
}

impl Claim {
    pub fn new(chain: H256, pair: &LanePair, issued: u64, peer: PeerId, at: &[Multiaddr]) -> Self {
        let peer = Bytes::truncate_from(peer.to_bytes());
        let addresses = at.iter().filter_map(|address| Bytes::try_from(address.to_vec()).ok());
        let addresses = BoundedVec::truncate_from(addresses.collect());
        let signature = pair.sign(&(DOMAIN, chain, issued, &peer, &addresses).encode());
        Self { key: pair.public(), issued, peer, addresses, signature }
    }

    /// The peer that the claim names, if its key signed it for this chain.
    pub fn verify(&self, chain: H256) -> Option<PeerId> {
        let signed = (DOMAIN, chain, self.issued, &self.peer, &self.addresses).encode();
        let peer = PeerId::from_bytes(&self.peer).ok()?;
        LanePair::verify(&self.signature, signed, &self.key).then_some(peer)
    }

    /// The addresses, without a peer id.
    pub fn addresses(&self) -> impl Iterator<Item = Multiaddr> + '_ {
        let parsed = self.addresses.iter().filter_map(|a| Multiaddr::try_from(a.to_vec()).ok());
        parsed.map(|address| addresses::without_peer(&address))
    }

    /// Whether it has no address that is private, or that this node cannot read.
    pub fn is_public(&self) -> bool {
        self.addresses.iter().all(|address| addresses::is_public(address))
    }

    /// Whether `other`, of the same key, is out of date. A public claim stands beside a later one
    /// with private addresses for the same peer.
    pub fn replaces(&self, other: &Self) -> bool {
        self.issued > other.issued
            && (self.peer != other.peer || self.is_public() || !other.is_public())
    }
}
