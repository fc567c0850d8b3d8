//! Which block gave each queued transaction its place.
//!
//! The author that executes a transaction has read it, and chooses its block. The block that placed
//! it was final before any other validator could read it. So deadlines go by that block.

use crate::{
    queue::{Line, PAGE_LEN},
    release::block_number,
    stall,
    walk::{self, Walk},
    Backlog, Config, Pallet, Placings, Walked,
};
use fairlane_primitives::max_faulty;
use frame_support::pallet_prelude::*;
use frame_system::{pallet_prelude::BlockNumberFor, Phase};
use sp_runtime::{traits::BlockNumberProvider, SaturatedConversion};

/// The runs of one page of the queue: the index before which each ends, and the block that placed it.
pub(crate) type Runs = BoundedVec<(u64, u64), ConstU32<{ PAGE_LEN as u32 }>>;

/// What the last block left in line.
#[derive(Clone, Copy, PartialEq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub(crate) struct Left {
    /// The block that placed the first in line.
    placed: u64,
    /// The last block that found the line empty, or by which a correct author had taken from it.
    pub moved: u64,
    /// A bit for each author that has taken from it since. Faulty ones alone could do that with bodies
    /// that only they have, and so hide a stall.
    movers: u128,
}

/// The new `moved` and `movers` of a line that this block has `advanced` or not.
fn movement<T: Config>(before: Option<Left>, advanced: bool) -> (u64, u128) {
    let now = block_number::<T>();
    let Some(Left { moved, movers, .. }) = before else { return (now, 0) };
    if !advanced {
        return (moved.min(now), movers);
    }
    let faulty = max_faulty(pallet_microblocks::Pallet::<T>::lanes());
    match stall::author::<T>().map(|author| movers | 1 << (author % u128::BITS)) {
        Some(movers) if movers.count_ones() as usize <= faulty => (moved.min(now), movers),
        _ => (now, 0),
    }
}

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

/// A later block is one of the chain whose state this one began with.
pub(crate) fn oldest<T: Config>() -> u64 {
    let now = block_number::<T>();
    Backlog::<T>::get().map_or(now, |left| left.placed.min(now))
}

/// The block that placed what has the queue index `position`. Without one it is the unparked
/// transaction, whose predecessor was placed in `unparked_by` if this block has executed that.
pub(crate) fn of<T: Config>(position: Option<u64>, unparked_by: Option<u64>) -> u64 {
    match position {
        Some(position) => run_of::<T>(position).1,
        None => unparked_by.unwrap_or_else(oldest::<T>),
    }
}

/// The end of the run that has `position`, and the block that placed it.
fn run_of<T: Config>(position: u64) -> (u64, u64) {
    let (page, now) = (position / PAGE_LEN, block_number::<T>());
    let run = Placings::<T>::get(page).into_iter().find(|(end, _)| position < *end);
    let (end, placed) = run.unwrap_or(((page + 1) * PAGE_LEN, now));
    (end, placed.clamp(oldest::<T>(), now))
}

/// Notes this block as the one that placed all in the queue that has no other yet.
pub(crate) fn end_block<T: Config>(advanced: bool, unparked_by: Option<u64>) {
    let (mut line, now, before) = (Line::<T>::load(), block_number::<T>(), Backlog::<T>::get());
    let (head, tail) = (line.tail() - line.len(), line.tail());
    let left = line.pop_turn().map(|(_, position)| {
        let (moved, movers) = movement::<T>(before, advanced);
        Left { placed: of::<T>(position, unparked_by), moved, movers }
    });
    if left != before {
        Backlog::<T>::set(left);
    }
    for page in (head / PAGE_LEN..tail.div_ceil(PAGE_LEN)).rev().filter(|_| head < tail) {
        let (mut runs, end) = (Placings::<T>::get(page), tail.min((page + 1) * PAGE_LEN));
        if runs.last().is_some_and(|(last, _)| *last >= end) || runs.try_push((end, now)).is_err() {
            break;
        }
        Placings::<T>::insert(page, runs);
    }
}
