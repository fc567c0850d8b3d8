//! Where the lanes' owners and their keys come from: the session's keys, or a list of accounts that
//! each register one.

use crate::{Config, Error, Event, KeysChanged, Next, Owners, Pallet, RegisteredKeys};
use alloc::vec::Vec;
use fairlane_primitives::{LaneKey, LaneSignature};
use frame_support::{
    pallet_prelude::*,
    traits::{OneSessionHandler, ValidatorSet},
};
use sp_runtime::{BoundToRuntimeAppPublic, RuntimeAppPublic};

/// Names a chain's validators. Each gives its lane key with [`Pallet::register_key`].
///
/// Use `()` if the keys are fixed at genesis, or if this pallet is one of the session's keys.
pub trait Validators<AccountId> {
    /// Their accounts, or `None` if the lanes do not follow this trait. Asked in every block.
    fn current() -> Option<Vec<AccountId>>;
}

impl<AccountId> Validators<AccountId> for () {
    fn current() -> Option<Vec<AccountId>> {
        None
    }
}

/// The validators of `pallet-session`, for a runtime whose session keys stay as they are.
pub struct FromSession<Session>(PhantomData<Session>);

impl<AccountId, Session> Validators<AccountId> for FromSession<Session>
where
    Session: ValidatorSet<AccountId, ValidatorId: Into<AccountId>>,
{
    fn current() -> Option<Vec<AccountId>> {
        Some(Session::validators().into_iter().map(Into::into).collect())
    }
}

/// A fixed list of validators' accounts.
pub struct FromList<List>(PhantomData<List>);

impl<AccountId, List: Get<Vec<AccountId>>> Validators<AccountId> for FromList<List> {
    fn current() -> Option<Vec<AccountId>> {
        Some(List::get())
    }
}

impl<T: Config> BoundToRuntimeAppPublic for Pallet<T> {
    type Public = LaneKey;
}

/// As one of the session's keys, the lanes change in the block in which Aura and GRANDPA do.
impl<T: Config> OneSessionHandler<T::AccountId> for Pallet<T> {
    type Key = LaneKey;

    fn on_genesis_session<'a, I>(validators: I)
    where
        I: Iterator<Item = (&'a T::AccountId, LaneKey)> + 'a,
    {
        Self::install(validators.map(|(who, key)| (who.clone(), Some(key))).collect());
    }

    fn on_new_session<'a, I>(changed: bool, validators: I, _queued: I)
    where
        I: Iterator<Item = (&'a T::AccountId, LaneKey)> + 'a,
    {
        if changed {
            let members = validators.map(|(who, key)| (who.clone(), Some(key)));
            Next::<T>::put(members.collect::<Vec<_>>());
        }
    }

    fn on_disabled(_: u32) {}
}

impl<T: Config> Pallet<T> {
    pub(crate) fn register(
        who: &T::AccountId,
        key: LaneKey,
        proof: LaneSignature,
    ) -> DispatchResult {
        let statement = sp_core::proof_of_possession::statement_of_ownership(&who.encode());
        ensure!(key.verify(&statement, &proof), Error::<T>::BadProof);
        if !RegisteredKeys::<T>::contains_key(who) {
            frame_system::Pallet::<T>::inc_consumers(who)?;
        }
        if Owners::<T>::get().contains(who) {
            KeysChanged::<T>::put(());
        }
        RegisteredKeys::<T>::insert(who, &key);
        Self::deposit_event(Event::KeyRegistered { who: who.clone(), key });
        Ok(())
    }
}
