//! Where the lanes' owners come from, and how one set gives way to the next.

use crate::{
    Config, Error, Event, Heads, Keyless, Keys, KeysChanged, Next, Owners, Pallet, RegisteredKeys,
    Renewing, Reported, SetId, SetSince, StampSink, WeightInfo,
};
use alloc::{vec, vec::Vec};
use fairlane_primitives::{max_faulty, LaneHead, LaneKey, LaneSignature};
use frame_support::{
    pallet_prelude::*,
    traits::{OneSessionHandler, ValidatorSet},
};
use frame_system::pallet_prelude::BlockNumberFor;
use sp_core::ed25519;
use sp_runtime::{BoundToRuntimeAppPublic, RuntimeAppPublic, Saturating};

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
    /// Whether `n - f` validators have a lane key, so that lanes can be certified.
    pub fn has_enough_keys() -> bool {
        Self::lanes() > 0 && Keyless::<T>::get() as usize <= max_faulty(Self::lanes())
    }

    /// Starts a new validator set at the end of this block, even if its members stay the same.
    pub fn renew_lanes() {
        Renewing::<T>::put(());
    }

    /// At a block's end, so that its author, who knows only the parent, records for the right set.
    pub(crate) fn change_set_if_due(now: BlockNumberFor<T>) {
        let renewing = Renewing::<T>::take().is_some();
        let next = Next::<T>::take().or_else(|| Self::polled(now, renewing));
        if next.is_none() && !renewing {
            return;
        }
        let least = renewing.then(|| Self::unused_set(now)).flatten().unwrap_or(0);
        match next {
            Some(members) => Self::keeping_cooldowns(|| Self::install(members)),
            None => Self::clear_heads(),
        }
        let set = SetId::<T>::mutate(|id| {
            *id = id.saturating_add(1).max(least);
            *id
        });
        SetSince::<T>::put(now);
        Reported::<T>::kill();

        let (validators, keyless) = (Self::lanes() as u32, Keyless::<T>::get());
        Self::deposit_event(Event::NewSet { set, validators, keyless });
        T::Sink::restart(Self::has_enough_keys());
        frame_system::Pallet::<T>::register_extra_weight_unchecked(
            T::WeightInfo::change_set(validators),
            DispatchClass::Mandatory,
        );
    }

    /// A change of keys alone waits for the cooldown: each new set pauses ordering until its first
    /// block is final, and a faulty validator could ask for one in every block.
    fn polled(now: BlockNumberFor<T>, renewing: bool) -> Option<Members<T>> {
        let accounts = T::Validators::current()?;
        let is_same = Self::seated(accounts.clone()) == Owners::<T>::get().into_inner();
        let may_change_keys = || {
            renewing
                || !T::Sink::is_active()
                || now >= SetSince::<T>::get().saturating_add(T::Cooldown::get().into())
        };
        if is_same && !(KeysChanged::<T>::exists() && may_change_keys()) {
            return None;
        }
        KeysChanged::<T>::kill();
        let with_key = |who| (RegisteredKeys::<T>::get(&who), who);
        Some(accounts.into_iter().map(with_key).map(|(key, who)| (who, key)).collect())
    }

    /// A validator without a key of its own keeps a lane that nobody can sign for. It then counts
    /// among the `f`, where leaving it out would lower `f`.
    fn install(members: Members<T>) {
        let (mut owners, mut keys, mut keyless) = (Vec::new(), Vec::new(), 0);
        for (who, key) in Self::seated(members) {
            let key = key.filter(|key| !keys.contains(key)).unwrap_or_else(|| {
                keyless += 1;
                let bytes = (b"fairlane/no-key/1", &who).using_encoded(sp_io::hashing::blake2_256);
                ed25519::Public::from_raw(bytes).into()
            });
            owners.push(who);
            keys.push(key);
        }
        Owners::<T>::put(BoundedVec::truncate_from(owners));
        Keys::<T>::put(BoundedVec::truncate_from(keys));
        Keyless::<T>::put(keyless);
        Self::clear_heads();
    }

    /// An author without a lane cannot fill a block, so a set that is too large gets no lanes.
    fn seated<M>(members: Vec<M>) -> Vec<M> {
        Some(members)
            .filter(|all| all.len() <= T::MaxValidators::get() as usize)
            .unwrap_or_default()
    }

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

    pub(crate) fn clear_heads() {
        Heads::<T>::put(BoundedVec::truncate_from(vec![LaneHead::default(); Self::lanes()]));
    }
}

pub(crate) type Members<T> = Vec<(<T as frame_system::Config>::AccountId, Option<LaneKey>)>;
