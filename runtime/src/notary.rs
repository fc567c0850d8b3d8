//! The example of a pallet of one's own: the first account to claim a document keeps it.

pub use pallet::*;

#[frame_support::pallet]
pub mod pallet {
    use frame_support::{pallet_prelude::*, traits::ReservableCurrency};
    use frame_system::pallet_prelude::*;

    #[pallet::pallet]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: frame_system::Config {
        type Currency: ReservableCurrency<Self::AccountId, Balance = crate::Balance>;
        type Deposit: Get<crate::Balance>;
    }

    #[pallet::storage]
    pub type Claims<T: Config> = StorageMap<_, Blake2_128Concat, T::Hash, T::AccountId>;

    #[pallet::error]
    pub enum Error<T> {
        AlreadyClaimed,
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        #[pallet::call_index(0)]
        #[pallet::weight(Weight::from_parts(50_000_000, 8_000) + T::DbWeight::get().reads_writes(2, 2))]
        pub fn claim(origin: OriginFor<T>, document: T::Hash) -> DispatchResult {
            let who = ensure_signed(origin)?;
            ensure!(!Claims::<T>::contains_key(document), Error::<T>::AlreadyClaimed);
            T::Currency::reserve(&who, T::Deposit::get())?;
            Claims::<T>::insert(document, who);
            Ok(())
        }
    }
}

impl Config for crate::Runtime {
    type Currency = crate::Balances;
    type Deposit = crate::token::Deposit<100>;
}
