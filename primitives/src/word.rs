//! How validators give up on queued transactions whose bodies will not come.
//!
//! A hash gets its place before anyone but its entry can read its body. No clock can tell a body
//! that is lost from one that waits for finality, so only a quorum's word takes a place away.

use crate::{LaneIndex, LaneKey, LaneSignature, TxHash, ValidatorSet};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use codec::{Decode, DecodeWithMemTracking, Encode};
use scale_info::TypeInfo;
use sp_application_crypto::RuntimeAppPublic;
use sp_core::H256;
use sp_io::hashing::blake2_256;

const DOMAIN: &[u8; 15] = b"fairlane/word/1";

/// What one validator has given up on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Losses {
    /// [`Sealing::round`](crate::api::Sealing::round) in the validator's finalized block. A hash can
    /// get a second place, which an earlier word must not take away.
    pub round: u32,
    /// Hashes in the finalized queue. No more than a lane's share of the capacity.
    pub hashes: Vec<TxHash>,
    /// The lanes in which the validator has found a void microblock.
    pub void: Vec<LaneIndex>,
}

impl Losses {
    /// What a validator of the set `set` signs, on the chain with the genesis hash `chain`.
    pub fn message(&self, chain: H256, set: u64) -> [u8; 32] {
        (DOMAIN, chain, set, self).using_encoded(blake2_256)
    }

    /// Whether it names nothing.
    pub fn is_empty(&self) -> bool {
        self.hashes.is_empty() && self.void.is_empty()
    }

    /// The hashes that `n - f` validators name in `words`, and the lanes that `f + 1` name. It checks
    /// no signature, and counts only the words of `round`.
    pub fn agreed(words: &[Word], set: &ValidatorSet, round: u32) -> Self {
        let words = || words.iter().filter(|word| word.losses.round == round);
        Self {
            round,
            hashes: named(words().map(|word| (word.by, &word.losses.hashes)), set.quorum()),
            void: named(words().map(|word| (word.by, &word.losses.void)), set.max_faulty() + 1),
        }
    }
}

fn named<'a, T: Copy + Ord + 'a>(
    lists: impl Iterator<Item = (LaneIndex, &'a Vec<T>)>,
    least: usize,
) -> Vec<T> {
    let mut names = BTreeMap::<T, BTreeSet<LaneIndex>>::new();
    for (by, list) in lists {
        list.iter().for_each(|item| _ = names.entry(*item).or_default().insert(by));
    }
    names.into_iter().filter(|(_, by)| by.len() >= least).map(|(item, _)| item).collect()
}

/// [`Losses`], signed.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Word {
    /// The signer's lane.
    pub by: LaneIndex,
    /// What the signer has given up on.
    pub losses: Losses,
    /// The signature on [`Losses::message`].
    pub signature: LaneSignature,
}

impl Word {
    /// Signs `losses` for the owner of the lane `by`.
    #[cfg(feature = "std")]
    pub fn sign(
        losses: Losses,
        (chain, set): (H256, u64),
        by: LaneIndex,
        pair: &crate::LanePair,
    ) -> Self {
        Self { by, signature: sp_core::Pair::sign(pair, &losses.message(chain, set)), losses }
    }

    /// Whether `key` has signed it for that chain and set.
    pub fn is_signed_by(&self, key: &LaneKey, chain: H256, set: u64) -> bool {
        key.verify(&self.losses.message(chain, set), &self.signature)
    }
}
