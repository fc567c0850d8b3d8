//! Counts the validators whose nodes can run their lanes, before fair ordering begins.
//!
//! A registered key says nothing of that: its secret may be in another folder, or the node a stock
//! one. Without a quorum of lanes nothing would execute.

use crate::{Call, Config, Error, Pallet, Ready, SetId, Starting};
use alloc::vec::Vec;
use fairlane_primitives::{LaneIndex, LaneKey, Readiness};
use frame_support::{pallet_prelude::*, traits::Contains};

impl<T: Config> Pallet<T> {
    /// Begins to wait until `n - f` validators' nodes have shown that they are ready.
    pub fn await_readiness() {
        if !Starting::<T>::exists() {
            Ready::<T>::put(BoundedVec::default());
            // So that no earlier signature counts.
            Self::renew_lanes();
        }
    }

    /// For a block's end: whether that wait is over. The lanes then start with the next block.
    pub fn take_start() -> bool {
        Starting::<T>::take().is_some()
    }

    /// Calls that wait off, and returns whether there was one.
    pub fn cease_awaiting() -> bool {
        Ready::<T>::take().is_some() || Self::take_start()
    }

    /// While it waits: the lanes whose nodes are ready.
    pub fn ready_lanes() -> Option<Vec<LaneIndex>> {
        let (ready, set) = (Ready::<T>::get()?, Self::validators());
        Some(ready.iter().filter_map(|key| set.lane_of(key)).collect())
    }

    /// The inherent for `proof`, unless it would fail: the stock proposer then gives its block up, and
    /// every author would.
    pub(crate) fn readiness_call(proof: Readiness) -> Option<Call<T>> {
        Self::check_readiness(&proof).ok()?;
        let call = Call::show_ready { proof };
        let encoded = (<Self as PalletInfoAccess>::index() as u8, &call).encode();
        T::BaseCallFilter::contains(&Decode::decode(&mut &encoded[..]).ok()?).then_some(call)
    }

    /// Returns the keys that are ready, with that of `proof`.
    fn check_readiness(
        proof: &Readiness,
    ) -> Result<BoundedVec<LaneKey, T::MaxValidators>, Error<T>> {
        let key = Self::key(proof.lane)?;
        let ready = Ready::<T>::get().filter(|ready| !ready.contains(&key));
        let mut ready = ready.ok_or(Error::NotAwaited)?;
        ensure!(proof.is_signed_by(&key, Self::chain(), SetId::<T>::get()), Error::BadProof);
        ready.try_push(key).map_err(|_| Error::NotAwaited)?;
        Ok(ready)
    }

    pub(crate) fn accept_readiness(proof: &Readiness) -> Result<(), Error<T>> {
        let ready = Self::check_readiness(proof)?;
        if ready.len() < Self::validators().quorum() {
            Ready::<T>::put(ready);
        } else {
            Ready::<T>::kill();
            Self::renew_lanes();
            Starting::<T>::put(());
        }
        Ok(())
    }

    /// The keys that stay in a new set stay ready, or one validator could put the start off for ever
    /// by changing its own. Only a proof completes a quorum, so one is always left to give.
    pub(crate) fn carry_readiness() {
        let Some(mut ready) = Ready::<T>::get() else { return };
        let set = Self::validators();
        ready.retain(|key| set.lane_of(key).is_some());
        ready.truncate(set.quorum().saturating_sub(1));
        Ready::<T>::put(ready);
    }
}
