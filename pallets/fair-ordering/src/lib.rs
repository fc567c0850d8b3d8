//! Decides the one order that a block may have, and rejects every other block.
//!
//! Stamps come from `pallet-microblocks`. A transaction whose median stamp is below the watermark
//! moves to a queue. After its inherents, a block holds a prefix of that queue as ordinary
//! extrinsics, with [`Call::skip`] in the place of any that is invalid at its turn. The check runs
//! when the block is finalized, so the runtime keeps its `Executive` and transaction extensions.
//! Only the calls that a runtime names with [`WithRescue`] can go past the queue.
//!
//! Nobody can overtake in the queue, so whoever fills a block delays all. The runtime must have
//! `CheckWeight`, charge for time, proof size and length, and charge more under congestion.
//! `integrity_test` checks its limits on weight and length, and [`fees`] has such prices.
//!
//! ```
//! # use frame_support::{derive_impl, traits::FindAuthor};
//! # use sp_runtime::{generic, testing::UintAuthorityId, traits::BlakeTwo256};
//! # type Extrinsic = generic::UncheckedExtrinsic<u64, RuntimeCall, UintAuthorityId, ()>;
//! # type Aura = ();
//! frame_support::construct_runtime!(
//!     pub enum Runtime {
//!         System: frame_system,
//!         Microblocks: pallet_microblocks,
//!         FairOrdering: pallet_fair_ordering,
//!     }
//! );
//! # #[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
//! # impl frame_system::Config for Runtime {
//! #     type Block = generic::Block<generic::Header<u64, BlakeTwo256>, Extrinsic>;
//! # }
//!
//! #[derive_impl(pallet_microblocks::config_preludes::Defaults)]
//! impl pallet_microblocks::Config for Runtime {
//!     type Sink = FairOrdering;
//! }
//!
//! #[derive_impl(pallet_fair_ordering::config_preludes::Defaults)]
//! impl pallet_fair_ordering::Config for Runtime {
//!     type Extrinsics = pallet_fair_ordering::StockExtrinsics;
//!     type FindAuthor = Aura;
//! }
//! # fn main() {}
//! ```

#![cfg_attr(not(feature = "std"), no_std)]
// FRAME's macros expand to `expect`.
#![allow(clippy::expect_used)]

extern crate alloc;

mod authoring;
#[cfg(any(test, feature = "runtime-benchmarks"))]
mod benchmarking;
mod bounded;
mod check;
mod dormant;
mod extrinsics;
pub mod fees;
mod index;
mod integrity;
#[cfg(any(feature = "std", feature = "try-runtime"))]
mod invariants;
#[cfg(test)]
mod mock;
mod parking;
mod placed_in;
mod placing;
mod queries;
mod queue;
mod release;
mod rescue;
mod senders;
mod skip;
mod stall;
mod switch;
#[cfg(test)]
mod tests;
mod trial;
mod walk;
pub mod weights;
mod with_rescue;
mod withheld;

pub use bounded::{Bounded, Limits};
pub use extrinsics::{Extrinsics, StockExtrinsics, WithSenders};
pub use pallet::*;
pub use placed_in::PlacedIn;
pub use queries::metadata;
pub use senders::{HasSender, Senders, Signed};
pub use skip::SkipReason;
pub use weights::WeightInfo;
pub use with_rescue::{BySudo, RescueCalls, WithRescue, WithSudo};

use alloc::vec::Vec;
use fairlane_primitives::{
    api::Note,
    ordering::{Dormant, Median, Policy, Rule, Table},
    TxHash,
};
use frame_support::{pallet_prelude::*, traits::FindAuthor};
use frame_system::pallet_prelude::*;
use sp_runtime::traits::Hash;

/// The horizons that root may set.
const HORIZONS: core::ops::RangeInclusive<u32> = 16..=65_536;

/// How a chain orders its transactions.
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
)]
#[non_exhaustive]
pub enum Mode {
    /// The author chooses.
    #[default]
    Stock,
    /// The stamps decide.
    Fair,
    /// The queue still decides, but takes no more. [`Mode::Stock`] follows when it is empty.
    Draining,
}

/// Why a transaction left the line without a turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
#[non_exhaustive]
pub enum DropReason {
    /// It was parked, and the account's previous nonce was not placed within the horizon.
    PredecessorMissing,
    /// `n - f` authors could not run it: it panics the runtime, or never fits a block.
    Unrunnable,
    /// `n - f` validators have given up on its body. The hash can get a place again.
    Withheld,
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
            type Capacity = ConstU32<16384>;
            type StallTimeout = pallet_microblocks::Lasting<8, 8, SLOT_MILLIS>;
            type DefaultHorizon = pallet_microblocks::Lasting<256, 64, SLOT_MILLIS>;
            type IsPriced = sp_core::ConstBool<false>;
            type Rule = Median;
            type Admins = ();
            type WeightInfo = ();
        }
    }

    /// What the pallet needs from its runtime.
    #[pallet::config(with_default)]
    pub trait Config: frame_system::Config + pallet_microblocks::Config {
        /// How many transactions may be on their way at once. It bounds each lane's stamps in the
        /// table, and no lane advances while the queue is this long.
        #[pallet::constant]
        type Capacity: Get<u32>;

        /// The blocks for which the head of the queue must stall before it may be dropped, or an
        /// admin may go past it. Validators wait as long for a body.
        #[pallet::constant]
        type StallTimeout: Get<u32>;

        /// The [`Horizon`] until the genesis or root sets another.
        #[pallet::constant]
        type DefaultHorizon: Get<u32>;

        /// Whether filling a block has a price: usually [`fees::IsPriced`]. The doctor warns if not.
        type IsPriced: Get<bool>;

        /// The rule of fair separability. Only tests have a reason to change it.
        type Rule: Rule + Default;

        /// The accounts that govern the chain. A node whose pool is full keeps room for them.
        #[pallet::no_default_bounds]
        type Admins: Get<Vec<Self::AccountId>>;

        /// Reads and tries the runtime's extrinsics: usually [`StockExtrinsics`].
        #[pallet::no_default]
        type Extrinsics: Extrinsics<Self>;

        /// Tells the blocks' authors apart.
        #[pallet::no_default]
        type FindAuthor: FindAuthor<u32>;

        /// The cost of ordering.
        type WeightInfo: WeightInfo;
    }

    /// Whether the order is enforced.
    #[pallet::storage]
    pub type CurrentMode<T> = StorageValue<_, Mode, ValueQuery>;

    /// The rule of this validator set.
    #[pallet::storage]
    pub type CurrentRule<T> = StorageValue<_, Policy, ValueQuery>;

    /// The rule of the set that follows this block.
    #[pallet::storage]
    pub(crate) type NextRule<T> = StorageValue<_, Policy>;

    /// The horizon of the set that follows this block.
    #[pallet::storage]
    pub(crate) type NextHorizon<T> = StorageValue<_, u32>;

    /// Present from the end of fair ordering for want of keys, until root enables or disables it.
    #[pallet::storage]
    pub type FellBack<T> = StorageValue<_, ()>;

    /// The block at which a drain ends, unless the queue moves.
    #[pallet::storage]
    pub(crate) type DrainUntil<T> = StorageValue<_, BlockNumberFor<T>>;

    /// The watermark at the batch rule's last look for overdue transactions.
    #[pallet::storage]
    pub(crate) type OverdueBelow<T> = StorageValue<_, u64>;

    /// What ordering did in this block: its releases, skips and drops.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type Notes<T> = StorageValue<_, Vec<Note>, ValueQuery>;

    /// The blocks for which stamps wait for more stamps, a parked transaction waits for its
    /// predecessor, and a transaction that had its turn is remembered.
    #[pallet::storage]
    pub type Horizon<T: Config> = StorageValue<_, u32, ValueQuery, <T as Config>::DefaultHorizon>;

    /// Stamps of unreleased transactions. `Capacity` bounds each lane's, with its dormant ones.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type Stamps<T> = StorageValue<_, Table>;

    /// What most blocks need to know of `Stamps`, without reading it.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type StampSummary<T> = StorageValue<_, release::Summary, ValueQuery>;

    /// Stamps that have left `Stamps` until another lane stamps their hash. Each hash is in a list
    /// of `DormantUntil`.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type DormantStamps<T> = StorageMap<_, Identity, TxHash, Dormant>;

    /// How many of `DormantStamps` count. One entry for each block of the horizon at most.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type DormantCounts<T> = StorageValue<_, dormant::Counts, ValueQuery>;

    /// The hashes that a block removes from `DormantStamps`: 2,048 at most, for each block of the
    /// horizon.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type DormantUntil<T> = StorageMap<_, Twox64Concat, u64, Vec<TxHash>, ValueQuery>;

    /// The queue's ends.
    #[pallet::storage]
    pub(crate) type QueueEnds<T> = StorageValue<_, queue::Ends, ValueQuery>;

    /// The queue's hashes, in pages. A page stays for the horizon after its last hash has left.
    #[pallet::storage]
    pub(crate) type QueuePages<T> = StorageMap<_, Twox64Concat, u64, queue::Page, ValueQuery>;

    /// For a page of `QueuePages`, a bit for each hash that validators have given up on.
    #[pallet::storage]
    pub(crate) type QueueHoles<T> = StorageMap<_, Twox64Concat, u64, u128, ValueQuery>;

    /// For a page of `QueuePages`, the blocks that placed what they did not execute.
    #[pallet::storage]
    pub(crate) type Placings<T> = StorageMap<_, Twox64Concat, u64, placing::Runs, ValueQuery>;

    /// Present if the last block left something in line.
    #[pallet::storage]
    pub(crate) type Backlog<T> = StorageValue<_, placing::Left>;

    /// Where else the index has to look, and what it has yet to tidy.
    #[pallet::storage]
    pub(crate) type IndexMarks<T> = StorageValue<_, index::Marks>;

    /// The index's entries that are in no bucket yet, by the first five bits of their hashes.
    #[pallet::storage]
    pub(crate) type Unfiled<T> =
        StorageMap<_, Twox64Concat, u16, index::Entries<{ index::LIST_LEN }>>;

    /// The index's other entries, by the first ten bits of their hashes. One for each hash in
    /// `QueuePages`, and for up to 32 blocks more.
    #[pallet::storage]
    pub(crate) type Buckets<T> =
        StorageMap<_, Twox64Concat, u16, index::Entries<{ index::BUCKET_LEN }>>;

    /// The queue index of what did not fit those, or was released by a runtime without them.
    #[pallet::storage]
    #[pallet::storage_prefix = "Released"]
    pub(crate) type ReleasedKeys<T> = StorageMap<_, Identity, TxHash, u64>;

    /// The queue index below which a block forgets what was released.
    #[pallet::storage]
    pub(crate) type ForgetAt<T> = StorageMap<_, Twox64Concat, BlockNumberFor<T>, u64>;

    /// Transactions that came ahead of their predecessor, by sender and nonce.
    #[pallet::storage]
    pub(crate) type Parked<T: Config> = StorageMap<_, Identity, parking::Spot<T>, TxHash>;

    /// The hashes in `Parked`.
    #[pallet::storage]
    pub(crate) type ParkedHashes<T> = StorageMap<_, Identity, TxHash, ()>;

    /// For a hash in `Parked`, the block before which its predecessor must be placed. A hash that
    /// has none waits until `ParkedUntil` drops it.
    #[pallet::storage]
    pub(crate) type ParkedDeadlines<T> = StorageMap<_, Identity, TxHash, u64>;

    /// The senders in `Parked`.
    #[pallet::storage]
    pub(crate) type ParkedSenders<T: Config> =
        CountedStorageMap<_, Identity, parking::SenderId, parking::Sender<T::Nonce>>;

    /// The lowest key that `ParkedUntil` may have, if that is not the next block.
    #[pallet::storage]
    pub(crate) type ParkedFrom<T> = StorageValue<_, u64>;

    /// What was parked, by deadline. A list has no more than one block has placed or unparked.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type ParkedUntil<T: Config> =
        StorageMap<_, Twox64Concat, BlockNumberFor<T>, Vec<(parking::Spot<T>, TxHash)>, ValueQuery>;

    /// The authors who cannot run the first in line. One entry per author.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type Stalled<T> = StorageValue<_, stall::Stall<BlockNumberFor<T>>>;

    /// What went past the queue within the horizon, and in which block: the last 64, and this
    /// block's. The queue gives them no second turn.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type Passed<T> = StorageValue<_, Vec<(TxHash, BlockNumberFor<T>)>, ValueQuery>;

    /// How much of this block is checked. Present only during the block.
    #[pallet::storage]
    pub(crate) type Walked<T> = StorageValue<_, walk::Walk, ValueQuery>;

    /// What left the line in this block without executing, and gets no second place: its skips,
    /// which weight bounds, 1,024 that were parked, and two more.
    #[pallet::storage]
    #[pallet::unbounded]
    pub(crate) type Discarded<T> = StorageValue<_, Vec<TxHash>, ValueQuery>;

    /// The settings that a chain starts with.
    #[pallet::genesis_config]
    pub struct GenesisConfig<T: Config> {
        /// Whether the chain orders fairly from its first block.
        pub enabled: bool,
        /// See [`Horizon`].
        pub horizon: u32,
        /// See [`CurrentRule`].
        #[serde(default)]
        pub rule: Policy,
        #[serde(skip)]
        #[doc(hidden)]
        pub _config: PhantomData<T>,
    }

    impl<T: Config> Default for GenesisConfig<T> {
        fn default() -> Self {
            Self {
                enabled: false,
                horizon: T::DefaultHorizon::get(),
                rule: Policy::Median,
                _config: PhantomData,
            }
        }
    }

    #[pallet::genesis_build]
    impl<T: Config> BuildGenesisConfig for GenesisConfig<T> {
        fn build(&self) {
            assert!(self.horizon >= *HORIZONS.start(), "the horizon must be at least 16 blocks");
            assert!(self.rule.is_valid(), "gamma must be from 51 to 100 percent");
            Horizon::<T>::put(self.horizon);
            CurrentRule::<T>::put(self.rule);
            CurrentMode::<T>::put(if self.enabled { Mode::Fair } else { Mode::Stock });
        }
    }

    /// What happens to transactions on their way, other than executing.
    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    #[non_exhaustive]
    pub enum Event<T: Config> {
        /// Transactions got their place in the queue.
        Released {
            /// How many.
            count: u32,
            /// The watermark that passed their medians.
            watermark: u64,
        },
        /// A transaction was invalid at its turn.
        Skipped {
            /// Its hash.
            tx: TxHash,
            /// What was wrong.
            reason: SkipReason,
        },
        /// A transaction came ahead of its predecessor, and will run straight after it.
        Parked {
            /// Its hash.
            tx: TxHash,
        },
        /// A transaction left the line without a turn.
        Dropped {
            /// Its hash.
            tx: TxHash,
            /// Why.
            reason: DropReason,
        },
        /// Hashes did not get enough stamps within the horizon. They may be offered again.
        Expired {
            /// How many.
            count: u32,
        },
        /// The batch rule reached its bound on waiting or on work, and left the oldest
        /// transactions to the median rule.
        Overdue {
            /// How many.
            count: u32,
        },
        /// Fair ordering was switched on, began to drain, or ended.
        ModeChanged {
            /// What holds now.
            mode: Mode,
        },
        /// The next validator set has another rule.
        RuleChanged {
            /// That rule.
            rule: Policy,
            /// How many faulty validators it tolerates in that set.
            max_faulty: u32,
        },
        /// An admin's transaction, the block's next, goes past the queue.
        Passed {
            /// Its hash.
            tx: TxHash,
        },
        /// Fair ordering ends, or does not begin, because too few of the new validators have a lane
        /// key. Authors then choose the order, until root enables it again.
        FellBack {
            /// How many validators have no key.
            keyless: u32,
        },
        /// The next validator set has another horizon.
        HorizonChanged {
            /// That horizon.
            blocks: u32,
        },
    }

    /// In an inherent or a skip, each makes the block invalid.
    #[pallet::error]
    pub enum Error<T> {
        /// Fair ordering is off.
        NotEnabled,
        /// The queue is full, or a lane has too many stamps in the table.
        NoRoom,
        /// A lane's numbers go back.
        BadLog,
        /// The block holds or skips something other than the next in line.
        OutOfOrder,
        /// The skipped transaction is valid.
        NotInvalid,
        /// The block has no room for the weight of this skip.
        TooManySkips,
        /// Fair ordering is on, or has not finished draining.
        AlreadyEnabled,
        /// More than a third of the validators have no lane key.
        TooFewKeys,
        /// Transactions are still parked from the last time. They are gone within the horizon.
        TooSoon,
        /// Gamma must be from 51 to 100 percent.
        BadRule,
        /// This transaction may not go past the queue.
        NoRescue,
        /// This block or the last has let a transaction past the queue already.
        TooManyPasses,
        /// The queue holds what an earlier block placed, and has not stalled.
        QueueMoves,
        /// The horizon must be from 16 to 65,536 blocks.
        BadHorizon,
        /// `pallet_microblocks::Config::Slots` finds no slot in this chain's blocks.
        NoSlot,
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_initialize(now: BlockNumberFor<T>) -> Weight {
            Discarded::<T>::kill();
            Notes::<T>::kill();
            let (unparked, (forgotten, tidying)) =
                (parking::expire::<T>(), queue::forget::<T>(now, index::tidy));
            <T as Config>::WeightInfo::upkeep(unparked.saturating_add(forgotten))
                .saturating_add(tidying)
                .saturating_add(release::expire::<T>())
                .saturating_add(release::overdue::<T>())
        }

        fn on_finalize(now: BlockNumberFor<T>) {
            let walk = if Self::is_fair() { Self::check_order(now) } else { Default::default() };
            rescue::end_block::<T>(now);
            switch::end_block::<T>(now, walk.taken > 0);
            placing::end_block::<T>(walk.taken > 0, walk.placed);
        }

        #[cfg(feature = "try-runtime")]
        fn try_state(_: BlockNumberFor<T>) -> Result<(), sp_runtime::TryRuntimeError> {
            Self::check_state()
        }

        fn integrity_test() {
            integrity::check::<T>();
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Stands in a block for the next in line, `transaction`, which is invalid at its turn.
        /// Only a block's author can put it there.
        #[pallet::call_index(0)]
        #[pallet::weight((
            <T as Config>::WeightInfo::skip(transaction.len() as u32),
            DispatchClass::Mandatory,
        ))]
        pub fn skip(origin: OriginFor<T>, transaction: Vec<u8>) -> DispatchResultWithPostInfo {
            ensure_none(origin)?;
            ensure!(Self::is_fair(), Error::<T>::NotEnabled);
            Ok(Some(skip::apply::<T>(&transaction)?).into())
        }

        /// Orders fairly as soon as `n - f` validators' nodes have shown, each in a block of its
        /// own, that they have their lane keys. Root only.
        #[pallet::call_index(1)]
        #[pallet::weight((<T as Config>::WeightInfo::enable(), DispatchClass::Operational))]
        pub fn enable(origin: OriginFor<T>) -> DispatchResult {
            ensure_root(origin)?;
            Ok(switch::enable::<T>()?)
        }

        /// Stops the lanes, and returns to stock ordering once the queue is empty. It also
        /// calls off an `enable` that still waits, and accepts a [`Event::FellBack`]. Root only.
        #[pallet::call_index(2)]
        #[pallet::weight((<T as Config>::WeightInfo::disable(), DispatchClass::Operational))]
        pub fn disable(origin: OriginFor<T>) -> DispatchResult {
            ensure_root(origin)?;
            Ok(switch::disable::<T>()?)
        }

        /// Starts a new validator set after this block, which orders by `rule`. Root only.
        #[pallet::call_index(3)]
        #[pallet::weight((<T as Config>::WeightInfo::set_rule(), DispatchClass::Operational))]
        pub fn set_rule(origin: OriginFor<T>, rule: Policy) -> DispatchResult {
            ensure_root(origin)?;
            ensure!(rule.is_valid(), Error::<T>::BadRule);
            NextRule::<T>::put(rule);
            pallet_microblocks::Pallet::<T>::renew_lanes();
            Ok(())
        }

        /// Lets `transaction`, which must come next in the block, go ahead of the queue. Only a
        /// block's author can put it there, and only for one of the runtime's [`RescueCalls`].
        /// The queue must hold nothing of an earlier block, or have stalled.
        #[pallet::call_index(4)]
        // A skip decodes its transaction too, and also runs it.
        #[pallet::weight((
            <T as Config>::WeightInfo::skip(transaction.len() as u32),
            DispatchClass::Mandatory,
        ))]
        pub fn pass(origin: OriginFor<T>, transaction: Vec<u8>) -> DispatchResult {
            ensure_none(origin)?;
            ensure!(Self::is_fair(), Error::<T>::NotEnabled);
            Ok(rescue::apply::<T>(&transaction)?)
        }

        /// Starts a new validator set after this block, with a [`Horizon`] of so many `blocks`.
        /// What is parked keeps its deadline. Root only.
        #[pallet::call_index(5)]
        #[pallet::weight((<T as Config>::WeightInfo::set_rule(), DispatchClass::Operational))]
        pub fn set_horizon(origin: OriginFor<T>, blocks: u32) -> DispatchResult {
            ensure_root(origin)?;
            ensure!(HORIZONS.contains(&blocks), Error::<T>::BadHorizon);
            NextHorizon::<T>::put(blocks);
            pallet_microblocks::Pallet::<T>::renew_lanes();
            Ok(())
        }
    }

    // The successor of this hook needs a transaction extension, which would change the format of
    // every transaction on a chain that adopts the pallet.
    #[allow(deprecated)]
    #[pallet::validate_unsigned]
    impl<T: Config> ValidateUnsigned for Pallet<T> {
        type Call = Call<T>;

        fn validate_unsigned(_: TransactionSource, _: &Call<T>) -> TransactionValidity {
            Err(InvalidTransaction::Call.into())
        }

        fn pre_dispatch(call: &Call<T>) -> Result<(), TransactionValidityError> {
            let is_authors = matches!(call, Call::skip { .. } | Call::pass { .. });
            is_authors.then_some(()).ok_or(InvalidTransaction::Call.into())
        }
    }
}

impl<T: Config> Pallet<T> {
    fn is_fair() -> bool {
        CurrentMode::<T>::get() != Mode::Stock
    }

    fn hash(body: &[u8]) -> TxHash {
        T::Hashing::hash(body)
    }

    /// Rejects a block that is out of order, and returns what it took from the line.
    fn check_order(now: BlockNumberFor<T>) -> walk::Walk {
        let count = frame_system::Pallet::<T>::extrinsic_count();
        let is_in_order = walk::up_to::<T>(count).is_ok();
        let walk = Walked::<T>::take();
        // A panic is how a hook rejects its block.
        assert!(is_in_order && walk.passing.is_none(), "The block does not follow the fair order");
        let dropped = stall::note_block::<T>(now, walk.taken > 0, walk.cannot_run);
        let turns = walk.taken + u32::from(walk.passed);
        if turns > 0 {
            Notes::<T>::append(Note::Turns(count.saturating_sub(turns)));
        }
        if queue::trim::<T>() || walk.taken > 0 || dropped {
            queue::forget_later::<T>(now);
        }
        walk
    }

    fn drop_from_line(tx: TxHash, reason: DropReason) {
        Discarded::<T>::append(tx);
        Self::announce_drop(tx, reason);
    }

    fn announce_drop(tx: TxHash, reason: DropReason) {
        Notes::<T>::append(Note::Dropped { tx, reason: alloc::format!("{reason:?}") });
        Self::deposit_event(Event::Dropped { tx, reason });
    }
}

/// Runs `f` and undoes what it wrote. This layer does not count against FRAME's limit on nested
/// layers, so `f` sees the limit that it would see in a block.
fn rolled_back<R>(f: impl FnOnce() -> R) -> R {
    sp_io::storage::start_transaction();
    let result = f();
    sp_io::storage::rollback_transaction();
    result
}

fn block_number<T: Config>() -> u64 {
    sp_runtime::SaturatedConversion::saturated_into(frame_system::Pallet::<T>::block_number())
}
