//! A runtime with the stock `Executive`, and a chain on which every block is both authored and
//! imported.

use crate::{self as pallet_fair_ordering, Event, Extrinsics, StockExtrinsics};
use fairlane_primitives::{
    api::{Awaits, Place},
    testing::{pair, Committee},
    Batch, Losses, Readiness, Stamp, TxHash, Word,
};
use frame_support::{derive_impl, pallet_prelude::*, parameter_types, traits::FindAuthor};
use frame_system::{limits, CheckMortality, CheckNonce, CheckWeight};
use sp_runtime::{
    generic::{self, Era},
    testing::UintAuthorityId,
    traits::{BlakeTwo256, Block as _, Header as _, TransactionExtension},
    BuildStorage, ConsensusEngineId, Digest, DigestItem, Perbill, StateVersion,
};
use std::{
    collections::BTreeSet,
    panic::{catch_unwind, AssertUnwindSafe},
};

pub const ADMIN: u64 = 9;
pub const HORIZON: u64 = 16;
pub const MAX_LEN: usize = 128 * 1024;
pub const BLOCK_WEIGHT: u64 = 1_000_000_000_000;

#[frame_support::pallet(dev_mode)]
pub mod probe {
    use super::Retired;
    use frame_support::pallet_prelude::*;
    use frame_system::pallet_prelude::*;

    #[pallet::pallet]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: frame_system::Config {}

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        #[pallet::weight(Weight::from_parts(*weight, 0))]
        pub fn weigh(_: OriginFor<T>, weight: u64) -> DispatchResult {
            ensure!(weight > 0, "a call that fails");
            Ok(())
        }

        pub fn empty(_: OriginFor<T>, who: T::AccountId) -> DispatchResult {
            frame_system::Account::<T>::remove(who);
            Ok(())
        }

        pub fn explode(_: OriginFor<T>) -> DispatchResult {
            panic!("a call that panics")
        }

        pub fn as_root(_: OriginFor<T>, call: Vec<u8>) -> DispatchResult {
            let call = T::RuntimeCall::decode(&mut &call[..]).unwrap();
            sp_runtime::traits::Dispatchable::dispatch(call, frame_system::RawOrigin::Root.into())
                .map(drop)
                .map_err(|_| "refused".into())
        }

        pub fn retired(_: OriginFor<T>, argument: Retired) -> DispatchResult {
            let Retired = argument;
            Ok(())
        }
    }
}

/// Decodes only until the runtime is [`Upgraded`].
#[derive(Clone, Debug, PartialEq, Eq, Encode, TypeInfo)]
pub struct Retired;

impl Decode for Retired {
    fn decode<I: codec::Input>(_: &mut I) -> Result<Self, codec::Error> {
        (!Upgraded::get()).then_some(Self).ok_or("no longer a call".into())
    }
}

impl DecodeWithMemTracking for Retired {}

/// Notes in [`Placed`] what `placed_in` says while a signature is checked, if a test asks for that.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Witness;

impl TransactionExtension<RuntimeCall> for Witness {
    const IDENTIFIER: &'static str = "Witness";
    type Implicit = ();
    type Val = ();
    type Pre = ();

    fn implicit(&self) -> Result<(), TransactionValidityError> {
        if let Some(mut seen) = Placed::get() {
            seen.insert((System::extrinsic_index().unwrap(), FairOrdering::placed_in()));
            Placed::set(Some(seen));
        }
        Ok(())
    }

    sp_runtime::impl_tx_ext_default!(RuntimeCall; weight validate prepare);
}

type Extension = (Witness, CheckMortality<Test>, CheckNonce<Test>, CheckWeight<Test>);
pub type Extrinsic = generic::UncheckedExtrinsic<u64, RuntimeCall, UintAuthorityId, Extension>;
pub type Header = generic::Header<u64, BlakeTwo256>;
type Block = generic::Block<Header, Extrinsic>;
pub type Executive = frame_executive::Executive<
    Test,
    Block,
    frame_system::ChainContext<Test>,
    Test,
    AllPalletsWithSystem,
>;

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Probe: probe,
        Microblocks: pallet_microblocks,
        FairOrdering: pallet_fair_ordering,
    }
);

parameter_types! {
    pub static Weights: limits::BlockWeights = limits::BlockWeights::with_sensible_defaults(
        Weight::from_parts(BLOCK_WEIGHT, u64::MAX),
        Perbill::from_percent(75),
    );
    pub Length: limits::BlockLength =
        limits::BlockLength::builder().max_length(MAX_LEN as u32 + 64 * 1024).build();
    pub static Capacity: u32 = 1024;
    pub static StampsPerLane: u32 = 600;
    pub static Placed: Option<BTreeSet<(u32, u64)>> = None;
    pub static Upgraded: bool = false;
    pub static Migrating: bool = false;
    pub static Accounts: Option<Vec<u64>> = None;
}

impl frame_support::migrations::MultiStepMigrator for Test {
    fn ongoing() -> bool {
        Migrating::get()
    }

    fn step() -> Weight {
        Weight::zero()
    }
}

impl pallet_microblocks::Validators<u64> for Test {
    fn current() -> Option<Vec<u64>> {
        Accounts::get()
    }
}

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Test {
    type Block = Block;
    type BlockWeights = Weights;
    type BlockLength = Length;
    type MultiBlockMigrator = Test;
    type BlockHashCount = sp_core::ConstU64<250>;
}

impl probe::Config for Test {}

#[derive_impl(pallet_microblocks::config_preludes::Defaults)]
impl pallet_microblocks::Config for Test {
    type MaxStampsPerLane = StampsPerLane;
    type Validators = Test;
    type Sink = FairOrdering;
    type WeightInfo = ();
}

#[derive_impl(crate::config_preludes::Defaults)]
impl crate::Config for Test {
    type Capacity = Capacity;
    type StallTimeout = ConstU32<4>;
    type Extrinsics = crate::WithRescue<Test>;
    type FindAuthor = Test;
    type WeightInfo = ();
}

/// The admin may send anything past the queue, for as long as its account exists.
impl crate::RescueCalls<Test> for Test {
    fn awaits(extrinsic: &Extrinsic) -> Option<Awaits> {
        let is_admins = matches!(extrinsic.preamble, generic::Preamble::Signed(ADMIN, ..));
        (is_admins && System::account_exists(&ADMIN)).then_some(Awaits::Nothing)
    }
}

impl FindAuthor<u32> for Test {
    fn find_author<'a, I>(digests: I) -> Option<u32>
    where
        I: 'a + IntoIterator<Item = (ConsensusEngineId, &'a [u8])>,
    {
        digests.into_iter().next().map(|(_, author)| author[0].into())
    }
}

pub type Body = Vec<u8>;

pub fn hash(body: &Body) -> TxHash {
    sp_io::hashing::blake2_256(body).into()
}

pub fn signed_in(era: Era, who: u64, nonce: u32, call: impl Into<RuntimeCall>) -> Body {
    let extension =
        (Witness, CheckMortality::from(era), CheckNonce::from(nonce), CheckWeight::new());
    Extrinsic::new_signed(call.into(), who, UintAuthorityId(who), extension).encode()
}

pub fn signed(who: u64, nonce: u32, call: impl Into<RuntimeCall>) -> Body {
    signed_in(Era::Immortal, who, nonce, call)
}

pub fn as_root(who: u64, nonce: u32, call: crate::Call<Test>) -> Body {
    signed(who, nonce, probe::Call::as_root { call: RuntimeCall::from(call).encode() })
}

pub fn weighing(who: u64, nonce: u32, weight: u64) -> Body {
    signed(who, nonce, probe::Call::weigh { weight })
}

pub fn tx(who: u64, nonce: u32) -> Body {
    weighing(who, nonce, 1)
}

pub fn skip(body: &Body) -> Body {
    <StockExtrinsics as Extrinsics<Test>>::skip(body.clone()).encode()
}

pub fn pass(body: &Body) -> Body {
    Extrinsic::new_bare(crate::Call::pass { transaction: body.clone() }.into()).encode()
}

pub fn record(batch: Batch) -> Body {
    Extrinsic::new_bare(pallet_microblocks::Call::record { batch }.into()).encode()
}

pub fn cannot_run(body: &Body) -> Body {
    Extrinsic::new_bare(pallet_microblocks::Call::cannot_run { tx: hash(body) }.into()).encode()
}

pub fn decode(body: &Body) -> Extrinsic {
    Decode::decode(&mut &body[..]).unwrap()
}

type Snapshot = (Vec<(Vec<u8>, (Vec<u8>, i32))>, TxHash);

/// Four validators, and the accounts 1 to 9.
#[derive(Clone)]
pub struct Chain {
    state: Snapshot,
    tip: (u64, TxHash),
    pub committee: Committee,
    /// The next block's author. They take turns.
    pub author: u8,
    bodies: Vec<Body>,
    clock: u64,
}

impl Chain {
    pub fn new() -> Self {
        Self::with(true)
    }

    pub fn with(enabled: bool) -> Self {
        let genesis_hash = TxHash::repeat_byte(69);
        let committee = Committee::new(4, genesis_hash);
        let mut genesis = RuntimeGenesisConfig::default();
        genesis.microblocks.keys = committee.set.keys.clone().try_into().unwrap();
        (genesis.fair_ordering.enabled, genesis.fair_ordering.horizon) = (enabled, HORIZON as u32);
        let mut state = sp_io::TestExternalities::new(genesis.build_storage().unwrap());
        state.execute_with(|| {
            (1..=9).for_each(|who| {
                assert_eq!(System::inc_providers(&who), frame_system::IncRefStatus::Created)
            })
        });
        state.commit_all().unwrap();
        let state = state.into_raw_snapshot();
        Self { state, tip: (0, genesis_hash), committee, author: 0, bodies: Vec::new(), clock: 0 }
    }

    pub fn read<R>(&self, f: impl FnOnce() -> R) -> R {
        self.externalities().execute_with(f)
    }

    /// The pallet's events in the last block, without `Released`.
    pub fn events(&self) -> Vec<Event<Test>> {
        let mut events = self.read(System::read_events_for_pallet::<Event<Test>>);
        events.retain(|event| !matches!(event, Event::Released { .. }));
        events
    }

    pub fn place(&self, body: &Body) -> Place {
        self.read(|| FairOrdering::places(vec![hash(body)])[0])
    }

    /// `lanes` stamp `bodies` in this order, and the authors learn the bodies.
    pub fn stamp_by(&mut self, lanes: &[u16], bodies: &[Body]) -> Batch {
        self.bodies.extend_from_slice(bodies);
        let stamps =
            (self.clock..).zip(bodies).map(|(number, body)| Stamp { tx: hash(body), number });
        let stamps: Vec<_> = stamps.collect();
        self.clock += bodies.len() as u64 + 1;
        let logs: Vec<_> = lanes.iter().map(|lane| (*lane, stamps.clone(), self.clock)).collect();
        self.committee.batch(&logs).unwrap()
    }

    pub fn stamp(&mut self, bodies: &[Body]) -> Batch {
        self.stamp_by(&[0, 1, 2], bodies)
    }

    /// The inherent in which three validators give up on `bodies`, and on the lanes `void`.
    pub fn give_up(&self, bodies: &[Body], void: &[u16]) -> Body {
        let round = self.read(pallet_microblocks::Round::<Test>::get);
        let losses = Losses { round, hashes: bodies.iter().map(hash).collect(), void: void.into() };
        let set = (self.committee.chain, self.committee.set.id);
        let words =
            (0..3).map(|by| Word::sign(losses.clone(), set, by, &pair(by.into()))).collect();
        Extrinsic::new_bare(pallet_microblocks::Call::give_up { words }.into()).encode()
    }

    /// The inherent in which the node of `lane` shows that it is ready, signed by the key `by`.
    pub fn ready(&self, lane: u16, by: usize) -> Body {
        let message = Readiness::message(self.committee.chain, self.committee.set.id);
        let proof = Readiness { lane, signature: sp_core::Pair::sign(&pair(by), &message) };
        Extrinsic::new_bare(pallet_microblocks::Call::show_ready { proof }.into()).encode()
    }

    /// Releases `bodies` in a block that executes nothing.
    pub fn enqueue(&mut self, bodies: &[Body]) {
        let batch = self.stamp(bodies);
        self.block_from(&[], Some(batch));
    }

    /// Blocks whose authors have no bodies.
    pub fn wait(&mut self, blocks: u64) {
        (0..blocks).for_each(|_| _ = self.block_from(&[], None));
    }

    /// Changes the state between two blocks.
    pub fn write(&mut self, f: impl FnOnce()) {
        let mut state = self.externalities();
        state.execute_with(f);
        state.commit_all().unwrap();
        self.state = state.into_raw_snapshot();
    }

    /// Releases `bodies` in this order, and returns what a correct author puts after the inherent.
    pub fn run(&mut self, bodies: &[Body]) -> Vec<Body> {
        let batch = self.stamp(bodies);
        self.block(Some(batch))
    }

    /// A correct author's block.
    pub fn block(&mut self, batch: Option<Batch>) -> Vec<Body> {
        let known = self.bodies.clone();
        self.block_from(&known, batch)
    }

    /// The block of an author who has only the bodies in `known`.
    pub fn block_from(&mut self, known: &[Body], batch: Option<Batch>) -> Vec<Body> {
        let inherents: Vec<_> = batch.into_iter().map(record).collect();
        let (header, queued) = self.read(|| {
            Executive::initialize_block(&self.header());
            inherents
                .iter()
                .for_each(|xt| Executive::apply_extrinsic(decode(xt)).unwrap().unwrap());
            let queued = fill(known);
            (Executive::finalize_block(), queued)
        });
        self.import(header, &[inherents, queued.clone()].concat()).unwrap();
        queued
    }

    pub fn idle(&mut self, blocks: u64) {
        (0..blocks).for_each(|_| assert_eq!(self.block(None), [] as [Body; 0]));
    }

    /// Tries a block with exactly these extrinsics, as its author and as an importer. They must
    /// agree. The error is the importer's panic.
    pub fn try_block(&mut self, extrinsics: &[Body]) -> Result<(), String> {
        let authored = caught(|| {
            self.read(|| {
                Executive::initialize_block(&self.header());
                extrinsics
                    .iter()
                    .for_each(|xt| _ = Executive::apply_extrinsic(decode(xt)).unwrap());
                Executive::finalize_block()
            })
        });
        let imported = self.import(authored.clone().unwrap_or_else(|_| self.header()), extrinsics);
        assert_eq!(authored.is_ok(), imported.is_ok());
        imported
    }

    fn import(&mut self, header: Header, extrinsics: &[Body]) -> Result<(), String> {
        let tip = (header.number, header.hash());
        let block = Block::new(header, extrinsics.iter().map(decode).collect());
        let mut state = self.externalities();
        caught(|| state.execute_with(|| Executive::execute_block(block.into())))?;
        state.execute_with(FairOrdering::check_state).unwrap();
        let set = state.execute_with(Microblocks::validators).id;
        if set != self.committee.set.id {
            self.committee = Committee::new(4, self.committee.chain);
            self.committee.set.id = set;
        }
        state.commit_all().unwrap();
        (self.state, self.tip) = (state.into_raw_snapshot(), tip);
        self.author = (self.author + 1) % 4;
        Ok(())
    }

    pub fn header(&self) -> Header {
        let author = DigestItem::PreRuntime(*b"test", vec![self.author]);
        let digest = Digest { logs: vec![author, DigestItem::PreRuntime(*b"aura", 1u64.encode())] };
        Header::new(self.tip.0 + 1, Default::default(), Default::default(), self.tip.1, digest)
    }

    pub fn externalities(&self) -> sp_io::TestExternalities {
        let (pairs, root) = self.state.clone();
        sp_io::TestExternalities::from_raw_snapshot(pairs, root, StateVersion::V1)
    }
}

/// What the node's proposer does.
fn fill(known: &[Body]) -> Vec<Body> {
    let known: std::collections::HashMap<_, _> =
        known.iter().map(|body| (hash(body), body)).collect();
    let mut block = Vec::new();
    loop {
        let upcoming = FairOrdering::upcoming();
        let bodies: Vec<_> =
            upcoming.iter().map_while(|tx| Some(known.get(tx)?.to_vec())).collect();
        let advance = FairOrdering::advance(bodies.clone(), Executive::apply_extrinsic);
        let done = advance.full || advance.taken.is_empty();
        block
            .extend(advance.taken.into_iter().zip(bodies).map(|(skip, body)| skip.unwrap_or(body)));
        if done {
            return block;
        }
    }
}

fn caught<R>(f: impl FnOnce() -> R) -> Result<R, String> {
    catch_unwind(AssertUnwindSafe(f)).map_err(|panic| match panic.downcast::<String>() {
        Ok(message) => *message,
        Err(panic) => panic.downcast_ref::<&str>().unwrap().to_string(),
    })
}
