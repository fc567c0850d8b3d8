//! Whose nodes run, as far as [`roll_call`](crate::roll_call) has found. Without it, all do.

use crate::{Config, Members, Pallet, Planned, Roll, Shown};
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use pallet_session::{NextKeys, QueuedKeys, Validators};
use sp_runtime::{
    traits::{Hash, One},
    Saturating,
};

/// For how many blocks a node counts as ready after it has shown that. It shows it again after half.
pub(crate) const READY_BLOCKS: u32 = 64;

pub(crate) type Attendance<T> = (
    BlockNumberFor<T>,
    BoundedVec<
        (<T as pallet_session::Config>::ValidatorId, BlockNumberFor<T>),
        <T as Config>::MaxValidators,
    >,
);

fn age<T: Config>(block: BlockNumberFor<T>) -> BlockNumberFor<T> {
    frame_system::Pallet::<T>::block_number().saturating_sub(block)
}

/// The roll call's limits suit a `KeyCooldown` of 600 blocks, which is ten minutes of 1 s slots. A
/// chain with shorter slots has a longer one, and they grow with it, tenfold at most.
pub(crate) fn stretched<T: Config>(blocks: u32) -> u32 {
    blocks * T::KeyCooldown::get().clamp(600, 6000) / 600
}

impl<T: Config> Pallet<T> {
    /// Notes that the validator with the index `author` made this block.
    pub(crate) fn call_roll(author: Option<u32>) {
        let now = frame_system::Pallet::<T>::block_number();
        let earlier = Roll::<T>::get().unwrap_or_default().1;
        // In a block that has just ended a session, the index is one into the last set.
        let author = author.filter(|_| !Planned::<T>::exists());
        let seen = (0..).zip(Validators::<T>::get()).map(|(index, who)| {
            let last = earlier.iter().find(|(known, _)| *known == who).map(|(_, at)| *at);
            (who, last.filter(|_| author != Some(index)).unwrap_or(now))
        });
        Roll::<T>::put((now, BoundedVec::truncate_from(seen.collect())));
    }

    /// `None` in a runtime that calls no roll, or has ceased to.
    fn roll() -> Option<Attendance<T>> {
        Roll::<T>::get().filter(|(at, _)| age::<T>(*at) <= One::one())
    }

    pub(crate) fn has_roll_call() -> bool {
        Self::roll().is_some()
    }

    /// Whether `who`'s node has shown within so many blocks, [`stretched`], that it is ready with `keys`.
    pub(crate) fn has_shown(who: &T::ValidatorId, keys: &T::Keys, within: u32) -> bool {
        Shown::<T>::get(who).is_some_and(|(hash, at)| {
            hash == T::Hashing::hash_of(keys) && age::<T>(at) <= stretched::<T>(within).into()
        })
    }

    pub(crate) fn note_shown(who: &T::ValidatorId, keys: &T::Keys) {
        let now = frame_system::Pallet::<T>::block_number();
        Shown::<T>::insert(who, (T::Hashing::hash_of(keys), now));
    }

    /// The keys of a member for which its node should now show that it is ready.
    pub(crate) fn keys_to_show(who: &T::ValidatorId) -> Option<T::Keys> {
        let keys = NextKeys::<T>::get(who).filter(|_| Members::<T>::get().contains(who))?;
        let is_seated = QueuedKeys::<T>::get().contains(&(who.clone(), keys.clone()));
        (!is_seated && !Self::has_shown(who, &keys, READY_BLOCKS / 2)).then_some(keys)
    }

    /// Whether the chain goes on as well without `who`: it is down, or enough of the others run.
    pub(crate) fn can_spare(who: &T::ValidatorId) -> bool {
        let Some((_, seen)) = Self::roll() else { return true };
        // Each validator has a slot in any n. This allows for a lost block, and for a new order.
        let patience = BlockNumberFor::<T>::from(2 * seen.len() as u32 + 2);
        let is_down = |who: &T::ValidatorId| {
            seen.iter().any(|(known, at)| known == who && age::<T>(*at) > patience)
        };
        let mut staying = Self::wanted();
        let seats = staying.len();
        staying.retain(|(other, _)| other != who);
        let down = staying.iter().filter(|(other, _)| is_down(other)).count();
        is_down(who) || staying.len() == seats || 3 * down < staying.len()
    }
}
