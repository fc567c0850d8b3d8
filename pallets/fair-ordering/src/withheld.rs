//! Takes hashes out of the queue when `n - f` validators have given up on their bodies.
//!
//! A liar can get a place for another's hash. So the hash is forgotten, and can get a place again.

use crate::{
    index::Index, queue::Line, Config, DormantStamps, DropReason, Pallet, ReleasedKeys, Walked,
    WeightInfo,
};
use alloc::vec::Vec;
use fairlane_primitives::TxHash;
use frame_support::pallet_prelude::*;

/// Returns whether any of `txs`, which are distinct, was in line.
pub(crate) fn give_up<T: Config>(txs: Vec<TxHash>) -> bool {
    let (mut line, mut released) = (Line::<T>::load(), Index::<T>::new());
    let find = |tx: &TxHash| {
        let index = released.get(tx);
        (line.holds(tx, index) && !line.has_passed(tx)).then_some((index, *tx))
    };
    let mut queued: Vec<_> = txs.iter().filter_map(find).collect();
    queued.sort_unstable();
    line.strike(&queued);
    line.save();
    // An earlier inherent may have asked for `placed_in`.
    Walked::<T>::mutate(|walk| walk.run = None);
    for (_, tx) in &queued {
        if ReleasedKeys::<T>::contains_key(tx) {
            ReleasedKeys::<T>::remove(tx);
        }
        // Stamps that were woken leave a copy, which would count again.
        if DormantStamps::<T>::contains_key(tx) {
            DormantStamps::<T>::remove(tx);
        }
        Pallet::<T>::announce_drop(*tx, DropReason::Withheld);
    }
    let (named, dropped) = (txs.len() as u32, queued.len() as u32);
    let weight = <T as Config>::WeightInfo::release(0, named.saturating_add(dropped), dropped);
    frame_system::Pallet::<T>::register_extra_weight_unchecked(
        weight.saturating_add(released.weight()),
        DispatchClass::Mandatory,
    );
    dropped > 0
}
