use crate::{self as pallet_validator_set, roll_call};
use frame_support::{
    derive_impl,
    pallet_prelude::*,
    parameter_types,
    traits::{FindAuthor, OneSessionHandler, UnfilteredDispatchable},
};
use frame_system::offchain;
use sp_runtime::{
    testing::{TestSignature, UintAuthorityId},
    traits::ConvertInto,
    BoundToRuntimeAppPublic, BuildStorage,
};

pub const COOLDOWN: u32 = 40;

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Balances: pallet_balances,
        ValidatorSet: pallet_validator_set,
        Session: pallet_session,
        RollCall: roll_call,
    }
);

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Test {
    type Block = frame_system::mocking::MockBlock<Test>;
    type AccountData = pallet_balances::AccountData<u64>;
}

#[derive_impl(pallet_balances::config_preludes::TestDefaultConfig)]
impl pallet_balances::Config for Test {
    type AccountStore = System;
}

sp_runtime::impl_opaque_keys! {
    pub struct Keys {
        pub consensus: Consensus,
    }
}

impl pallet_session::Config for Test {
    type RuntimeEvent = RuntimeEvent;
    type ValidatorId = u64;
    type ValidatorIdOf = ConvertInto;
    type ShouldEndSession = ValidatorSet;
    type NextSessionRotation = ();
    type SessionManager = ValidatorSet;
    type SessionHandler = (Consensus,);
    type Keys = Keys;
    type DisablingStrategy = ();
    type Currency = Balances;
    type KeyDeposit = ();
    type WeightInfo = ();
}

#[derive_impl(crate::config_preludes::Defaults)]
impl crate::Config for Test {
    type AdminOrigin = frame_system::EnsureRoot<u64>;
    type MaxValidators = ConstU32<6>;
    type KeyCooldown = ConstU32<COOLDOWN>;
}

impl roll_call::Config for Test {
    type FindAuthor = Test;

    fn prove(keys: Keys, message: &[u8]) -> Option<Vec<u8>> {
        let key = keys.consensus.0;
        let proof = TestSignature(key, message.to_vec());
        Keystore::get().contains(&key).then(|| proof.encode())
    }
}

impl offchain::CreateTransactionBase<roll_call::Call<Test>> for Test {
    type Extrinsic = frame_system::mocking::MockUncheckedExtrinsic<Test>;
    type RuntimeCall = RuntimeCall;
}

impl offchain::CreateBare<roll_call::Call<Test>> for Test {
    fn create_bare(call: RuntimeCall) -> Self::Extrinsic {
        Self::Extrinsic::new_bare(call)
    }
}

/// Those who run take turns.
impl FindAuthor<u32> for Test {
    fn find_author<'a, I>(_: I) -> Option<u32>
    where
        I: 'a + IntoIterator<Item = (sp_runtime::ConsensusEngineId, &'a [u8])>,
    {
        let all = (0..).zip(Session::validators());
        let up: Vec<_> = all.filter(|(_, who)| Running::get().contains(who)).collect();
        Some(up[System::block_number() as usize % up.len()].0)
    }
}

parameter_types! {
    /// The keys of the node whose off-chain worker runs.
    pub static Keystore: Vec<u64> = Vec::new();
    /// The keys that some node runs with.
    pub static Running: Vec<u64> = vec![1, 2, 3, 4];
    /// Each change that consensus has seen: its block, and the new keys.
    pub static Changes: Vec<(u64, Vec<u64>)> = Vec::new();
}

pub struct Consensus;

impl BoundToRuntimeAppPublic for Consensus {
    type Public = UintAuthorityId;
}

impl OneSessionHandler<u64> for Consensus {
    type Key = UintAuthorityId;

    fn on_genesis_session<'a, I: Iterator<Item = (&'a u64, Self::Key)> + 'a>(_: I) {}

    fn on_new_session<'a, I: Iterator<Item = (&'a u64, Self::Key)> + 'a>(
        changed: bool,
        set: I,
        _: I,
    ) {
        let change = (System::block_number(), set.map(|(_, key)| key.0).collect());
        Changes::mutate(|changes| changes.extend(changed.then_some(change)));
    }

    fn on_disabled(_: u32) {}
}

pub fn keys(key: u64) -> Keys {
    Keys { consensus: UintAuthorityId(key) }
}

/// The validators 1 to 4, each with its own number as its key.
pub fn externalities() -> sp_io::TestExternalities {
    let mut genesis = RuntimeGenesisConfig::default();
    genesis.balances.balances = (1..10).map(|who| (who, 100)).collect();
    genesis.session.keys = (1..=4).map(|who| (who, who, keys(who))).collect();
    genesis.build_storage().unwrap().into()
}

/// Blocks of a runtime without the roll call.
pub fn run(blocks: u32) {
    run_with(blocks, || ())
}

/// Blocks with the roll call, in which the nodes' off-chain workers are heard at once.
pub fn run_called(blocks: u32) {
    run_with(blocks, || {
        RollCall::on_initialize(System::block_number());
        for key in Running::get() {
            Keystore::set(vec![key]);
            if let Some(call) = RollCall::own_call(System::block_number() - 1) {
                call.dispatch_bypass_filter(RuntimeOrigin::none()).unwrap();
            }
        }
    })
}

fn run_with(blocks: u32, middle: impl Fn()) {
    for _ in 0..blocks {
        let now = System::block_number() + 1;
        frame_system::BlockHash::<Test>::insert(
            now - 1,
            sp_runtime::testing::H256::from_low_u64_be(now),
        );
        System::set_block_number(now);
        Session::on_initialize(now);
        middle();
        ValidatorSet::on_finalize(now);
        ValidatorSet::check_state().unwrap();
    }
}
