//! Who owns a lane, and how many of them may be faulty.

use alloc::vec::Vec;
use codec::{Decode, Encode};
use scale_info::TypeInfo;
use sp_core::crypto::KeyTypeId;

/// The keystore's name for lane keys.
pub const KEY_TYPE: KeyTypeId = KeyTypeId(*b"lane");

/// The most validators that the formats allow: the erasure code has 256 chunks at most.
pub const MAX_VALIDATORS: u32 = 256;

mod app {
    use sp_application_crypto::{app_crypto, ed25519};
    app_crypto!(ed25519, super::KEY_TYPE);
}

/// The ed25519 key with which a validator signs microblock headers.
pub type LaneKey = app::Public;
/// A signature by a [`LaneKey`].
pub type LaneSignature = app::Signature;
/// A [`LaneKey`] with its secret.
#[cfg(feature = "std")]
pub type LanePair = app::Pair;

/// A validator's index in the set, which is also the number of its lane.
pub type LaneIndex = u16;

/// The `f` that `n` validators tolerate.
pub const fn max_faulty(n: usize) -> usize {
    n.saturating_sub(1) / 3
}

/// The validators whose lanes decide the order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct ValidatorSet {
    /// Tells this set from the chain's other sets, so that no signature counts in two.
    pub id: u64,
    /// One key per lane.
    pub keys: Vec<LaneKey>,
}

impl ValidatorSet {
    /// How many of them may be faulty.
    pub fn max_faulty(&self) -> usize {
        max_faulty(self.keys.len())
    }

    /// The signatures that a certificate needs. Two such groups share a correct validator at
    /// every size of set, which `2f + 1` gives only when `n = 3f + 1`.
    pub fn quorum(&self) -> usize {
        self.keys.len() - self.max_faulty()
    }

    /// The key that owns `lane`.
    pub fn key(&self, lane: LaneIndex) -> Option<&LaneKey> {
        self.keys.get(usize::from(lane))
    }

    /// The lane that `key` owns.
    pub fn lane_of(&self, key: &LaneKey) -> Option<LaneIndex> {
        self.keys.iter().position(|known| known == key)?.try_into().ok()
    }
}
