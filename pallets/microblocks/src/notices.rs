//! Reports of validators who signed twice, and requests for new lanes.

use crate::{Config, Error, Event, Keys, Owners, Pallet, RenewedAt, Renewing, Reported, SetId};
use fairlane_primitives::{Equivocation, FindSlot, LaneIndex, LaneKey, Renewal};
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use sp_runtime::Saturating;

/// How many renewals a validator can have at once. It gets one back with each cooldown. A start of the
/// whole network takes one, and must not leave that validator without for a lost journal.
const RENEWALS: u32 = 3;

/// The chain's answer to a validator who signed two headers for one position.
pub trait OnEquivocation<AccountId> {
    /// Called once per offender and validator set. `who` is `None` for a key from the genesis that
    /// has no account. It runs in an inherent, so it must register its own weight.
    fn on_equivocation(who: Option<AccountId>, key: LaneKey, set: u64);
}

impl<AccountId> OnEquivocation<AccountId> for () {
    fn on_equivocation(_: Option<AccountId>, _: LaneKey, _: u64) {}
}

impl<T: Config> Pallet<T> {
    /// Whether the chain has a proof that `lane`'s owner signed twice in this set.
    pub fn is_reported(lane: LaneIndex) -> bool {
        Reported::<T>::get().contains(&lane)
    }

    /// Whether the validator that now has `key` may ask for a renewal in the block `at`.
    pub fn may_renew(key: &LaneKey, at: BlockNumberFor<T>) -> bool {
        Self::next_cooldown(key, at).is_some()
    }

    /// Where the cooldown for a renewal in the block `at` would begin: at the end of the last one.
    /// `None` if too many are still to run.
    fn next_cooldown(key: &LaneKey, at: BlockNumberFor<T>) -> Option<BlockNumberFor<T>> {
        let cooldown = BlockNumberFor::<T>::from(T::Cooldown::get());
        let latest = at.saturating_add(cooldown.saturating_mul((RENEWALS - 1).into()));
        // A still later block is one of the chain whose state this one began with.
        let last =
            RenewedAt::<T>::get().into_iter().find(|(by, last)| by == key && *last <= latest);
        let next = last.map_or(at, |(_, last)| last.saturating_add(cooldown).max(at));
        (next <= latest).then_some(next)
    }

    pub(crate) fn accept_report(proof: &Equivocation) -> Result<(), Error<T>> {
        let header = &proof.first.0;
        let (set, lane, position) = (SetId::<T>::get(), header.lane, header.position);
        let key = Self::key(lane)?;
        ensure!(!Self::is_reported(lane), Error::AlreadyReported);
        let is_ours = (header.chain, header.set) == (Self::chain(), set);
        ensure!(is_ours && proof.convicts(&key), Error::BadProof);
        Reported::<T>::try_append(lane).map_err(|()| Error::AlreadyReported)?;

        let who = Self::owner(lane);
        Self::deposit_event(Event::Equivocated {
            who: who.clone(),
            key: key.clone(),
            set,
            position,
        });
        T::OnEquivocation::on_equivocation(who, key, set);
        Ok(())
    }

    pub(crate) fn accept_renewal(request: &Renewal) -> Result<(), Error<T>> {
        let (key, now) = (Self::key(request.lane)?, frame_system::Pallet::<T>::block_number());
        ensure!(request.is_signed_by(&key, Self::chain(), SetId::<T>::get()), Error::BadProof);
        // The request stays valid until this block ends, and an author must not repeat it.
        ensure!(Renewing::<T>::get() != Some(true), Error::TooSoon);
        let cooldown = Self::next_cooldown(&key, now).ok_or(Error::TooSoon)?;
        let mut renewals = RenewedAt::<T>::get();
        renewals.retain(|(known, _)| *known != key);
        renewals.try_push((key.clone(), cooldown)).map_err(|_| Error::TooSoon)?;
        RenewedAt::<T>::put(renewals);
        Renewing::<T>::put(true);
        Self::deposit_event(Event::RenewalRequested { key });
        Ok(())
    }

    /// The id for a set that a validator has asked for: the block's slot.
    ///
    /// The chain may have gone back, and the history that it left may have used the next ids. But
    /// ids grow by at most one in a block, so no history has got to a slot's number before that slot.
    pub fn unused_set() -> Option<u64> {
        T::Slots::find_slot(&frame_system::Pallet::<T>::digest())
    }

    /// Runs `change_set`, and moves each validator's last renewal to the key that it has afterwards.
    /// A renewal also installs new keys, so a cooldown that stayed with the key would never bind.
    pub(crate) fn keeping_cooldowns(change_set: impl FnOnce()) {
        let (old_owners, old_keys) = (Owners::<T>::get(), Keys::<T>::get());
        change_set();
        let (owners, renewals) = (Owners::<T>::get(), RenewedAt::<T>::get());
        let kept = Keys::<T>::get().into_iter().enumerate().filter_map(|(lane, key)| {
            let old_lane = old_owners.iter().position(|who| Some(who) == owners.get(lane));
            let old_key = old_lane.and_then(|lane| old_keys.get(lane));
            let own = renewals.iter().filter(|(by, _)| *by == key || Some(by) == old_key);
            let last = own.map(|(_, at)| *at).max()?;
            Some((key, last))
        });
        RenewedAt::<T>::put(BoundedVec::truncate_from(kept.collect()));
    }

    pub(crate) fn owner(lane: LaneIndex) -> Option<T::AccountId> {
        Owners::<T>::get().get(usize::from(lane)).cloned()
    }

    pub(crate) fn key(lane: LaneIndex) -> Result<LaneKey, Error<T>> {
        Keys::<T>::get().get(usize::from(lane)).cloned().ok_or(Error::Malformed)
    }
}
