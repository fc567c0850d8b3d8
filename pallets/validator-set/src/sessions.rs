//! When sessions end, and who is in them.

use crate::{presence::READY_BLOCKS, Config, Members, NextKeyRotation, Pallet, Planned};
use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use pallet_session::{
    NextKeys, QueuedChanged, QueuedKeys, SessionManager, ShouldEndSession, Validators,
};
use sp_runtime::Saturating;

impl<T: Config> Pallet<T> {
    /// The validators of the next session.
    pub(crate) fn queued() -> Vec<T::ValidatorId> {
        QueuedKeys::<T>::get().into_iter().map(|(who, _)| who).collect()
    }

    /// The members that can take part, each with the newest keys that its node is ready to use.
    pub(crate) fn wanted() -> Vec<(T::ValidatorId, T::Keys)> {
        let (queued, must_show) = (QueuedKeys::<T>::get(), Self::has_roll_call());
        let seat = |who: T::ValidatorId| {
            let old = queued.iter().find(|(known, _)| *known == who).map(|(_, keys)| keys);
            let new = NextKeys::<T>::get(&who).filter(|keys| {
                !must_show || Some(keys) == old || Self::has_shown(&who, keys, READY_BLOCKS)
            });
            Some((who, new.or(old.cloned())?))
        };
        let wanted: Vec<_> = Members::<T>::get().into_iter().filter_map(seat).collect();
        Some(wanted).filter(|all| !all.is_empty()).unwrap_or(queued)
    }

    /// The session queues each validator's newest keys, ready or not, and leaves out one that has
    /// purged them. This puts right what it has queued.
    pub(crate) fn queue_planned() {
        if let Some((seats, changed)) = Planned::<T>::take() {
            QueuedKeys::<T>::put(seats);
            QueuedChanged::<T>::put(changed);
        }
    }

    /// Whether validators are about to join or leave.
    pub fn is_changing() -> bool {
        let queued = Self::queued();
        !Self::wanted().iter().map(|(who, _)| who).eq(&queued) || queued != Validators::<T>::get()
    }

    pub(crate) fn is_period_end(now: BlockNumberFor<T>) -> bool {
        (now % T::Period::get().max(1).into()).is_zero()
    }
}

impl<T: Config> ShouldEndSession<BlockNumberFor<T>> for Pallet<T> {
    fn should_end_session(now: BlockNumberFor<T>) -> bool {
        let has_new_keys = || QueuedChanged::<T>::get() || Self::wanted() != QueuedKeys::<T>::get();
        Self::is_period_end(now)
            && (Self::is_changing() || now >= NextKeyRotation::<T>::get() && has_new_keys())
    }
}

impl<T: Config> SessionManager<T::ValidatorId> for Pallet<T> {
    /// The first members are those that the session's genesis gives keys, in their order.
    fn new_session_genesis(_: u32) -> Option<Vec<T::ValidatorId>> {
        None
    }

    fn new_session(_: u32) -> Option<Vec<T::ValidatorId>> {
        let wanted = Self::wanted();
        let next: Vec<_> = wanted.iter().map(|(who, _)| who.clone()).collect();
        let changed = wanted != QueuedKeys::<T>::get();
        Planned::<T>::put((wanted, changed));
        Some(next).filter(|next| *next != Validators::<T>::get())
    }

    fn start_session(index: u32) {
        if index == 0 {
            let first = BoundedVec::try_from(Validators::<T>::get());
            Members::<T>::put(first.expect("the genesis has more validators than MaxValidators"));
        }
    }

    fn end_session(_: u32) {
        if QueuedChanged::<T>::get() && Self::queued() == Validators::<T>::get() {
            let now = frame_system::Pallet::<T>::block_number();
            NextKeyRotation::<T>::put(now.saturating_add(T::KeyCooldown::get().into()));
        }
    }
}
