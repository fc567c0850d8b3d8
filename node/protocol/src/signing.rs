//! Whether a validator's key may sign.
//!
//! A key must never sign two microblocks for one position of one validator set. The journal knows
//! what the key has signed, unless the journal is lost or an old copy. No property of the file can
//! show that, but the chain and the peers can: they hold what the key has signed.

use codec::{Decode, Encode};
use fairlane_primitives::max_faulty;
use sp_core::H256;

/// What a node's driver knows of the time before the node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Past {
    /// Whether the records come from the memory of a node that was allowed to sign in this set.
    pub has_signed: bool,
    /// Whether this validator set began while the driver was running.
    pub saw_set_begin: bool,
    /// Whether the chain would grant this validator a new set now. `None` if it never does.
    pub may_renew: Option<bool>,
}

/// Of a process that has just started, in a set that was there before.
impl Default for Past {
    fn default() -> Self {
        Self { has_signed: false, saw_set_begin: false, may_renew: Some(true) }
    }
}

/// What a peer holds of a validator's lane.
#[derive(Clone, Copy, Debug)]
pub struct Testimony {
    /// The highest position.
    pub position: u64,
    /// Whether the peer has shown the validator's signature for that position.
    pub is_proven: bool,
    /// Whether the peer may sign itself, and so knows that its own memory is whole.
    pub is_signing: bool,
}

/// All that decides whether a key may sign in one validator set.
#[derive(Clone, Copy, Debug)]
pub struct Evidence<'a> {
    /// The size of the set.
    pub validators: usize,
    /// What the driver knows.
    pub past: Past,
    /// The highest position of the key's lane in the journal.
    pub sealed: u64,
    /// The highest position of that lane in any block.
    pub recorded: u64,
    /// One for each peer that has answered.
    pub testimonies: &'a [Testimony],
    /// Whether the other peers have had their time to answer.
    pub has_waited: bool,
}

/// Whether a key may sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leave {
    /// It may.
    Granted,
    /// Too few peers have answered yet.
    Pending,
    /// Most validators have just started, perhaps all from old copies that agree with each other.
    /// The key needs more peers' word, or a new set.
    Unvouched,
    /// The key has signed what the journal lacks. It needs a new set.
    Refused,
}

/// Decides it.
///
/// A liar can neither forge a proof, nor make more than `f` claims. It can hide what it holds, so
/// every answer counts. A quorum's must do in the end, since `f` peers may never answer.
pub fn leave(evidence: Evidence) -> Leave {
    let Evidence { validators, past, sealed, recorded, testimonies, has_waited } = evidence;
    let faulty = max_faulty(validators);
    let (newer, known): (Vec<&Testimony>, _) =
        testimonies.iter().partition(|it| it.position > sealed);
    let is_old = recorded > sealed || newer.len() > faulty || newer.iter().any(|it| it.is_proven);
    let is_vouched = known.iter().filter(|it| it.is_signing).count() > faulty;
    match past.may_renew {
        // Such a chain has no other set to offer, and takes no report.
        None => Leave::Granted,
        _ if is_old => Leave::Refused,
        _ if past.has_signed => Leave::Granted,
        _ if known.len() + 1 < validators - faulty => Leave::Pending,
        _ if testimonies.len() + 1 < validators && !has_waited && !past.saw_set_begin => {
            Leave::Pending
        }
        // With no faulty validator, nobody would use the signatures of an abandoned history.
        Some(true) if !is_vouched && !past.saw_set_begin && faulty > 0 => Leave::Unvouched,
        Some(_) => Leave::Granted,
    }
}

/// A finalized block. Its slot is zero if it has none. The journal stores this encoding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode)]
pub struct Anchor {
    /// Its number.
    pub number: u64,
    /// Its hash.
    pub hash: H256,
    /// Its slot.
    pub slot: u64,
}

/// The chain, as a journal sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum History {
    /// It has the block that the journal was written on.
    Same,
    /// It has less so far.
    Shorter,
    /// It has finalized other blocks. The key must not sign in the journal's sets again.
    Other,
}

impl Anchor {
    /// Compares the journal's block with the chain's finalized `tip`. `hash` is that of the chain's
    /// block with this one's number, if the node has it.
    ///
    /// A node that syncs again and a network that has gone back both show a shorter chain. Slots rise
    /// along a chain, so a lower block with a later slot tells them apart.
    pub fn compare(self, tip: Self, hash: Option<H256>) -> History {
        match tip.number < self.number {
            true if tip.slot > self.slot => History::Other,
            true => History::Shorter,
            false if hash.is_some_and(|hash| hash != self.hash) => History::Other,
            false => History::Same,
        }
    }
}
