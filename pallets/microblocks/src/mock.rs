use crate::{self as pallet_microblocks, StampSink};
use fairlane_primitives::{testing::Committee, LaneLog};
use frame_support::{derive_impl, pallet_prelude::*, parameter_types};
use sp_runtime::BuildStorage;

frame_support::construct_runtime!(
    pub enum Test { System: frame_system, Microblocks: pallet_microblocks }
);

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Test {
    type Block = frame_system::mocking::MockBlock<Test>;
}

#[derive_impl(crate::config_preludes::Defaults)]
impl crate::Config for Test {
    type MaxValidators = ConstU32<8>;
    type MaxStampsPerBlock = ConstU32<16>;
    type MaxMicroblocksPerBlock = ConstU32<12>;
    type Sink = Test;
    type WeightInfo = ();
}

parameter_types! {
    pub static Logs: Vec<LaneLog> = Vec::new();
}

impl StampSink for Test {
    fn record(logs: Vec<LaneLog>) -> DispatchResult {
        Logs::set(logs);
        Ok(())
    }
}

/// Runs `test` on a chain with four validators.
pub fn with_committee(test: impl FnOnce(Committee)) {
    let keys = Committee::new(4, Default::default()).set.keys.try_into().unwrap();
    let genesis =
        RuntimeGenesisConfig { microblocks: crate::GenesisConfig { keys }, ..Default::default() };
    sp_io::TestExternalities::new(genesis.build_storage().unwrap())
        .execute_with(|| test(Committee::new(4, System::block_hash(0))));
}
