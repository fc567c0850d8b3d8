//! Puts the validators' lanes on chain.
//!
//! A block's author submits what each lane has gained as an inherent. This pallet verifies it
//! against the lanes' heads in its own storage, and hands the stamps to a [`StampSink`]. It does
//! so in dispatch, so a node that syncs old blocks checks as much as one that follows the tip.

#![cfg_attr(not(feature = "std"), no_std)]
// FRAME's macros expand to `expect`.
#![allow(clippy::expect_used)]

extern crate alloc;

#[cfg(test)]
mod mock;
#[cfg(test)]
mod tests;
pub mod weights;

pub use pallet::*;
pub use weights::WeightInfo;

use alloc::vec::Vec;
use fairlane_primitives::{
    Batch, BatchError, CertificateError, LaneHead, LaneKey, LaneLog, LaneUpdate, ValidatorSet,
};
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::*;

/// Takes the verified stamps of a block.
pub trait StampSink {
    /// Called once per block at most. An error makes the block invalid.
    fn record(logs: Vec<LaneLog>) -> DispatchResult;
}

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

        /// Suits blocks of about a second of weight and 5 MiB.
        pub struct Defaults;

        #[derive_impl(frame_system::config_preludes::SolochainDefaultConfig, no_aggregated_types)]
        impl frame_system::DefaultConfig for Defaults {}

        #[frame_support::register_default_impl(Defaults)]
        impl DefaultConfig for Defaults {
            type MaxValidators = ConstU32<32>;
            type MaxStampsPerLane = ConstU32<2048>;
            type MaxStampsPerBlock = ConstU32<32768>;
            type MaxMicroblocksPerBlock = ConstU32<1024>;
        }
    }

    /// What the pallet needs from its runtime.
    #[pallet::config(with_default)]
    pub trait Config: frame_system::Config<Hash = sp_core::H256> {
        /// The largest validator set.
        #[pallet::constant]
        type MaxValidators: Get<u32>;

        /// The most stamps of one lane in a block, which is also the most transactions that can
        /// pass through a block on average.
        #[pallet::constant]
        type MaxStampsPerLane: Get<u32>;

        /// The most stamps in a block. The lanes share it equally.
        #[pallet::constant]
        type MaxStampsPerBlock: Get<u32>;

        /// The most microblocks in a block. The lanes share it equally.
        #[pallet::constant]
        type MaxMicroblocksPerBlock: Get<u32>;

        /// Where the stamps go: `pallet-fair-ordering`.
        #[pallet::no_default]
        type Sink: StampSink;

        /// The cost of verifying a batch.
        #[pallet::no_default]
        type WeightInfo: WeightInfo;
    }

    /// The lane keys, by lane.
    #[pallet::storage]
    pub type Keys<T: Config> = StorageValue<_, BoundedVec<LaneKey, T::MaxValidators>, ValueQuery>;

    /// The id of the validator set in [`Keys`].
    #[pallet::storage]
    pub type SetId<T> = StorageValue<_, u64, ValueQuery>;

    /// The newest microblock on chain, by lane.
    #[pallet::storage]
    pub type Heads<T: Config> = StorageValue<_, BoundedVec<LaneHead, T::MaxValidators>, ValueQuery>;

    /// Present from this block's `record` to its end.
    #[pallet::storage]
    pub(crate) type Recorded<T> = StorageValue<_, ()>;

    /// The first validator set.
    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        /// Their lane keys.
        pub keys: BoundedVec<LaneKey, T::MaxValidators>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            for (index, key) in self.keys.iter().enumerate() {
                assert!(!self.keys[..index].contains(key), "lane key {index} is a duplicate");
            }
            Keys::<T>::put(&self.keys);
            let heads = alloc::vec![LaneHead::default(); self.keys.len()];
            Heads::<T>::put(BoundedVec::truncate_from(heads));
        }
    }

    /// Each makes the block invalid.
    #[pallet::error]
    pub enum Error<T> {
        /// The block has a batch already.
        AlreadyRecorded,
        /// The batch is empty, or its lanes, indices or numbers are out of order or range.
        Malformed,
        /// A lane has more stamps or microblocks than its share of a block.
        TooLarge,
        /// A certificate has fewer than `n - f` signatures.
        TooFewSignatures,
        /// A certificate is not for these microblocks at this lane's head on this chain.
        BadSignature,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_finalize(_: BlockNumberFor<T>) {
            Recorded::<T>::kill();
        }

        fn integrity_test() {
            let validators = T::MaxValidators::get();
            assert!(validators <= fairlane_primitives::MAX_VALIDATORS, "MaxValidators is too high");
            assert!(
                T::MaxStampsPerLane::get() > 0
                    && T::MaxStampsPerBlock::get() >= validators
                    && T::MaxMicroblocksPerBlock::get() >= validators,
                "each lane needs room for a microblock with a stamp in every block"
            );
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Extends lanes by certified microblocks. An inherent.
        #[pallet::call_index(0)]
        #[pallet::weight((Pallet::<T>::batch_weight(batch), DispatchClass::Mandatory))]
        pub fn record(origin: OriginFor<T>, batch: Batch) -> DispatchResult {
            ensure_none(origin)?;
            ensure!(!Recorded::<T>::exists(), Error::<T>::AlreadyRecorded);
            Recorded::<T>::put(());
            T::Sink::record(Self::advance_heads(&batch)?)
        }
    }

    #[pallet::inherent]
    impl<T: Config> ProvideInherent for Pallet<T> {
        type Call = Call<T>;
        type Error = frame_support::inherent::MakeFatalError<()>;
        const INHERENT_IDENTIFIER: InherentIdentifier = fairlane_primitives::INHERENT_IDENTIFIER;

        fn create_inherent(data: &InherentData) -> Option<Self::Call> {
            Some(Call::record { batch: data.get_data(&Self::INHERENT_IDENTIFIER).ok()?? })
        }

        fn is_inherent(call: &Self::Call) -> bool {
            matches!(call, Call::record { .. })
        }
    }
}

impl<T: Config> Pallet<T> {
    /// The current validator set.
    pub fn validators() -> ValidatorSet {
        ValidatorSet { id: SetId::<T>::get(), keys: Keys::<T>::get().into_inner() }
    }

    /// How many lanes there are.
    pub fn lanes() -> usize {
        Keys::<T>::decode_len().unwrap_or(0)
    }

    /// The most stamps that one lane may add in a block.
    pub fn lane_stamps_per_block() -> u32 {
        Self::share_of(T::MaxStampsPerBlock::get()).min(T::MaxStampsPerLane::get())
    }

    /// The most microblocks that one lane may add in a block.
    pub fn lane_microblocks_per_block() -> u32 {
        Self::share_of(T::MaxMicroblocksPerBlock::get())
    }

    fn share_of(total: u32) -> u32 {
        total / Self::lanes().max(1) as u32
    }

    fn advance_heads(batch: &Batch) -> Result<Vec<LaneLog>, Error<T>> {
        let ascending = batch.lanes.is_sorted_by(|a, b| a.lane < b.lane);
        ensure!(ascending && !batch.lanes.is_empty(), Error::Malformed);
        ensure!(batch.hashes.len() <= total(batch, LaneUpdate::stamps) as usize, Error::Malformed);
        let max_stamps = Self::lane_stamps_per_block() as usize;
        let max_microblocks = Self::lane_microblocks_per_block() as usize;

        let chain = frame_system::BlockHash::<T>::get(BlockNumberFor::<T>::zero());
        let validators = Self::validators();
        let mut heads = Heads::<T>::get();
        let mut logs = Vec::new();
        for update in &batch.lanes {
            let fits = update.stamps() <= max_stamps && update.microblocks() <= max_microblocks;
            ensure!(fits, Error::TooLarge);
            let head = heads.get_mut(usize::from(update.lane)).ok_or(Error::Malformed)?;
            let log = update.verify(&batch.hashes, chain, &validators, *head)?;
            *head = log.head;
            logs.push(log);
        }
        Heads::<T>::put(heads);
        Ok(logs)
    }

    fn batch_weight(batch: &Batch) -> Weight {
        T::WeightInfo::record(
            total(batch, |update| update.certificate.signatures.len()),
            total(batch, LaneUpdate::microblocks),
            total(batch, LaneUpdate::stamps),
        )
    }
}

fn total(batch: &Batch, count: impl Fn(&LaneUpdate) -> usize) -> u32 {
    batch.lanes.iter().map(count).sum::<usize>().try_into().unwrap_or(u32::MAX)
}

impl<T> From<BatchError> for Error<T> {
    fn from(error: BatchError) -> Self {
        match error {
            BatchError::Malformed | BatchError::Certificate(CertificateError::Malformed) => {
                Self::Malformed
            }
            BatchError::Certificate(CertificateError::TooFewSignatures) => Self::TooFewSignatures,
            BatchError::Certificate(CertificateError::BadSignature) => Self::BadSignature,
        }
    }
}
