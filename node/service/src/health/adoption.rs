//! Reads how far the best block's runtime has adopted fair ordering.

use crate::chain::{
    runtime::{self, Client, FairBlock},
    slot::Slots,
};
use fairlane_primitives::api::{Setup, Status};
use sp_runtime::traits::{Header, Zero};

#[derive(Clone)]
pub(super) struct Adoption {
    pub status: Status,
    pub setup: Setup,
    /// Whether governance has a way past the queue.
    pub has_rescues: bool,
    /// Whether this node finds the slot in the chain's blocks.
    pub has_slot: bool,
}

impl Adoption {
    pub fn read<B: FairBlock>(client: &impl Client<B>, slots: &Slots) -> Option<Self> {
        let at = client.info().best_hash;
        let (mut status, best) = (runtime::status(client, at).ok()??, client.header(at).ok()??);
        Some(Self {
            setup: status.setup.take()?,
            status,
            has_rescues: runtime::has_rescues(client, at),
            has_slot: best.number().is_zero() || slots.of(&best).is_some(),
        })
    }
}
