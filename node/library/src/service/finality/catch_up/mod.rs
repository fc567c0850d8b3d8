//! Gets a voter that is three or more rounds behind into the others' round.
//!
//! The SDK asks one peer for its last round, and only when a peer announces a new one. If the
//! others need this voter, they announce none for two minutes. It also waits 45 s for a peer that
//! has gone, and 30 s for a vote's block that may never come. Each of these stops finality.
//!
//! So the voter is not told that a peer is so far ahead. This asks such peers in turn, until an
//! answer can be used at once. Then it shows the voter that peer's announcement, and the answer.

mod missing;
#[cfg(test)]
mod tests;

use crate::types::Header;
use codec::{Decode, DecodeAll, Encode};
use sc_consensus_grandpa::{AuthorityId, CatchUp, Message, SignedMessage};
use sc_network::{
    service::traits::{Direction, NotificationEvent as Event},
    PeerId,
};
use sc_network_common::role::Roles;
use sp_consensus_grandpa::{check_message_signature, AuthoritySignature};
use sp_core::H256;
use std::collections::{BTreeMap, VecDeque};

/// The least lead for which the SDK takes a peer's last round. Gossip covers a smaller one.
const LEAD: u64 = 3;

/// Those of GRANDPA's messages that take part.
#[derive(Debug, PartialEq, Encode, Decode)]
enum Packet {
    #[codec(index = 0)]
    Vote { round: u64, set: u64, vote: SignedMessage<Header> },
    #[codec(index = 2)]
    Announcement(Versioned),
    #[codec(index = 3)]
    Request { round: u64, set: u64 },
    #[codec(index = 4)]
    Answer { set: u64, votes: CatchUp<Header> },
}

#[derive(Debug, PartialEq, Encode, Decode)]
enum Versioned {
    #[codec(index = 1)]
    One(View),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Encode, Decode)]
struct View {
    round: u64,
    set: u64,
    finalized: u32,
}

impl View {
    fn leads(self, own: Self) -> bool {
        self.set == own.set && self.round.saturating_sub(own.round) >= LEAD
    }

    fn announced_by(self, peer: PeerId) -> Event {
        received(peer, Packet::Announcement(Versioned::One(self)))
    }
}

/// Whether a peer says that it runs as a validator.
pub(super) fn is_authority(mut handshake: &[u8]) -> bool {
    Roles::decode(&mut handshake).is_ok_and(|roles| roles.contains(Roles::AUTHORITY))
}

pub(super) fn is_precommit(mut message: &[u8]) -> bool {
    let Ok(Packet::Vote { vote, .. }) = Packet::decode_all(&mut message) else { return false };
    matches!(vote.message, Message::<Header>::Precommit(_))
}

fn received(peer: PeerId, packet: Packet) -> Event {
    Event::NotificationReceived { peer, notification: packet.encode() }
}

/// What an answer is checked against.
pub(super) trait Chain {
    /// The current voters, with their weights.
    fn voters(&self) -> BTreeMap<AuthorityId, u64>;
    fn has(&self, block: H256, number: u32) -> bool;
    fn fetch(&self, from: PeerId, block: H256, number: u32);
}

struct Peer {
    direction: Direction,
    handshake: Vec<u8>,
    view: View,
    /// Whether the voter has yet to see `view`.
    is_held: bool,
    /// Whether it owes an answer. No other is read.
    is_asked: bool,
    /// The set and round of its last answer.
    last_answer: Option<(u64, u64)>,
}

/// Stands between the network and the voter. It keeps one entry for each connected peer.
#[derive(Default)]
pub(super) struct CatchingUp {
    own: View,
    peers: BTreeMap<PeerId, Peer>,
    last_asked: Option<PeerId>,
    missing: missing::Missing,
    /// To be emptied before the next event from the network: it gets four at most, and one for
    /// each peer.
    for_voter: VecDeque<Event>,
}

impl CatchingUp {
    pub(super) fn next_for_voter(&mut self) -> Option<Event> {
        self.for_voter.pop_front()
    }

    /// Reads a message of the voter's, and returns whether it is to be sent.
    pub(super) fn on_send(&mut self, mut message: &[u8]) -> bool {
        match Packet::decode_all(&mut message) {
            Ok(Packet::Request { .. }) => return false,
            Ok(Packet::Announcement(Versioned::One(own))) if own != self.own => {
                self.own = own;
                for (id, peer) in &mut self.peers {
                    if peer.is_held && !peer.view.leads(own) {
                        peer.is_held = false;
                        self.for_voter.push_back(peer.view.announced_by(*id));
                    }
                }
            }
            _ => {}
        }
        true
    }

    pub(super) fn on_event(&mut self, event: Event, chain: &impl Chain) {
        match &event {
            Event::NotificationStreamOpened { peer, direction, handshake, .. } => {
                let (direction, handshake, view) = (*direction, handshake.clone(), View::default());
                let entry = Peer {
                    direction,
                    handshake,
                    view,
                    is_held: false,
                    is_asked: false,
                    last_answer: None,
                };
                self.peers.insert(*peer, entry);
            }
            Event::NotificationStreamClosed { peer } => {
                self.peers.remove(peer);
                self.missing.forget_peer(peer);
            }
            Event::NotificationReceived { peer: id, notification } => {
                match (Packet::decode_all(&mut &notification[..]), self.peers.get_mut(id)) {
                    (Ok(Packet::Announcement(Versioned::One(view))), Some(peer)) => {
                        (peer.view, peer.is_held) = (view, view.leads(self.own));
                        if peer.is_held {
                            return;
                        }
                    }
                    (Ok(Packet::Vote { round, set, vote }), _)
                        if set == self.own.set && round.abs_diff(self.own.round) <= 1 =>
                    {
                        self.missing.note(&vote, round, set, chain)
                    }
                    (Ok(Packet::Answer { set, votes }), _) => {
                        self.on_answer(*id, set, votes, chain);
                        return;
                    }
                    _ => {}
                }
            }
            Event::ValidateInboundSubstream { .. } => {}
        }
        self.for_voter.push_back(event);
    }

    /// Call it at intervals. It asks the validators for the blocks that votes are waiting for.
    pub(super) fn fetch_missing(&mut self, chain: &impl Chain) {
        let peers = self.peers.iter().filter(|(_, peer)| is_authority(&peer.handshake));
        self.missing.fetch(peers.map(|(id, _)| id), chain);
    }

    /// A request to the next peer that leads, if one does.
    pub(super) fn ask(&mut self) -> Option<(PeerId, Vec<u8>)> {
        let (own, last) = (self.own, self.last_asked);
        let leaders = self.peers.iter_mut().filter(|(_, peer)| peer.view.leads(own));
        let (id, peer) = leaders.min_by_key(|(id, _)| Some(**id) <= last)?;
        peer.is_asked = true;
        self.last_asked = Some(*id);
        Some((*id, Packet::Request { round: peer.view.round - 1, set: own.set }.encode()))
    }

    fn on_answer(&mut self, id: PeerId, set: u64, mut votes: CatchUp<Header>, chain: &impl Chain) {
        let Some(peer) = self.peers.get_mut(&id) else { return };
        let (view, round) = (peer.view, votes.round_number);
        let is_awaited = std::mem::take(&mut peer.is_asked) && view.leads(self.own);
        if !is_awaited || set != view.set || round < view.round - 1 {
            return;
        }
        // The same round again means that the others stand, so sync alone may never bring a block.
        let is_repeated = peer.last_answer.replace((set, round)) == Some((set, round));
        if !keep_usable(&mut votes, set, chain, is_repeated.then_some(id)) {
            return;
        }
        log::debug!(target: "fairlane", "Taking round {round} of GRANDPA's set {set} from {id}");
        peer.is_held = false;
        // The voter passes over an announcement that it has seen on the same stream.
        let opened = Event::NotificationStreamOpened {
            peer: id,
            direction: peer.direction,
            handshake: peer.handshake.clone(),
            negotiated_fallback: None,
        };
        self.for_voter.extend([Event::NotificationStreamClosed { peer: id }, opened]);
        self.for_voter.extend([view.announced_by(id), received(id, Packet::Answer { set, votes })]);
        self.peers.values_mut().for_each(|peer| peer.is_asked = false);
    }
}

/// Leaves the genuine votes for blocks that this node has, and returns whether they are a quorum of
/// each kind. The voter might have been sent just these by gossip, so that is as safe as all.
fn keep_usable(
    votes: &mut CatchUp<Header>,
    set: u64,
    chain: &impl Chain,
    source: Option<PeerId>,
) -> bool {
    let (voters, round) = (chain.voters(), votes.round_number);
    // A voter that equivocates has two.
    if votes.prevotes.len().max(votes.precommits.len()) > 2 * voters.len() {
        return false;
    }
    let is_usable = |vote: Message<Header>, id: &AuthorityId, signature: &AuthoritySignature| {
        let is_genuine = voters.contains_key(id)
            && check_message_signature(&vote, id, signature, round, set).is_valid();
        let (block, number) = vote.target();
        let is_here = chain.has(*block, number);
        if let Some(source) = source.filter(|_| is_genuine && !is_here) {
            chain.fetch(source, *block, number);
        }
        is_genuine && is_here
    };
    votes.prevotes.retain(|vote| {
        is_usable(Message::<Header>::Prevote(vote.prevote.clone()), &vote.id, &vote.signature)
    });
    votes.precommits.retain(|vote| {
        is_usable(Message::<Header>::Precommit(vote.precommit.clone()), &vote.id, &vote.signature)
    });
    is_quorum(&voters, votes.prevotes.iter().map(|vote| &vote.id))
        && is_quorum(&voters, votes.precommits.iter().map(|vote| &vote.id))
}

/// As the SDK counts an answer: one vote from a quorum, and a second from the faulty at most.
fn is_quorum<'a>(
    voters: &BTreeMap<AuthorityId, u64>,
    ids: impl Iterator<Item = &'a AuthorityId>,
) -> bool {
    let total: u128 = voters.values().copied().map(u128::from).sum();
    let weight: u128 = ids.filter_map(|id| voters.get(id)).copied().map(u128::from).sum();
    let faulty = total.saturating_sub(1) / 3;
    (total - faulty..=total + faulty).contains(&weight)
}
