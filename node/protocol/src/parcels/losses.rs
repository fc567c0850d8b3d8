//! What this validator has given up on.

use super::Parcels;
use crate::limits::LISTED_PATIENCE;
use fairlane_primitives::{LaneIndex, TxHash};

impl Parcels {
    /// The hashes of the finalized queue whose places should go, a lane's share of them at most.
    ///
    /// A hash that only void parcels list goes at once, provided that this validator
    /// `has_all_listings` of the finalized block: one of those might have its body. Any other hash
    /// goes once it has lacked a body for `patience` finalized blocks, or longer if a parcel lists it.
    ///
    /// A validator that has joined knows no earlier parcel, and the owner of a void one could keep it
    /// supplied. So a body that no parcel lists does not count if a correct peer `has_named` its hash.
    pub fn lost(
        &self,
        has_all_listings: bool,
        has_body: impl Fn(&TxHash) -> bool,
        has_named: impl Fn(&TxHash) -> bool,
    ) -> Vec<TxHash> {
        let patience = self.patience;
        let is_lost = |tx: &&TxHash| {
            let waited = self.waited.get(*tx).copied().unwrap_or(0);
            match self.known.get(*tx) {
                None => waited >= patience && (!has_body(tx) || has_named(tx)),
                Some(known) if known.origins.iter().all(|at| self.is_void(*at)) => {
                    has_all_listings || waited >= patience
                }
                Some(_) => waited >= patience.saturating_mul(LISTED_PATIENCE) && !has_body(tx),
            }
        };
        self.queue.iter().filter(is_lost).copied().take(self.lane_count).collect()
    }

    /// The lanes of this set whose validators have had a void microblock certified, in this set or in
    /// the last. With each, whether the chain has yet to close the lane.
    pub fn void_lanes(&self) -> impl Iterator<Item = (LaneIndex, bool)> + '_ {
        let voids =
            self.voids.iter().filter(|((set, _), it)| *set == self.set.id || !it.is_reported);
        voids.filter_map(|(_, it)| Some((self.set.lane_of(it.owner.as_ref()?)?, !it.is_reported)))
    }
}
