//! How one validator set gives way to the next.
//!
//! Calls and sessions only leave a mark: `Next`, `KeysChanged` or `Renewing`. At each block's end the
//! first row that applies says what happens.
//!
//! | [`Change`] | When | The next set |
//! |---|---|---|
//! | `Session` | A session has left other validators or keys in `Next`. | Those |
//! | `Accounts` | [`Validators`] names other accounts than the owners. | Those, with their registered keys |
//! | `Keys` | An owner has registered a key, and need not wait. | The same accounts, with their registered keys |
//! | `Renewal` | The block is `Renewing`. | The same accounts and keys |
//!
//! If none does, the set goes on. Only `KeysChanged` outlasts its block, until the registered keys
//! are read.

use crate::{
    Config, Event, Heads, Keyless, Keys, KeysChanged, Next, Owners, Pallet, RegisteredKeys,
    Renewing, Reported, SetId, SetSince, StampSink, Validators, WeightInfo,
};
use alloc::{vec, vec::Vec};
use fairlane_primitives::{max_faulty, LaneHead, LaneIndex, LaneKey};
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use sp_core::ed25519;
use sp_runtime::Saturating;

/// Validators by lane, each with its key if it has one.
pub(crate) type Members<T> = Vec<(<T as frame_system::Config>::AccountId, Option<LaneKey>)>;

/// Why a set ends.
enum Change<T: Config> {
    Session(Members<T>),
    Accounts(Vec<T::AccountId>),
    Keys(Vec<T::AccountId>),
    Renewal,
}

impl<T: Config> Pallet<T> {
    /// Whether `n - f` validators have a lane key, so that lanes can be certified.
    pub fn has_enough_keys() -> bool {
        Self::lanes() > 0 && Keyless::<T>::get() as usize <= max_faulty(Self::lanes())
    }

    /// [`Owners`], also in the state of the genesis.
    pub fn owners() -> Vec<T::AccountId> {
        let first = T::Validators::current().filter(|accounts| Self::are_first_owners(accounts));
        first.unwrap_or_else(|| Owners::<T>::get().into_inner())
    }

    /// The lanes whose validators have no key.
    pub fn keyless_lanes() -> Vec<LaneIndex> {
        if Keyless::<T>::get() == 0 {
            return Vec::new();
        }
        let members = (0..).zip(Owners::<T>::get().into_iter().zip(Keys::<T>::get()));
        members.filter(|(_, (who, key))| *key == no_key(who)).map(|(lane, _)| lane).collect()
    }

    /// Starts a new validator set at the end of this block, even if its members stay the same.
    pub fn renew_lanes() {
        Renewing::<T>::put(Renewing::<T>::get().unwrap_or(false));
    }

    /// At a block's end, so that its author, who knows only the parent, records for the right set.
    pub(crate) fn change_set_if_due(now: BlockNumberFor<T>) {
        let renewing = Renewing::<T>::take();
        let Some(change) = Self::due_change(now, renewing.is_some()) else { return };
        let least_id = (renewing == Some(true)).then(Self::unused_set).flatten().unwrap_or(0);
        match change {
            Change::Session(members) => Self::succeed(members),
            Change::Accounts(accounts) | Change::Keys(accounts) => {
                KeysChanged::<T>::kill();
                Self::succeed(Self::with_registered_keys(accounts));
            }
            Change::Renewal => Self::clear_heads(),
        }
        Self::begin_set(now, least_id);
    }

    fn succeed(members: Members<T>) {
        Self::keeping_closures(|| Self::keeping_cooldowns(|| Self::install(members)));
    }

    fn due_change(now: BlockNumberFor<T>, renewing: bool) -> Option<Change<T>> {
        if let Some(members) = Next::<T>::take() {
            return Some(Change::Session(members));
        }
        if let Some(accounts) = T::Validators::current() {
            Self::name_first_owners(&accounts);
            if Self::seated(accounts.clone()) != Owners::<T>::get().into_inner() {
                return Some(Change::Accounts(accounts));
            }
            if KeysChanged::<T>::exists() && (renewing || Self::may_change_keys(now)) {
                return Some(Change::Keys(accounts));
            }
        }
        renewing.then_some(Change::Renewal)
    }

    /// The genesis gives keys without accounts. If there are as many `accounts`, they own those keys
    /// in their order. The genesis itself cannot tell: the session's may be built after it.
    fn name_first_owners(accounts: &[T::AccountId]) {
        if !Self::are_first_owners(accounts) {
            return;
        }
        for (who, key) in accounts.iter().zip(Keys::<T>::get()) {
            if RegisteredKeys::<T>::contains_key(who) {
                KeysChanged::<T>::put(());
                continue;
            }
            if frame_system::Pallet::<T>::providers(who) == 0 {
                frame_system::Pallet::<T>::inc_providers(who);
            }
            let _ = frame_system::Pallet::<T>::inc_consumers_without_limit(who);
            RegisteredKeys::<T>::insert(who, key);
        }
        Owners::<T>::put(BoundedVec::truncate_from(accounts.to_vec()));
    }

    fn are_first_owners(accounts: &[T::AccountId]) -> bool {
        SetId::<T>::get() == 0 && !Owners::<T>::exists() && accounts.len() == Self::lanes()
    }

    /// A change of keys alone waits for the cooldown: each new set pauses ordering until its first
    /// block is final, and a faulty validator could ask for one in every block.
    fn may_change_keys(now: BlockNumberFor<T>) -> bool {
        !T::Sink::is_active()
            || now >= SetSince::<T>::get().saturating_add(T::Cooldown::get().into())
    }

    fn with_registered_keys(accounts: Vec<T::AccountId>) -> Members<T> {
        let with_key = |who| (RegisteredKeys::<T>::get(&who), who);
        accounts.into_iter().map(with_key).map(|(key, who)| (who, key)).collect()
    }

    /// Gives the installed set its id, and tells the sink and the clients.
    fn begin_set(now: BlockNumberFor<T>, least_id: u64) {
        let set = SetId::<T>::mutate(|id| {
            *id = id.saturating_add(1).max(least_id);
            *id
        });
        SetSince::<T>::put(now);
        Reported::<T>::kill();
        Self::carry_readiness();

        let (validators, keyless) = (Self::lanes() as u32, Keyless::<T>::get());
        Self::deposit_event(Event::NewSet { set, validators, keyless });
        T::Sink::restart(Self::has_enough_keys());
        frame_system::Pallet::<T>::register_extra_weight_unchecked(
            T::WeightInfo::change_set(validators),
            DispatchClass::Mandatory,
        );
    }

    /// A validator without a key of its own keeps a lane that nobody can sign for. It then counts
    /// among the `f`, where leaving it out would lower `f`.
    pub(crate) fn install(members: Members<T>) {
        let (mut owners, mut keys, mut keyless) = (Vec::new(), Vec::new(), 0);
        for (who, key) in Self::seated(members) {
            let key = key.filter(|key| !keys.contains(key)).unwrap_or_else(|| {
                keyless += 1;
                no_key(&who)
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

    pub(crate) fn clear_heads() {
        Heads::<T>::put(BoundedVec::truncate_from(vec![LaneHead::default(); Self::lanes()]));
    }
}

/// A key that nobody can sign with.
fn no_key(who: &impl Encode) -> LaneKey {
    let bytes = (b"fairlane/no-key/1", who).using_encoded(sp_io::hashing::blake2_256);
    ed25519::Public::from_raw(bytes).into()
}
