//! What a runtime says of how far it has adopted fair ordering.

use crate::LaneIndex;
use alloc::vec::Vec;
use codec::{Decode, Encode};
use scale_info::TypeInfo;

/// The switch between stock and fair ordering, and the safeguards that the runtime has.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Setup {
    /// The lanes whose validators have no key. Such a lane has one that nobody can sign with.
    pub keyless: Vec<LaneIndex>,
    /// While fair ordering waits to begin: the lanes whose nodes have shown that they are ready.
    pub ready: Option<Vec<LaneIndex>>,
    /// Whether fair ordering has ended for want of keys, and root has not answered that yet.
    pub has_fallen_back: bool,
    /// If the lanes follow a list of accounts: its length, and how many of them are distinct.
    pub named: Option<(u32, u32)>,
    /// The slot that the runtime's timers are made for.
    pub slot_millis: u64,
    /// Whether a full block has a price, whatever it is full of.
    pub is_priced: bool,
    /// Whether the memory that a transaction decodes to has a bound.
    pub is_bounded: bool,
}
