//! Tells a runtime which block placed the transaction that it is applying.

use crate::{
    block_number,
    placing::{of, oldest, run_of},
    queue::Line,
    walk::{self, Walk},
    Backlog, Config, Pallet, Walked,
};
use frame_support::pallet_prelude::*;
use frame_system::{pallet_prelude::BlockNumberFor, Phase};
use sp_runtime::{traits::BlockNumberProvider, SaturatedConversion};

/// [`Pallet::placed_in`], for a pallet that takes a `BlockNumberProvider`.
pub struct PlacedIn<T>(PhantomData<T>);

impl<T: Config> BlockNumberProvider for PlacedIn<T> {
    type BlockNumber = BlockNumberFor<T>;

    fn current_block_number() -> Self::BlockNumber {
        Pallet::<T>::placed_in()
    }

    #[cfg(feature = "runtime-benchmarks")]
    fn set_block_number(number: Self::BlockNumber) {
        frame_system::Pallet::<T>::set_block_number(number);
    }
}

impl<T: Config> Pallet<T> {
    /// The block that placed the transaction which is being applied. Judge deadlines by it: no
    /// author can choose it after reading the transaction.
    ///
    /// A parked transaction counts as placed with its predecessor. It is the current block under
    /// stock ordering, for a transaction with a pass, in `on_initialize` and `on_finalize`, and
    /// outside a block. An inherent gets the answer for the first in line.
    pub fn placed_in() -> BlockNumberFor<T> {
        current::<T>().saturated_into()
    }

    /// The lowest that [`Self::placed_in`] can be in this block or a later one. It costs one read.
    pub fn oldest_placed() -> BlockNumberFor<T> {
        oldest::<T>().saturated_into()
    }

    /// For `BlockBuilder::apply_extrinsic`, before it applies the signed extrinsic `body`. Unless
    /// that is the first in line, it is a dry run, and counts as placed in this block.
    pub fn note_dry_run(body: &[u8]) {
        let index = applying::<T>().and_then(|_| walk::up_to_current::<T>().ok());
        if index.is_some() && Line::<T>::load().pop() != Some(Self::hash(body)) {
            Walked::<T>::mutate(|walk| walk.dry_run = index);
        }
    }
}

/// The current extrinsic's index, if an earlier block may have placed it.
fn applying<T: Config>() -> Option<u32> {
    match frame_system::Pallet::<T>::execution_phase()? {
        Phase::ApplyExtrinsic(index) if Backlog::<T>::exists() => Some(index),
        _ => None,
    }
}

pub(crate) fn current<T: Config>() -> u64 {
    applying::<T>().and_then(of_extrinsic::<T>).unwrap_or_else(block_number::<T>)
}

fn of_extrinsic<T: Config>(index: u32) -> Option<u64> {
    let is_turn = |walk: &Walk| walk.passing.is_none() && walk.dry_run != Some(index);
    let known = Some(Walked::<T>::get()).filter(is_turn).and_then(|walk| walk.run);
    if let Some((_, placed)) = known.filter(|(end, _)| index < *end) {
        return Some(placed);
    }
    walk::up_to_current::<T>().ok()?;
    let walk = Some(Walked::<T>::get()).filter(is_turn)?;
    // A skip has taken its transaction from the line already.
    if walk.next > index {
        return walk.placed;
    }
    let mut line = Line::<T>::load();
    let Some(position) = line.pop_turn()?.1 else { return Some(of::<T>(None, walk.placed)) };
    // An importer then need not walk again until the run or its page ends. What is unparked in
    // between only makes the run longer.
    let (end, placed) = run_of::<T>(position);
    let rest = core::iter::from_fn(|| line.pop_turn()?.1).take_while(|next| *next < end).count();
    let run = Some((index.saturating_add(1 + rest as u32), placed));
    Walked::<T>::put(Walk { run, ..walk });
    Some(placed)
}
