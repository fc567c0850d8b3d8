//! For tests on real nodes: a call that panics, and an off-chain worker that sends unsigned
//! transactions.

pub use pallet::*;

use crate::{BlockExtrinsic, Runtime, RuntimeCall};
use frame_system::offchain::{CreateBare, CreateTransactionBase, SubmitTransaction};

#[frame_support::pallet(dev_mode)]
pub mod pallet {
    use super::*;
    use frame_support::pallet_prelude::*;
    use frame_system::pallet_prelude::*;

    #[pallet::pallet]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: frame_system::Config + CreateBare<Call<Self>> {}

    /// The workers count up to this.
    #[pallet::storage]
    pub type Target<T> = StorageValue<_, u32, ValueQuery>;

    #[pallet::storage]
    pub type Count<T> = StorageValue<_, u32, ValueQuery>;

    #[pallet::storage]
    pub type Greetings<T> = StorageValue<_, u32, ValueQuery>;

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn offchain_worker(_: BlockNumberFor<T>) {
            let from = Count::<T>::get();
            if from < Target::<T>::get() {
                let call = T::create_bare(Call::<T>::count { from }.into());
                // It fails if this node has sent it before.
                let _ = SubmitTransaction::<T, Call<T>>::submit_transaction(call);
            }
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        #[allow(clippy::panic)]
        pub fn explode(_: OriginFor<T>) -> DispatchResult {
            panic!("a call that panics")
        }

        pub fn set_target(origin: OriginFor<T>, target: u32) -> DispatchResult {
            ensure_signed(origin)?;
            Target::<T>::put(target);
            Ok(())
        }

        /// Unsigned, and only from an off-chain worker.
        pub fn count(origin: OriginFor<T>, from: u32) -> DispatchResult {
            ensure_none(origin)?;
            Count::<T>::put(from.saturating_add(1));
            Ok(())
        }

        /// Unsigned, from anyone, and valid any number of times.
        pub fn greet(origin: OriginFor<T>) -> DispatchResult {
            ensure_none(origin)?;
            Greetings::<T>::mutate(|greetings| *greetings = greetings.saturating_add(1));
            Ok(())
        }
    }

    #[allow(deprecated)]
    #[pallet::validate_unsigned]
    impl<T: Config> ValidateUnsigned for Pallet<T> {
        type Call = Call<T>;

        fn validate_unsigned(source: TransactionSource, call: &Call<T>) -> TransactionValidity {
            match call {
                Call::count { .. } if source == TransactionSource::External => {
                    Err(InvalidTransaction::Call.into())
                }
                Call::count { from } if *from != Count::<T>::get() => {
                    Err(InvalidTransaction::Stale.into())
                }
                Call::count { .. } | Call::greet {} => {
                    ValidTransaction::with_tag_prefix("probes").and_provides(call).build()
                }
                _ => Err(InvalidTransaction::Call.into()),
            }
        }
    }
}

impl Config for Runtime {}

impl CreateTransactionBase<Call<Runtime>> for Runtime {
    type Extrinsic = BlockExtrinsic;
    type RuntimeCall = RuntimeCall;
}

impl CreateBare<Call<Runtime>> for Runtime {
    fn create_bare(call: RuntimeCall) -> BlockExtrinsic {
        BlockExtrinsic::new_bare(call)
    }
}
