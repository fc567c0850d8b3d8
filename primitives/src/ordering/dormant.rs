//! Stamps that are kept outside the table.

use crate::LaneIndex;
use alloc::vec::Vec;
use codec::{Decode, Encode};
use scale_info::TypeInfo;

/// The stamps for one hash, while they are too few for a median. No rule looks at such a hash, so
/// the order is the same if they are back in the table before another lane's stamp is added.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Dormant {
    pub(super) set: u64,
    pub(super) expires: u64,
    /// By ascending number, one per lane at most.
    pub(super) stamps: Vec<(u64, LaneIndex)>,
}

impl Dormant {
    /// Whether they count in the validator set `set` at the time `now`.
    pub fn is_live(&self, set: u64, now: u64) -> bool {
        self.set == set && self.expires > now
    }

    /// The deadline that the table gave them.
    pub fn expires(&self) -> u64 {
        self.expires
    }

    /// Whose they are.
    pub fn lanes(&self) -> impl Iterator<Item = LaneIndex> + '_ {
        self.stamps.iter().map(|(_, lane)| *lane)
    }
}
