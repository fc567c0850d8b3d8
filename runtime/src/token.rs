//! Keeps the token's symbol and prices in storage, so that one runtime serves chains with different
//! tokens. A chain from before runtime 4 has stored neither, and keeps the prices that it had.

#[cfg(test)]
mod tests;

pub use pallet::*;

use crate::{Balance, Runtime, DECIMALS};
use frame_support::pallet_prelude::*;

/// The symbol of the built-in chains.
pub const SYMBOL: &str = "FAIR";
/// The most decimal places that a token may have.
pub const MAX_DECIMALS: u8 = 24;
/// The longest symbol, in bytes.
pub const MAX_SYMBOL_BYTES: u32 = 128;

/// What things cost, in the token's smallest units. None is zero.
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
    serde::Serialize,
    serde::Deserialize,
)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[non_exhaustive]
pub struct Prices {
    /// The fee for a second of weight.
    pub weight_fee: Balance,
    /// The fee for 1,000,000 bytes.
    pub length_fee: Balance,
    /// The least that an account can hold.
    pub existential_deposit: Balance,
    /// The deposit for a multisig's call or a list of proxies. The other deposits follow it.
    pub storage_deposit: Balance,
}

impl Prices {
    /// The same in whole tokens for any token, as far as it can be divided.
    pub fn for_decimals(decimals: u8) -> Self {
        let unit = (10 as Balance).saturating_pow(decimals.into());
        Self {
            weight_fee: unit,
            length_fee: unit,
            existential_deposit: (unit / 1000).max(1),
            storage_deposit: (unit / 10).max(1),
        }
    }

    fn all(&self) -> [Balance; 4] {
        [self.weight_fee, self.length_fee, self.existential_deposit, self.storage_deposit]
    }
}

impl Default for Prices {
    fn default() -> Self {
        Self::for_decimals(DECIMALS as u8)
    }
}

pub(crate) fn prices() -> Prices {
    CurrentPrices::<Runtime>::get()
}

/// The least that an account can hold.
pub struct ExistentialDeposit;

impl Get<Balance> for ExistentialDeposit {
    fn get() -> Balance {
        prices().existential_deposit
    }
}

/// A deposit of `PERCENT` of [`Prices::storage_deposit`], and of one smallest unit at least.
pub struct Deposit<const PERCENT: Balance>;

impl<const PERCENT: Balance> Get<Balance> for Deposit<PERCENT> {
    fn get() -> Balance {
        (prices().storage_deposit.saturating_mul(PERCENT) / 100).max(1)
    }
}

#[frame_support::pallet]
pub mod pallet {
    use super::*;
    use crate::type_hashes::{Types, COMPUTING};
    use alloc::{string::String, vec::Vec};
    use frame_system::pallet_prelude::*;

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    type Symbol = BoundedVec<u8, ConstU32<MAX_SYMBOL_BYTES>>;

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: frame_system::Config<RuntimeEvent: From<Event<Self>>> {}

    /// The token's symbol and decimals, as the chain spec gives them to wallets.
    #[pallet::storage]
    pub type Description<T> = StorageValue<_, (Symbol, u8)>;

    /// The fees and the deposits.
    #[pallet::storage]
    pub type CurrentPrices<T> = StorageValue<_, Prices, ValueQuery>;

    /// The part of the metadata hash that only an upgrade changes.
    #[pallet::storage]
    pub(crate) type HashedTypes<T> = StorageValue<_, Types>;

    #[pallet::event]
    #[pallet::generate_deposit(fn deposit_event)]
    pub enum Event<T: Config> {
        /// The metadata hash now has this symbol and these decimals.
        Described { symbol: Vec<u8>, decimals: u8 },
        /// Fees and new deposits now follow these prices.
        PricesSet { prices: Prices },
    }

    #[pallet::error]
    pub enum Error<T> {
        /// A symbol is 1 to 128 bytes of UTF-8.
        BadSymbol,
        /// A token has 24 decimals at most.
        TooManyDecimals,
        /// A price of zero would let anybody fill blocks or the state.
        Free,
        /// A price is more than all the tokens that exist.
        Unaffordable,
        /// The existential deposit cannot rise: accounts may hold less than the new one.
        ExistentialDepositRises,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_runtime_upgrade() -> Weight {
            HashedTypes::<T>::set(Types::compute());
            COMPUTING.saturating_add(T::DbWeight::get().writes(1))
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            ensure!(!CurrentPrices::<T>::get().all().contains(&0), "a price is zero");
            Ok(())
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Tells the runtime the chain spec's `tokenSymbol` and `tokenDecimals`, which wallets put
        /// in the metadata hash. It changes no balance and no price.
        #[pallet::call_index(0)]
        #[pallet::weight(Pallet::<T>::setting_weight())]
        pub fn describe(origin: OriginFor<T>, symbol: Vec<u8>, decimals: u8) -> DispatchResult {
            ensure_root(origin)?;
            Self::store_description(&symbol, decimals)?;
            Self::deposit_event(Event::Described { symbol, decimals });
            Ok(())
        }

        /// Changes the fees, and the deposits that are taken from now on.
        #[pallet::call_index(1)]
        #[pallet::weight(Pallet::<T>::setting_weight())]
        pub fn set_prices(origin: OriginFor<T>, prices: Prices) -> DispatchResult {
            ensure_root(origin)?;
            let (least, issued) = (ExistentialDeposit::get(), crate::Balances::total_issuance());
            ensure!(prices.existential_deposit <= least, Error::<T>::ExistentialDepositRises);
            ensure!(prices.all().iter().all(|price| *price <= issued), Error::<T>::Unaffordable);
            Self::store_prices(prices)?;
            Self::deposit_event(Event::PricesSet { prices });
            Ok(())
        }
    }

    impl<T: Config> Pallet<T> {
        /// Storing one value is what `sudo.setKey` does, and its benchmark measures.
        fn setting_weight() -> Weight {
            use pallet_sudo::weights::{SubstrateWeight, WeightInfo};
            SubstrateWeight::<T>::set_key().saturating_add(T::DbWeight::get().reads(1))
        }

        fn store_description(symbol: &[u8], decimals: u8) -> Result<(), Error<T>> {
            let is_text = core::str::from_utf8(symbol).is_ok_and(|text| !text.is_empty());
            let symbol = Symbol::try_from(symbol.to_vec()).ok().filter(|_| is_text);
            ensure!(decimals <= MAX_DECIMALS, Error::<T>::TooManyDecimals);
            Description::<T>::put((symbol.ok_or(Error::BadSymbol)?, decimals));
            Ok(())
        }

        fn store_prices(prices: Prices) -> Result<(), Error<T>> {
            ensure!(!prices.all().contains(&0), Error::<T>::Free);
            CurrentPrices::<T>::put(prices);
            Ok(())
        }
    }

    #[pallet::genesis_config]
    pub struct GenesisConfig<T: Config> {
        /// The chain spec's `tokenSymbol`.
        pub symbol: String,
        /// The chain spec's `tokenDecimals`.
        pub decimals: u8,
        /// If there are none, they follow the decimals.
        pub prices: Option<Prices>,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    impl<T: Config> Default for GenesisConfig<T> {
        fn default() -> Self {
            let (symbol, decimals) = (SYMBOL.into(), DECIMALS as u8);
            Self { symbol, decimals, prices: None, _config: PhantomData }
        }
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            let prices = self.prices.unwrap_or(Prices::for_decimals(self.decimals));
            let stored = Pallet::<T>::store_description(self.symbol.as_bytes(), self.decimals)
                .and_then(|()| Pallet::<T>::store_prices(prices));
            assert!(stored.is_ok(), "the token's genesis is wrong: {stored:?}");
            HashedTypes::<T>::set(Types::compute());
        }
    }
}
