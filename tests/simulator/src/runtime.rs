//! The two pallets in a native runtime, with switches that break them on purpose.

use fairlane_primitives::{
    ordering::{Median, Rule, Table},
    LaneLog, TxHash,
};
use frame_support::{derive_impl, pallet_prelude::*, parameter_types, traits::FindAuthor};
use frame_system::{limits, CheckNonce, CheckWeight};
use pallet_fair_ordering::{Extrinsics, StockExtrinsics};
use pallet_microblocks::StampSink;
use sp_runtime::{
    generic, testing::UintAuthorityId, traits::BlakeTwo256, ConsensusEngineId, Perbill,
};

/// Far above what the pallets themselves weigh, so that a scenario alone decides what fits.
pub(crate) const BLOCK_WEIGHT: u64 = 100_000_000_000_000;

/// A deliberate fault, for testing the checker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sabotage {
    /// Needs only `f + 1` counters above a median.
    LowerWatermark,
    /// Ranks by the lowest stamp.
    LowestStamp,
    /// Discards a nonce that comes early.
    NoParking,
    /// Orders by the median where the batch rule is promised.
    NoBatches,
    /// Tells nodes nothing of a transaction's weight and account.
    NoFootprints,
    /// Tells nodes the best block's queue for the finalized one's.
    OpenOnBest,
    /// Tells nodes that the runtime cannot wait for sealed bodies.
    NoParcels,
    /// Disperses pieces that are coded, but not hidden.
    NoHiding,
    /// Lets a key sign whatever its peers hold.
    TrustsJournal,
}

#[frame_support::pallet(dev_mode)]
pub mod work {
    use frame_support::pallet_prelude::*;
    use frame_system::pallet_prelude::*;

    #[pallet::pallet]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: frame_system::Config {}

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Takes up room. `salt` tells apart two transactions with one nonce.
        #[pallet::weight(Weight::from_parts(*_weight, 0))]
        pub fn occupy(_: OriginFor<T>, _weight: u64, _salt: u8) -> DispatchResult {
            Ok(())
        }

        /// Leaves `who` unable to pay.
        pub fn empty(_: OriginFor<T>, who: T::AccountId) -> DispatchResult {
            frame_system::Account::<T>::remove(who);
            Ok(())
        }

        /// Lets `who` pay again.
        pub fn fund(_: OriginFor<T>, who: T::AccountId) -> DispatchResult {
            frame_system::Pallet::<T>::inc_providers(&who);
            Ok(())
        }

        /// Takes up room of any kind.
        #[pallet::weight(*_weight)]
        pub fn burden(_: OriginFor<T>, _weight: Weight, _padding: Vec<u8>) -> DispatchResult {
            Ok(())
        }
    }
}

pub(crate) type Extrinsic = generic::UncheckedExtrinsic<
    u64,
    RuntimeCall,
    UintAuthorityId,
    (CheckNonce<Runtime>, CheckWeight<Runtime>),
>;
pub(crate) type Header = generic::Header<u64, BlakeTwo256>;
pub(crate) type Block = generic::Block<Header, Extrinsic>;
pub(crate) type Executive = frame_executive::Executive<
    Runtime,
    Block,
    frame_system::ChainContext<Runtime>,
    Runtime,
    AllPalletsWithSystem,
>;

frame_support::construct_runtime!(
    pub enum Runtime {
        System: frame_system,
        Work: work,
        Microblocks: pallet_microblocks,
        FairOrdering: pallet_fair_ordering,
    }
);

parameter_types! {
    pub Weights: limits::BlockWeights = limits::BlockWeights::with_sensible_defaults(
        Weight::from_parts(BlockTime::get(), u64::MAX),
        Perbill::from_percent(50),
    );
    pub Length: limits::BlockLength = limits::BlockLength::builder()
        .max_length(BlockBytes::get())
        .modify_max_length_for_class(DispatchClass::Normal, |most| *most = *most / 4 * 3)
        .build();
    pub static BlockTime: u64 = BLOCK_WEIGHT;
    pub static BlockBytes: u32 = 5 << 20;
    pub static Capacity: u32 = 16384;
    pub static StallTimeout: u32 = 16;
    pub static Cooldown: u32 = 1200;
    pub static Broken: Option<Sabotage> = None;
    /// From which slot on which accounts are the validators.
    pub static Changes: Vec<(u64, Vec<u64>)> = Vec::new();
    /// Before this slot the runtime answers as one that cannot wait for sealed bodies.
    pub static SealedFrom: u64 = 0;
    /// The verified logs of the block that ran last.
    pub static Recorded: Vec<LaneLog> = Vec::new();
}

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Runtime {
    type Block = Block;
    type BlockWeights = Weights;
    type BlockLength = Length;
    type BlockHashCount = sp_core::ConstU64<2>;
}

impl work::Config for Runtime {}

#[derive_impl(pallet_microblocks::config_preludes::Defaults)]
impl pallet_microblocks::Config for Runtime {
    type Cooldown = Cooldown;
    type Validators = Harness;
    type Sink = Harness;
    type WeightInfo = ();
}

#[derive_impl(pallet_fair_ordering::config_preludes::Defaults)]
impl pallet_fair_ordering::Config for Runtime {
    type Capacity = Capacity;
    type StallTimeout = StallTimeout;
    type Rule = Harness;
    type Extrinsics = Harness;
    type FindAuthor = Harness;
    type WeightInfo = ();
}

/// Passes everything to the real code, unless [`Broken`] says otherwise.
#[derive(Default)]
pub struct Harness;

impl StampSink for Harness {
    fn record(logs: Vec<LaneLog>) -> DispatchResult {
        Recorded::set(logs.clone());
        FairOrdering::record(logs)
    }

    fn restart(enough_keys: bool) {
        FairOrdering::restart(enough_keys)
    }

    fn capacity() -> u32 {
        <FairOrdering as StampSink>::capacity()
    }

    fn give_up(txs: Vec<TxHash>) -> bool {
        <FairOrdering as StampSink>::give_up(txs)
    }

    fn cannot_run(tx: TxHash) {
        <FairOrdering as StampSink>::cannot_run(tx)
    }
}

/// The slot of the block whose state this is. The genesis has none.
pub(crate) fn slot() -> Option<u64> {
    let digest = System::digest();
    let mut seal = digest.logs.first()?.as_pre_runtime()?.1;
    <(u32, u32, u64)>::decode(&mut seal).ok().map(|(_, _, slot)| slot)
}

/// By the block's slot, so that two forks change at different heights.
impl pallet_microblocks::Validators<u64> for Harness {
    fn current() -> Option<Vec<u64>> {
        let slot = slot()?;
        Changes::get().into_iter().rfind(|(from, _)| *from <= slot).map(|(_, members)| members)
    }
}

impl FindAuthor<u32> for Harness {
    fn find_author<'a, I>(digests: I) -> Option<u32>
    where
        I: 'a + IntoIterator<Item = (ConsensusEngineId, &'a [u8])>,
    {
        digests.into_iter().find_map(|(_, mut author)| u32::decode(&mut author).ok())
    }
}

impl Rule for Harness {
    fn max_faulty(&self, n: usize) -> usize {
        Median.max_faulty(n)
    }

    fn release(&self, table: &mut Table) -> Vec<Vec<TxHash>> {
        let (ranked, threshold): (Vec<_>, _) = match Broken::get() {
            Some(Sabotage::LowerWatermark) => (table.medians().collect(), table.vouched()),
            Some(Sabotage::LowestStamp) => {
                let stamped = table.entries().filter(|(tx, _)| table.median(tx).is_some());
                (stamped.map(|(tx, stamps)| (stamps[0].0, tx)).collect(), table.watermark())
            }
            _ => return Median.release(table),
        };
        let mut ready: Vec<_> = ranked.into_iter().filter(|(rank, _)| *rank < threshold).collect();
        ready.sort_unstable();
        ready.iter().for_each(|(_, tx)| table.remove(tx));
        ready.into_iter().map(|(_, tx)| vec![tx]).collect()
    }
}

type Stock = StockExtrinsics;

impl Extrinsics<Runtime> for Harness {
    fn decode(body: &[u8]) -> Result<Extrinsic, TransactionValidityError> {
        <Stock as Extrinsics<Runtime>>::decode(body)
    }

    fn is_inherent(body: &[u8]) -> bool {
        <Stock as Extrinsics<Runtime>>::is_inherent(body)
    }

    fn validate(source: TransactionSource, body: &[u8]) -> TransactionValidity {
        <Stock as Extrinsics<Runtime>>::validate(source, body)
    }

    fn appraise(
        source: TransactionSource,
        body: &[u8],
    ) -> Result<(ValidTransaction, frame_support::dispatch::DispatchInfo), TransactionValidityError>
    {
        <Stock as Extrinsics<Runtime>>::appraise(source, body)
    }

    fn apply(body: &[u8]) -> Result<(), TransactionValidityError> {
        <Stock as Extrinsics<Runtime>>::apply(body)
    }

    fn sender(body: &[u8]) -> Option<Vec<u8>> {
        <Stock as Extrinsics<Runtime>>::sender(body)
    }

    fn future_nonce(body: &[u8]) -> Option<(u64, u32)> {
        let parks = Broken::get() != Some(Sabotage::NoParking);
        <Stock as Extrinsics<Runtime>>::future_nonce(body).filter(|_| parks)
    }

    fn skip(body: Vec<u8>) -> Extrinsic {
        <Stock as Extrinsics<Runtime>>::skip(body)
    }
}

pub(crate) fn signed(who: u64, nonce: u32, call: work::Call<Runtime>) -> fairlane_protocol::Body {
    let extension = (CheckNonce::from(nonce), CheckWeight::new());
    Extrinsic::new_signed(call.into(), who, UintAuthorityId(who), extension).encode().into()
}

/// What a block is charged for an extrinsic.
pub(crate) fn weight_of(extrinsic: &Extrinsic) -> u64 {
    frame_support::dispatch::GetDispatchInfo::get_dispatch_info(extrinsic).total_weight().ref_time()
}
