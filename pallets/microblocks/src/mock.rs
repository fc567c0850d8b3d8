use crate::{self as pallet_microblocks, StampSink};
use fairlane_primitives::{testing::Committee, LaneKey, LaneLog, TxHash};
use frame_support::{derive_impl, pallet_prelude::*, parameter_types};
use sp_runtime::BuildStorage;

pub const COOLDOWN: u32 = 16;

frame_support::construct_runtime!(
    pub enum Test { System: frame_system, Microblocks: pallet_microblocks }
);

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Test {
    type Block = frame_system::mocking::MockBlock<Test>;
    type BaseCallFilter = Test;
}

impl frame_support::traits::Contains<RuntimeCall> for Test {
    fn contains(_: &RuntimeCall) -> bool {
        !Paused::get()
    }
}

#[derive_impl(crate::config_preludes::Defaults)]
impl crate::Config for Test {
    type MaxValidators = ConstU32<8>;
    type MaxStampsPerBlock = ConstU32<16>;
    type MaxMicroblocksPerBlock = ConstU32<12>;
    type Cooldown = ConstU32<COOLDOWN>;
    type Validators = Test;
    type OnEquivocation = Test;
    type Sink = Test;
    type WeightInfo = ();
}

parameter_types! {
    pub static Logs: Vec<LaneLog> = Vec::new();
    pub static Restarts: Vec<bool> = Vec::new();
    pub static GivenUp: Vec<TxHash> = Vec::new();
    pub static Unrunnable: Option<TxHash> = None;
    pub static Paused: bool = false;
    pub static Active: bool = true;
    pub static Accounts: Option<Vec<u64>> = None;
    pub static Offenders: Vec<(Option<u64>, LaneKey)> = Vec::new();
}

impl crate::Validators<u64> for Test {
    fn current() -> Option<Vec<u64>> {
        Accounts::get()
    }
}

impl crate::OnEquivocation<u64> for Test {
    fn on_equivocation(who: Option<u64>, key: LaneKey, _: u64) {
        Offenders::mutate(|offenders| offenders.push((who, key)));
    }
}

impl StampSink for Test {
    fn record(logs: Vec<LaneLog>) -> DispatchResult {
        Logs::set(logs);
        Ok(())
    }

    fn is_active() -> bool {
        Active::get()
    }

    fn capacity() -> u32 {
        10
    }

    /// Only the zero hash is not in the queue.
    fn give_up(txs: Vec<TxHash>) -> bool {
        GivenUp::set(txs.clone());
        txs != [TxHash::zero()]
    }

    fn cannot_run(tx: TxHash) {
        Unrunnable::set(Some(tx));
    }

    fn restart(enough_keys: bool) {
        Restarts::mutate(|restarts| restarts.push(enough_keys));
    }
}

/// A chain with four validators.
pub fn externalities() -> sp_io::TestExternalities {
    let keys = Committee::new(4, Default::default()).set.keys.try_into().unwrap();
    let genesis =
        RuntimeGenesisConfig { microblocks: crate::GenesisConfig { keys }, ..Default::default() };
    let mut state = sp_io::TestExternalities::new(genesis.build_storage().unwrap());
    state.register_extension(sp_keystore::KeystoreExt::new(
        sp_keystore::testing::MemoryKeystore::new(),
    ));
    state
}

pub fn with_committee(test: impl FnOnce(Committee)) {
    externalities().execute_with(|| test(Committee::new(4, System::block_hash(0))));
}

pub fn end_block() {
    Microblocks::on_finalize(System::block_number());
    Microblocks::check_state().unwrap();
    System::set_block_number(System::block_number() + 1);
}
