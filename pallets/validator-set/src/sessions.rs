//! When sessions end, and who is in them.

use crate::{Config, Members, NextKeyRotation, Pallet};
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

    pub(crate) fn is_period_end(now: BlockNumberFor<T>) -> bool {
        (now % T::Period::get().max(1).into()).is_zero()
    }
}

impl<T: Config> ShouldEndSession<BlockNumberFor<T>> for Pallet<T> {
    fn should_end_session(now: BlockNumberFor<T>) -> bool {
        if !Self::is_period_end(now) {
            return false;
        }
        // The session would leave out a member that has purged its keys, down to an empty set. So
        // the set stays as it is until that member has keys again, or is removed.
        let members = Members::<T>::get().into_inner();
        let with_keys = members.iter().map(|who| Some((who.clone(), NextKeys::<T>::get(who)?)));
        let Some(wanted) = with_keys.collect::<Option<Vec<_>>>().filter(|all| !all.is_empty())
        else {
            return false;
        };
        let queued = Self::queued();
        let has_new_members = members != queued || queued != Validators::<T>::get();
        let has_new_keys = QueuedChanged::<T>::get() || wanted != QueuedKeys::<T>::get();
        has_new_members || has_new_keys && now >= NextKeyRotation::<T>::get()
    }
}

impl<T: Config> SessionManager<T::ValidatorId> for Pallet<T> {
    /// The first members are those that the session's genesis gives keys, in their order.
    fn new_session_genesis(_: u32) -> Option<Vec<T::ValidatorId>> {
        None
    }

    fn new_session(_: u32) -> Option<Vec<T::ValidatorId>> {
        Some(Members::<T>::get().into_inner()).filter(|members| *members != Validators::<T>::get())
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
