//! Who may send, on a chain that is closed to others. A chain that has stored no [`Terms`] is open.

mod recipients;
mod senders;
#[cfg(test)]
mod tests;

pub use pallet::*;
pub use recipients::ToMembers;
pub use senders::{CheckMember, Refused};

use crate::{AccountId, Runtime};
use frame_support::pallet_prelude::*;

/// Once so many accounts have been admitted, only the admin can admit more.
const MAX_MEMBERS: u32 = 1_000_000;

#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
    serde::Serialize,
    serde::Deserialize,
)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
pub struct Terms {
    /// Whether only members may send and receive.
    pub members_only: bool,
    /// Whether only the admin may make assets and pools.
    pub admin_makes_markets: bool,
    /// With this, there are no fees. Every node keeps every block, so a member's transactions may
    /// have so many bytes in a day.
    pub free_bytes_per_day: Option<u64>,
}

impl Terms {
    fn is_sound(&self) -> bool {
        self.members_only || self.free_bytes_per_day.is_none()
    }
}

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
pub enum Standing {
    /// It may send and receive.
    Active,
    /// It may only receive.
    Suspended,
    /// It may do neither.
    Expelled,
}

#[derive(Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Record {
    pub standing: Standing,
    /// The block in which it got that standing.
    pub since: u32,
}

pub(crate) fn terms() -> Terms {
    CurrentTerms::<Runtime>::get()
}

fn is_admin(who: &AccountId) -> bool {
    pallet_sudo::Key::<Runtime>::get().as_ref() == Some(who)
}

/// The admin is always active, so that nobody can lock it out.
fn standing(who: &AccountId) -> Standing {
    match Records::<Runtime>::get(who).map_or(Standing::Expelled, |record| record.standing) {
        standing if standing != Standing::Active && is_admin(who) => Standing::Active,
        standing => standing,
    }
}

#[frame_support::pallet]
pub mod pallet {
    use super::*;
    use crate::System;
    use alloc::vec::Vec;
    use frame_system::pallet_prelude::*;

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config:
        frame_system::Config<AccountId = AccountId, RuntimeEvent: From<Event<Self>>>
    {
    }

    #[pallet::storage]
    pub type CurrentTerms<T> = StorageValue<_, Terms, ValueQuery>;

    /// The account that may admit, suspend and expel, beside the admin.
    #[pallet::storage]
    pub type Registrar<T> = StorageValue<_, AccountId>;

    /// Each account that has been admitted. A record keeps its account alive, with or without
    /// tokens, and is never removed: a nonce that began again would let old transactions replay.
    #[pallet::storage]
    pub type Records<T> = CountedStorageMap<_, Blake2_128Concat, AccountId, Record>;

    /// Without fees: the last day on which an account sent, counted from genesis, and its bytes.
    #[pallet::storage]
    pub type Sent<T> = StorageMap<_, Blake2_128Concat, AccountId, (u64, u64), ValueQuery>;

    #[pallet::event]
    #[pallet::generate_deposit(fn deposit_event)]
    pub enum Event<T: Config> {
        /// The account may send and receive.
        Admitted { who: AccountId },
        /// The member may only receive.
        Suspended { who: AccountId },
        /// The account may neither send nor receive.
        Expelled { who: AccountId },
        /// The chain has this registrar, or none.
        RegistrarSet { who: Option<AccountId> },
        /// The chain has these terms.
        TermsSet { terms: Terms },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// Only the admin and the registrar may do that.
        NotRegistrar,
        /// The account is not a member.
        NotMember,
        /// A million accounts have been admitted, and only the admin can admit more.
        TooManyMembers,
        /// Only a chain that is closed to outsiders can do without fees.
        OpenAndFree,
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Makes an account a member, or ends its suspension.
        #[pallet::call_index(0)]
        #[pallet::weight(Pallet::<T>::change_weight())]
        pub fn admit(origin: OriginFor<T>, who: AccountId) -> DispatchResult {
            let is_registrar = Self::ensure_registrar(origin)?;
            let has_room =
                || Records::<T>::count() < MAX_MEMBERS || Records::<T>::contains_key(&who);
            ensure!(!is_registrar || has_room(), Error::<T>::TooManyMembers);
            Self::enrol(&who);
            Self::deposit_event(Event::Admitted { who });
            Ok(())
        }

        /// Keeps a member from sending. It can still receive.
        #[pallet::call_index(1)]
        #[pallet::weight(Pallet::<T>::change_weight())]
        pub fn suspend(origin: OriginFor<T>, who: AccountId) -> DispatchResult {
            Self::ensure_registrar(origin)?;
            Self::demote(&who, Standing::Suspended)?;
            Self::deposit_event(Event::Suspended { who });
            Ok(())
        }

        /// Keeps a member from sending and receiving. What it holds stays in its account.
        #[pallet::call_index(2)]
        #[pallet::weight(Pallet::<T>::change_weight())]
        pub fn expel(origin: OriginFor<T>, who: AccountId) -> DispatchResult {
            Self::ensure_registrar(origin)?;
            Self::demote(&who, Standing::Expelled)?;
            Self::deposit_event(Event::Expelled { who });
            Ok(())
        }

        /// Names the registrar, and admits it.
        #[pallet::call_index(3)]
        #[pallet::weight(Pallet::<T>::change_weight())]
        pub fn set_registrar(origin: OriginFor<T>, who: Option<AccountId>) -> DispatchResult {
            ensure_root(origin)?;
            who.iter().for_each(Self::enrol);
            Registrar::<T>::set(who.clone());
            Self::deposit_event(Event::RegistrarSet { who });
            Ok(())
        }

        /// Closes or opens the chain, and switches its fees. Admit the members first.
        #[pallet::call_index(4)]
        #[pallet::weight(Pallet::<T>::change_weight())]
        pub fn set_terms(origin: OriginFor<T>, terms: Terms) -> DispatchResult {
            ensure_root(origin)?;
            ensure!(terms.is_sound(), Error::<T>::OpenAndFree);
            CurrentTerms::<T>::put(terms);
            Self::deposit_event(Event::TermsSet { terms });
            Ok(())
        }
    }

    impl<T: Config> Pallet<T> {
        /// A transfer to a new account computes more, and its benchmark measures that.
        fn change_weight() -> Weight {
            use pallet_balances::weights::{SubstrateWeight, WeightInfo};
            let storage = T::DbWeight::get().reads_writes(3, 3);
            SubstrateWeight::<T>::transfer_allow_death().saturating_add(storage)
        }

        /// Returns false for root.
        fn ensure_registrar(origin: OriginFor<T>) -> Result<bool, DispatchError> {
            let signer = ensure_signed_or_root(origin)?;
            ensure!(signer.is_none() || signer == Registrar::<T>::get(), Error::<T>::NotRegistrar);
            Ok(signer.is_some())
        }

        fn enrol(who: &AccountId) {
            if !Records::<T>::contains_key(who) {
                System::inc_providers(who);
            }
            Self::record(who, Standing::Active);
        }

        fn demote(who: &AccountId, standing: Standing) -> Result<(), Error<T>> {
            let is_member = |record: Record| record.standing != Standing::Expelled;
            ensure!(Records::<T>::get(who).is_some_and(is_member), Error::<T>::NotMember);
            Self::record(who, standing);
            Ok(())
        }

        fn record(who: &AccountId, standing: Standing) {
            Records::<T>::insert(who, Record { standing, since: System::block_number() });
        }
    }

    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        pub terms: Terms,
        pub registrar: Option<AccountId>,
        /// The first members.
        pub accounts: Vec<AccountId>,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            assert!(self.terms.is_sound(), "only a chain that is closed can do without fees");
            self.accounts.iter().chain(&self.registrar).for_each(Pallet::<T>::enrol);
            CurrentTerms::<T>::put(self.terms);
            Registrar::<T>::set(self.registrar.clone());
        }
    }
}
