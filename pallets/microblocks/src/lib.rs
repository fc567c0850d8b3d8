//! Puts the validators' lanes on chain.
//!
//! A block's author submits what each lane has gained as an inherent. This pallet verifies it
//! against the lanes' heads in its own storage, and hands the stamps to a [`StampSink`]. It does
//! so in dispatch, so a node that syncs old blocks checks as much as one that follows the tip.
//!
//! The lanes' owners are keys in the genesis, or follow the chain's validators: see [`Validators`].
//!
//! ```
//! # use frame_support::derive_impl;
//! # frame_support::construct_runtime!(
//! #     pub enum Runtime { System: frame_system, Microblocks: pallet_microblocks }
//! # );
//! # #[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
//! # impl frame_system::Config for Runtime {
//! #     type Block = frame_system::mocking::MockBlock<Runtime>;
//! # }
//! # pub struct FairOrdering;
//! # impl pallet_microblocks::StampSink for FairOrdering {
//! #     fn record(_: Vec<fairlane_primitives::LaneLog>) -> sp_runtime::DispatchResult { Ok(()) }
//! # }
//! frame_support::parameter_types! {
//!     pub Operators: Vec<u64> = vec![1, 2, 3, 4];
//! }
//!
//! #[derive_impl(pallet_microblocks::config_preludes::Defaults)]
//! impl pallet_microblocks::Config for Runtime {
//!     type Validators = pallet_microblocks::FromList<Operators>;
//!     type Sink = FairOrdering;
//! }
//! # fn main() {}
//! ```

#![cfg_attr(not(feature = "std"), no_std)]
// FRAME's macros expand to `expect`.
#![allow(clippy::expect_used)]

extern crate alloc;

#[cfg(any(test, feature = "runtime-benchmarks"))]
mod benchmarking;
mod losses;
#[cfg(test)]
mod mock;
mod notices;
mod readiness;
mod succession;
#[cfg(test)]
mod tests;
mod timing;
mod validators;
pub mod weights;

pub use notices::OnEquivocation;
pub use pallet::*;
pub use timing::Lasting;
pub use validators::{FromList, FromSession, Validators};
pub use weights::WeightInfo;

use alloc::{boxed::Box, vec::Vec};
use fairlane_primitives::{
    Batch, BatchError, Equivocation, FindSlot, LaneHead, LaneIndex, LaneKey, LaneLog,
    LaneSignature, LaneUpdate, Notice, Readiness, Renewal, TxHash, ValidatorSet, Word,
};
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::*;

/// Takes the verified stamps of a block.
pub trait StampSink {
    /// Called once per block at most. An error makes the block invalid.
    fn record(logs: Vec<LaneLog>) -> DispatchResult;

    /// Whether it takes stamps now. While it does not, a new validator set costs nothing.
    fn is_active() -> bool {
        true
    }

    /// A new validator set starts with the next block, and every counter is back at zero. Without
    /// `enough_keys`, no stamp will come from it.
    fn restart(_enough_keys: bool) {}

    /// How many transactions may be on their way at once. A validator's word names no more hashes
    /// than one lane's share of it.
    fn capacity() -> u32 {
        0
    }

    /// `n - f` validators have given up on the bodies of these distinct hashes. Returns whether that
    /// took any from the queue. It must register its own weight.
    fn give_up(_txs: Vec<TxHash>) -> bool {
        false
    }

    /// The block's author has the body of this transaction, and cannot run it.
    fn cannot_run(_tx: TxHash) {}

    /// The weight that it registers in a block when every block brings so many stamps, and all
    /// validators are correct. For `integrity_test`.
    fn full_weight(_stamps: u32) -> Weight {
        Weight::zero()
    }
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

        /// Suits blocks of about a second of weight and 5 MiB, in slots of `SLOT_MILLIS`.
        pub struct Defaults<const SLOT_MILLIS: u64 = 1000>;

        #[derive_impl(frame_system::config_preludes::SolochainDefaultConfig, no_aggregated_types)]
        impl<const SLOT_MILLIS: u64> frame_system::DefaultConfig for Defaults<SLOT_MILLIS> {}

        #[frame_support::register_default_impl(Defaults)]
        impl<const SLOT_MILLIS: u64> DefaultConfig for Defaults<SLOT_MILLIS> {
            type MaxValidators = ConstU32<100>;
            type MaxStampsPerLane = ConstU32<2048>;
            type MaxStampsPerBlock = ConstU32<32768>;
            type MaxMicroblocksPerBlock = ConstU32<1024>;
            type SlotMillis = sp_core::ConstU64<SLOT_MILLIS>;
            type Slots = fairlane_primitives::AuraOrBabe;
            type Cooldown = Lasting<600, 64, SLOT_MILLIS>;
            type Validators = ();
            type OnEquivocation = ();
            type WeightInfo = ();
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

        /// The length of a slot.
        type SlotMillis: Get<u64>;

        /// Reads a block's slot. The default knows Aura and BABE.
        type Slots: FindSlot;

        /// The blocks in which a validator gets one of its three renewals back, and before a newly
        /// registered key replaces one in use.
        /// It must be many times the time to finality.
        #[pallet::constant]
        type Cooldown: Get<u32>;

        /// Who the validators are: [`FromSession`], [`FromList`] or `()`.
        #[pallet::no_default_bounds]
        type Validators: Validators<Self::AccountId>;

        /// The offence hook.
        #[pallet::no_default_bounds]
        type OnEquivocation: OnEquivocation<Self::AccountId>;

        /// Where the stamps go: `pallet-fair-ordering`.
        #[pallet::no_default]
        type Sink: StampSink;

        /// The cost of verifying a batch.
        type WeightInfo: WeightInfo;
    }

    /// The lane keys, by lane.
    #[pallet::storage]
    pub type Keys<T: Config> = StorageValue<_, BoundedVec<LaneKey, T::MaxValidators>, ValueQuery>;

    /// The id of the validator set in [`Keys`]. It grows by one, or to the slot of a renewal.
    #[pallet::storage]
    pub type SetId<T> = StorageValue<_, u64, ValueQuery>;

    /// The newest microblock on chain, by lane.
    #[pallet::storage]
    pub type Heads<T: Config> = StorageValue<_, BoundedVec<LaneHead, T::MaxValidators>, ValueQuery>;

    /// Present from this block's `record`, `give_up` or `cannot_run` to its end.
    #[pallet::storage]
    pub(crate) type Recorded<T> = StorageValue<_, ()>;

    /// The validators' accounts, by lane. Empty if the genesis gave only keys.
    #[pallet::storage]
    pub type Owners<T: Config> =
        StorageValue<_, BoundedVec<T::AccountId, T::MaxValidators>, ValueQuery>;

    /// The block that began this set, or zero for the set of the genesis.
    #[pallet::storage]
    pub type SetSince<T> = StorageValue<_, BlockNumberFor<T>, ValueQuery>;

    /// The lane key that each account has registered.
    #[pallet::storage]
    pub type RegisteredKeys<T: Config> = StorageMap<_, Blake2_128Concat, T::AccountId, LaneKey>;

    /// How many of this set's validators have no lane key.
    #[pallet::storage]
    pub type Keyless<T> = StorageValue<_, u32, ValueQuery>;

    /// Present while a validator's registered key is not the one in use.
    #[pallet::storage]
    pub(crate) type KeysChanged<T> = StorageValue<_, ()>;

    /// A new session's validators, until the end of its first block.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type Next<T: Config> = StorageValue<_, succession::Members<T>>;

    /// Present if this block ends the set, even with the same members. True if a validator has asked.
    #[pallet::storage]
    pub(crate) type Renewing<T> = StorageValue<_, bool>;

    /// Present while fair ordering waits to begin: the keys whose nodes are ready.
    #[pallet::storage]
    pub type Ready<T: Config> = StorageValue<_, BoundedVec<LaneKey, T::MaxValidators>>;

    /// Present in the block in which `n - f` have become ready.
    #[pallet::storage]
    pub(crate) type Starting<T> = StorageValue<_, ()>;

    /// Where the cooldown for each validator's last renewal begins, by its current key.
    #[pallet::storage]
    pub(crate) type RenewedAt<T: Config> =
        StorageValue<_, BoundedVec<(LaneKey, BlockNumberFor<T>), T::MaxValidators>, ValueQuery>;

    /// The lanes whose owners have signed twice in this set.
    #[pallet::storage]
    pub(crate) type Reported<T: Config> =
        StorageValue<_, BoundedVec<LaneIndex, T::MaxValidators>, ValueQuery>;

    /// The lanes that are closed for a void microblock, in ascending order. `f` at most.
    #[pallet::storage]
    pub type Closed<T: Config> =
        StorageValue<_, BoundedVec<LaneIndex, T::MaxValidators>, ValueQuery>;

    /// How often validators' words have closed a lane or taken a hash from the queue.
    #[pallet::storage]
    pub type Round<T> = StorageValue<_, u32, ValueQuery>;

    /// The first validator set, unless it comes from the session.
    #[pallet::genesis_config]
    #[derive(frame_support::DefaultNoBound)]
    pub struct GenesisConfig<T: Config> {
        /// Their lane keys. With [`FromList`] or [`FromSession`], in the order of the accounts.
        pub keys: BoundedVec<LaneKey, T::MaxValidators>,
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            for (index, key) in self.keys.iter().enumerate() {
                assert!(!self.keys[..index].contains(key), "lane key {index} is a duplicate");
            }
            if !self.keys.is_empty() {
                Keys::<T>::put(&self.keys);
                Pallet::<T>::clear_heads();
            }
        }
    }

    /// What happens to the lanes' owners.
    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    #[non_exhaustive]
    pub enum Event<T: Config> {
        /// The lanes start afresh with the next block.
        NewSet {
            /// The new set's id.
            set: u64,
            /// How many lanes it has.
            validators: u32,
            /// How many of them have no key.
            keyless: u32,
        },
        /// A validator signed two headers for one position.
        Equivocated {
            /// Its account, if the chain knows one.
            who: Option<T::AccountId>,
            /// Its lane key.
            key: LaneKey,
            /// The set's id.
            set: u64,
            /// The position.
            position: u64,
        },
        /// A validator that does not know what it has signed asked for a new set.
        RenewalRequested {
            /// Its lane key.
            key: LaneKey,
        },
        /// An account named its lane key.
        KeyRegistered {
            /// The account.
            who: T::AccountId,
            /// The key.
            key: LaneKey,
        },
        /// `f + 1` validators found a void microblock in a lane. Only root can reopen it.
        LaneClosed {
            /// Its validator's account, if the chain knows one.
            who: Option<T::AccountId>,
            /// Its key.
            key: LaneKey,
            /// Its index in this set.
            lane: LaneIndex,
        },
        /// A closed lane is open again from the next set on.
        LaneReopened {
            /// Its validator's account, if the chain knows one.
            who: Option<T::AccountId>,
            /// Its key.
            key: LaneKey,
            /// Its index in this set.
            lane: LaneIndex,
        },
    }

    /// In an inherent, each makes the block invalid.
    #[pallet::error]
    pub enum Error<T> {
        /// The block has a batch, validators' words or a `cannot_run` already.
        AlreadyRecorded,
        /// The batch is empty, or its lanes, indices or numbers are out of order or range.
        Malformed,
        /// A lane has more stamps or microblocks than its share of a block, or a word is too long.
        TooLarge,
        /// A lane's certificate does not have the short form.
        NotCountersigned,
        /// A countersignature is not for these microblocks at this lane's head on this chain.
        BadSignature,
        /// The signatures do not prove what they should.
        BadProof,
        /// This validator has been reported in this set already.
        AlreadyReported,
        /// This validator has used up its renewals, or the block has a renewal already.
        TooSoon,
        /// This chain takes its lane keys from the genesis or from `session.setKeys`.
        NoRegistration,
        /// The account has registered no key.
        NoKey,
        /// The account is a validator.
        InUse,
        /// The lane is closed.
        LaneIsClosed,
        /// The lane is not closed.
        NotClosed,
        /// A word is of another round.
        WrongRound,
        /// Fair ordering is off.
        NotActive,
        /// Nobody waits for this lane's node to show that it is ready.
        NotAwaited,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_initialize(_: BlockNumberFor<T>) -> Weight {
            T::WeightInfo::upkeep()
        }

        fn on_finalize(now: BlockNumberFor<T>) {
            Recorded::<T>::kill();
            Self::change_set_if_due(now);
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            Self::check_state()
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
            assert!(
                T::Cooldown::get() >= 16,
                "a shorter Cooldown lets one validator stop the lanes"
            );
            let (microblocks, stamps) =
                (T::MaxMicroblocksPerBlock::get(), T::MaxStampsPerBlock::get());
            let sink = stamps.min(T::MaxStampsPerLane::get().saturating_mul(validators));
            let largest = T::WeightInfo::record(validators, microblocks, stamps)
                .saturating_add(T::Sink::full_weight(sink));
            let weights = T::BlockWeights::get();
            let inherents = weights.get(DispatchClass::Mandatory).max_total.unwrap_or(Weight::MAX);
            assert!(
                largest.ref_time() <= weights.max_block.min(inherents).ref_time(),
                "the largest batch outweighs a block: lower MaxStampsPerLane, MaxStampsPerBlock or \
                 MaxValidators"
            );
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Extends lanes by microblocks that their owners have countersigned. An inherent.
        #[pallet::call_index(0)]
        #[pallet::weight((Pallet::<T>::batch_weight(batch), DispatchClass::Mandatory))]
        pub fn record(origin: OriginFor<T>, batch: Batch) -> DispatchResult {
            ensure_none(origin)?;
            Self::once_in_a_block()?;
            T::Sink::record(Self::advance_heads(&batch)?)
        }

        /// Proves that a validator signed two headers for one position in this set. An inherent.
        #[pallet::call_index(1)]
        #[pallet::weight((T::WeightInfo::report_equivocation(), DispatchClass::Mandatory))]
        pub fn report_equivocation(
            origin: OriginFor<T>,
            proof: Box<Equivocation>,
        ) -> DispatchResult {
            ensure_none(origin)?;
            Ok(Self::accept_report(&proof)?)
        }

        /// Starts the lanes afresh, for a validator that has lost its journal. An inherent.
        #[pallet::call_index(2)]
        #[pallet::weight((T::WeightInfo::renew(), DispatchClass::Mandatory))]
        pub fn renew(origin: OriginFor<T>, request: Renewal) -> DispatchResult {
            ensure_none(origin)?;
            Ok(Self::accept_renewal(&request)?)
        }

        /// Names the sender's lane key. `proof` is the key's signature on `POP_` and the encoded
        /// account, as `fairlane keygen` prints it.
        #[pallet::call_index(3)]
        #[pallet::weight(T::WeightInfo::register_key())]
        pub fn register_key(
            origin: OriginFor<T>,
            key: LaneKey,
            proof: LaneSignature,
        ) -> DispatchResult {
            let who = ensure_signed(origin)?;
            ensure!(T::Validators::current().is_some(), Error::<T>::NoRegistration);
            Self::register(&who, key, proof)
        }

        /// Forgets the lane key of a sender that does not validate, so that its account can close.
        #[pallet::call_index(4)]
        #[pallet::weight(T::WeightInfo::remove_key())]
        pub fn remove_key(origin: OriginFor<T>) -> DispatchResult {
            let who = ensure_signed(origin)?;
            ensure!(!Owners::<T>::get().contains(&who), Error::<T>::InUse);
            RegisteredKeys::<T>::take(&who).ok_or(Error::<T>::NoKey)?;
            frame_system::Pallet::<T>::dec_consumers(&who);
            Ok(())
        }

        /// Drops the queued hashes that `n - f` of `words` name, and closes the lanes that `f + 1`
        /// name. An inherent.
        #[pallet::call_index(5)]
        #[pallet::weight((Pallet::<T>::words_weight(words), DispatchClass::Mandatory))]
        pub fn give_up(origin: OriginFor<T>, words: Vec<Word>) -> DispatchResult {
            ensure_none(origin)?;
            ensure!(T::Sink::is_active(), Error::<T>::NotActive);
            Self::once_in_a_block()?;
            Ok(Self::accept_words(&words)?)
        }

        /// Says that the block's author has the body of `tx`, the first in line, and cannot run it.
        /// An inherent.
        #[pallet::call_index(6)]
        #[pallet::weight((T::WeightInfo::cannot_run(), DispatchClass::Mandatory))]
        pub fn cannot_run(origin: OriginFor<T>, tx: TxHash) -> DispatchResult {
            ensure_none(origin)?;
            ensure!(T::Sink::is_active(), Error::<T>::NotActive);
            Self::once_in_a_block()?;
            T::Sink::cannot_run(tx);
            Ok(())
        }

        /// Opens a closed lane again, and starts a new validator set after this block. Root only.
        #[pallet::call_index(7)]
        #[pallet::weight((T::WeightInfo::reopen(), DispatchClass::Operational))]
        pub fn reopen(origin: OriginFor<T>, lane: LaneIndex) -> DispatchResult {
            ensure_root(origin)?;
            Ok(Self::reopen_lane(lane)?)
        }

        /// Shows that a validator's node runs with its lane key, while fair ordering waits to
        /// begin. An inherent.
        #[pallet::call_index(8)]
        #[pallet::weight((T::WeightInfo::show_ready(), DispatchClass::Mandatory))]
        pub fn show_ready(origin: OriginFor<T>, proof: Readiness) -> DispatchResult {
            ensure_none(origin)?;
            Ok(Self::accept_readiness(&proof)?)
        }
    }

    #[pallet::inherent]
    impl<T: Config> ProvideInherent for Pallet<T> {
        type Call = Call<T>;
        type Error = frame_support::inherent::MakeFatalError<()>;
        const INHERENT_IDENTIFIER: InherentIdentifier = fairlane_primitives::INHERENT_IDENTIFIER;

        fn create_inherent(data: &InherentData) -> Option<Self::Call> {
            match data.get_data(&fairlane_primitives::NOTICE_IDENTIFIER) {
                Ok(Some(Notice::Equivocation(proof))) => Some(Call::report_equivocation { proof }),
                Ok(Some(Notice::Renewal(request))) => Some(Call::renew { request }),
                Ok(Some(Notice::GiveUp(words))) => Some(Call::give_up { words }),
                Ok(Some(Notice::CannotRun(tx))) => Some(Call::cannot_run { tx }),
                Ok(Some(Notice::Ready(proof))) => Self::readiness_call(proof),
                _ => Some(Call::record { batch: data.get_data(&Self::INHERENT_IDENTIFIER).ok()?? }),
            }
        }

        fn is_inherent(call: &Self::Call) -> bool {
            matches!(
                call,
                Call::record { .. }
                    | Call::report_equivocation { .. }
                    | Call::renew { .. }
                    | Call::give_up { .. }
                    | Call::cannot_run { .. }
                    | Call::show_ready { .. }
            )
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

    /// The invariants of `try_state`.
    #[cfg(any(feature = "std", feature = "try-runtime"))]
    #[doc(hidden)]
    pub fn check_state() -> DispatchResult {
        let (keys, owners) = (Keys::<T>::get(), Owners::<T>::get().len());
        ensure!(Heads::<T>::get().len() == keys.len(), "a lane without a head");
        ensure!(owners == 0 || owners == keys.len(), "a lane without an account");
        ensure!((0..keys.len()).all(|i| !keys[..i].contains(&keys[i])), "a key with two lanes");
        ensure!(Keyless::<T>::get() as usize <= keys.len(), "more keyless lanes than lanes");
        let is_lane = |lane: &LaneIndex| usize::from(*lane) < keys.len();
        ensure!(Reported::<T>::get().iter().all(is_lane), "a report without a lane");
        let closed = Closed::<T>::get();
        ensure!(closed.iter().all(is_lane) && closed.is_sorted_by(|a, b| a < b), "a stray closure");
        ensure!(closed.len() <= fairlane_primitives::max_faulty(keys.len()), "too few open lanes");
        Ok(())
    }

    fn chain() -> sp_core::H256 {
        frame_system::BlockHash::<T>::get(BlockNumberFor::<T>::zero())
    }

    fn once_in_a_block() -> Result<(), Error<T>> {
        ensure!(!Recorded::<T>::exists(), Error::AlreadyRecorded);
        Recorded::<T>::put(());
        Ok(())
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

        let chain = Self::chain();
        let (validators, closed) = (Self::validators(), Closed::<T>::get());
        let mut heads = Heads::<T>::get();
        let mut logs = Vec::new();
        for update in &batch.lanes {
            ensure!(!closed.contains(&update.lane), Error::LaneIsClosed);
            ensure!(update.certificate.countersignature().is_some(), Error::NotCountersigned);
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
            BatchError::Malformed => Self::Malformed,
            BatchError::Certificate(_) => Self::BadSignature,
        }
    }
}
