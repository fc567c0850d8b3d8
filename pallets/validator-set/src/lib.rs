//! Who may validate a permissioned chain.
//!
//! An admin origin adds and removes validators, and `pallet-session` hands their keys to Aura,
//! GRANDPA and the lanes. A session ends only when something changes, because the block that ends
//! one holds no transactions. Make this pallet the session's manager and its clock:
//!
//! ```
//! # use frame_support::derive_impl;
//! # use sp_runtime::{testing::UintAuthorityId, traits::ConvertInto};
//! # frame_support::construct_runtime!(
//! #     pub enum Runtime {
//! #         System: frame_system,
//! #         Balances: pallet_balances,
//! #         ValidatorSet: pallet_validator_set,
//! #         Session: pallet_session,
//! #     }
//! # );
//! # #[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
//! # impl frame_system::Config for Runtime {
//! #     type Block = frame_system::mocking::MockBlock<Runtime>;
//! #     type AccountData = pallet_balances::AccountData<u64>;
//! # }
//! # #[derive_impl(pallet_balances::config_preludes::TestDefaultConfig)]
//! # impl pallet_balances::Config for Runtime {
//! #     type AccountStore = System;
//! # }
//! #[derive_impl(pallet_validator_set::config_preludes::Defaults)]
//! impl pallet_validator_set::Config for Runtime {
//!     type AdminOrigin = frame_system::EnsureRoot<Self::AccountId>;
//! }
//!
//! impl pallet_session::Config for Runtime {
//!     type SessionManager = ValidatorSet;
//!     type ShouldEndSession = ValidatorSet;
//!     type NextSessionRotation = ();
//!     // The rest is as in any runtime.
//! #   type RuntimeEvent = RuntimeEvent;
//! #   type ValidatorId = u64;
//! #   type ValidatorIdOf = ConvertInto;
//! #   type SessionHandler = pallet_session::TestSessionHandler;
//! #   type Keys = UintAuthorityId;
//! #   type DisablingStrategy = ();
//! #   type Currency = Balances;
//! #   type KeyDeposit = ();
//! #   type WeightInfo = ();
//! }
//! # fn main() {}
//! ```
//!
//! Add [`roll_call`] beside it, so that a validator or a key that no node runs cannot stop the chain.

#![cfg_attr(not(feature = "std"), no_std)]
// FRAME's macros expand to `expect`.
#![allow(clippy::expect_used)]

extern crate alloc;

#[cfg(any(test, feature = "runtime-benchmarks"))]
mod benchmarking;
#[cfg(test)]
mod mock;
mod presence;
pub mod roll_call;
mod sessions;
#[cfg(test)]
mod tests;
pub mod weights;

pub use pallet::*;
pub use weights::WeightInfo;

use alloc::vec::Vec;
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::*;

#[frame_support::pallet]
pub mod pallet {
    use super::*;

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    /// The pallet.
    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    /// Defaults for [`Config`], to use with `derive_impl`.
    pub mod config_preludes {
        use super::*;
        use frame_support::derive_impl;

        /// Suits blocks of about a second.
        pub struct Defaults;

        #[derive_impl(frame_system::config_preludes::SolochainDefaultConfig, no_aggregated_types)]
        impl frame_system::DefaultConfig for Defaults {}

        #[frame_support::register_default_impl(Defaults)]
        impl DefaultConfig for Defaults {
            type MaxValidators = ConstU32<100>;
            type Period = ConstU32<4>;
            type KeyCooldown = ConstU32<600>;
            type WeightInfo = ();
        }
    }

    /// What the pallet needs from its runtime.
    #[pallet::config(with_default)]
    pub trait Config: frame_system::Config + pallet_session::Config {
        /// Who may add and remove validators.
        #[pallet::no_default]
        type AdminOrigin: EnsureOrigin<Self::RuntimeOrigin>;

        /// The largest set. No consumer of the session's keys may have a lower limit.
        #[pallet::constant]
        type MaxValidators: Get<u32>;

        /// A session ends only in a block whose number is a multiple of this. A change takes
        /// effect with the second such block.
        #[pallet::constant]
        type Period: Get<u32>;

        /// The blocks between two changes that only rotate keys. Each change pauses ordering until
        /// it is final, and any validator can ask for one. Above 600, the roll call's limits grow with it.
        #[pallet::constant]
        type KeyCooldown: Get<u32>;

        /// The pallet's weights.
        type WeightInfo: WeightInfo;
    }

    /// The validators that the admin wants. `Session::Validators` follows, for those that are ready.
    #[pallet::storage]
    pub type Members<T: Config> =
        StorageValue<_, BoundedVec<T::ValidatorId, T::MaxValidators>, ValueQuery>;

    /// The first block in which new keys alone may end a session.
    #[pallet::storage]
    pub type NextKeyRotation<T> = StorageValue<_, BlockNumberFor<T>, ValueQuery>;

    /// The block of the last roll call, and when each current validator last authored or joined.
    #[pallet::storage]
    pub(crate) type Roll<T: Config> = StorageValue<_, presence::Attendance<T>>;

    /// By member, the hash of the keys that its node last showed to be ready, and when.
    #[pallet::storage]
    pub(crate) type Shown<T: Config> =
        StorageMap<_, Twox64Concat, T::ValidatorId, (T::Hash, BlockNumberFor<T>)>;

    /// The next session, and whether it differs from this one. Present only in a block that ends
    /// one. It has `MaxValidators` entries at most.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type Planned<T: Config> = StorageValue<_, (Vec<(T::ValidatorId, T::Keys)>, bool)>;

    /// What the admin has decided.
    #[pallet::event]
    #[pallet::generate_deposit(fn deposit_event)]
    #[non_exhaustive]
    pub enum Event<T: Config> {
        /// It validates from the second session after its node has shown that it is ready.
        Added {
            /// The validator.
            who: T::ValidatorId,
        },
        /// It validates until the next session ends.
        Removed {
            /// The validator.
            who: T::ValidatorId,
        },
    }

    /// Why a change is refused.
    #[pallet::error]
    pub enum Error<T> {
        /// It is a member already.
        AlreadyMember,
        /// It is no member.
        NotMember,
        /// It has not called `session.setKeys`, and could neither author nor vote.
        NoKeys,
        /// The set is as large as it may be.
        TooMany,
        /// Less than a third of the current validators would stay, so the queued transactions might
        /// be lost with those who leave. Wait until the earlier changes have taken effect.
        TooFewStay,
        /// The validators that would stay and run are no quorum. Remove those that are down first.
        NoQuorum,
        /// This chain has no sessions: its genesis fixed the validators.
        NoSessions,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_initialize(now: BlockNumberFor<T>) -> Weight {
            match Self::is_period_end(now) {
                true => <T as Config>::WeightInfo::check_session(),
                false => Weight::zero(),
            }
        }

        fn on_finalize(_: BlockNumberFor<T>) {
            Self::queue_planned();
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            Self::check_state()
        }

        fn integrity_test() {
            assert!(T::Period::get() >= 2, "a Period of 1 could leave no block for transactions");
            assert!(T::MaxValidators::get() > 0, "MaxValidators allows no validator");
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Adds a validator that has set its session keys. With [`roll_call`], it joins once its
        /// node is ready.
        #[pallet::call_index(0)]
        #[pallet::weight((<T as Config>::WeightInfo::add_validator(), DispatchClass::Operational))]
        pub fn add_validator(origin: OriginFor<T>, who: T::ValidatorId) -> DispatchResult {
            T::AdminOrigin::ensure_origin(origin)?;
            let seated = pallet_session::Validators::<T>::decode_len().unwrap_or(0);
            ensure!(seated > 0, Error::<T>::NoSessions);
            let mut members = Members::<T>::get();
            ensure!(!members.contains(&who), Error::<T>::AlreadyMember);
            ensure!(pallet_session::NextKeys::<T>::contains_key(&who), Error::<T>::NoKeys);
            members.try_push(who.clone()).map_err(|_| Error::<T>::TooMany)?;
            Members::<T>::put(members);
            Self::deposit_event(Event::Added { who });
            Ok(())
        }

        /// Removes a validator.
        #[pallet::call_index(1)]
        #[pallet::weight((<T as Config>::WeightInfo::remove_validator(), DispatchClass::Operational))]
        pub fn remove_validator(origin: OriginFor<T>, who: T::ValidatorId) -> DispatchResult {
            T::AdminOrigin::ensure_origin(origin)?;
            let mut members = Members::<T>::get();
            ensure!(members.contains(&who), Error::<T>::NotMember);
            members.retain(|member| *member != who);
            for set in [pallet_session::Validators::<T>::get(), Self::queued()] {
                let staying = set.iter().filter(|validator| members.contains(validator)).count();
                ensure!(3 * staying >= set.len().max(1), Error::<T>::TooFewStay);
            }
            ensure!(Self::can_spare(&who), Error::<T>::NoQuorum);
            Shown::<T>::remove(&who);
            Members::<T>::put(members);
            Self::deposit_event(Event::Removed { who });
            Ok(())
        }
    }
}

#[cfg(any(test, feature = "try-runtime"))]
impl<T: Config> Pallet<T> {
    fn check_state() -> DispatchResult {
        let members = Members::<T>::get();
        ensure!(!members.is_empty(), "no members");
        ensure!((0..members.len()).all(|i| !members[..i].contains(&members[i])), "a member twice");
        ensure!(Shown::<T>::iter_keys().all(|who| members.contains(&who)), "a stranger is ready");
        ensure!(!Self::queued().is_empty(), "the next session has no validators");
        Ok(())
    }
}
