//! Keeps the slot's length in storage, so that one runtime serves chains with different slots.
//! It has no setter: Aura derives slot numbers from the length, and a change would stop the chain.

pub use pallet::*;

#[frame_support::pallet]
pub mod pallet {
    use frame_support::pallet_prelude::*;
    use frame_system::pallet_prelude::BlockNumberFor;

    /// The shortest slot that a genesis may ask for.
    pub const MIN_MILLIS: u64 = 100;

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: frame_system::Config {}

    #[pallet::type_value]
    pub fn OneSecond() -> u64 {
        1000
    }

    /// The length of a slot, in milliseconds.
    #[pallet::storage]
    pub type Millis<T> = StorageValue<_, u64, ValueQuery, OneSecond>;

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            ensure!(Millis::<T>::get() >= MIN_MILLIS, "the slot is too short");
            Ok(())
        }
    }

    #[pallet::genesis_config]
    pub struct GenesisConfig<T: Config> {
        /// The length of a slot, in milliseconds.
        pub millis: u64,
        #[serde(skip)]
        pub _config: PhantomData<T>,
    }

    impl<T: Config> Default for GenesisConfig<T> {
        fn default() -> Self {
            Self { millis: OneSecond::get(), _config: PhantomData }
        }
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            assert!(self.millis >= MIN_MILLIS, "a slot must last at least {MIN_MILLIS} ms");
            Millis::<T>::put(self.millis);
        }
    }
}
