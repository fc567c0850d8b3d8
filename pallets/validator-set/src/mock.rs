use crate as pallet_validator_set;
use frame_support::{derive_impl, pallet_prelude::*, parameter_types, traits::OneSessionHandler};
use sp_runtime::{
    testing::UintAuthorityId, traits::ConvertInto, BoundToRuntimeAppPublic, BuildStorage,
};

pub const COOLDOWN: u32 = 40;

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Balances: pallet_balances,
        ValidatorSet: pallet_validator_set,
        Session: pallet_session,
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

parameter_types! {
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

pub fn run(blocks: u32) {
    for _ in 0..blocks {
        System::set_block_number(System::block_number() + 1);
        Session::on_initialize(System::block_number());
        ValidatorSet::check_state().unwrap();
    }
}
