//! Which block gave each queued transaction its place.
//!
//! The author that executes a transaction has read it, and chooses its block. The block that placed
//! it was final before any other validator could read it. So deadlines go by that block.

use crate::{
    block_number,
    queue::{Line, PAGE_LEN},
    stall, Backlog, Config, Placings,
};
use fairlane_primitives::max_faulty;
use frame_support::pallet_prelude::*;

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
pub(crate) fn run_of<T: Config>(position: u64) -> (u64, u64) {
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
