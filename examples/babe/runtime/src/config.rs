//! Each pallet's settings.

use crate::*;
use frame_support::{
    derive_impl, parameter_types,
    traits::{ConstU128, ConstU32, ConstU64, ConstU8},
    weights::{constants::WEIGHT_REF_TIME_PER_SECOND, Weight},
};
use frame_system::limits;
use pallet_fair_ordering::{fees, Bounded, WithSudo};
use sp_consensus_babe::{AllowedSlots, BabeEpochConfiguration};
use sp_runtime::Perbill;

const TOKEN: u128 = 1_000_000_000_000;

/// A quarter of the slots have a winner, and each has an author in reserve.
pub const EPOCHS: BabeEpochConfiguration = BabeEpochConfiguration {
    c: (1, 4),
    allowed_slots: AllowedSlots::PrimaryAndSecondaryPlainSlots,
};

parameter_types! {
    pub const Version: sp_version::RuntimeVersion = VERSION;
    pub BlockWeights: limits::BlockWeights = limits::BlockWeights::with_sensible_defaults(
        Weight::from_parts(WEIGHT_REF_TIME_PER_SECOND / 2, 32 << 20),
        Perbill::from_percent(75),
    );
    /// Each validator's account has its BABE key.
    pub Operators: Vec<AccountId32> = Babe::authorities().into_iter().map(|(key, _)| key.into_inner().into()).collect();
}

#[derive_impl(frame_system::config_preludes::SolochainDefaultConfig)]
impl frame_system::Config for Runtime {
    type Block = Block;
    type Version = Version;
    type BlockWeights = BlockWeights;
    type AccountData = pallet_balances::AccountData<u128>;
}

impl pallet_babe::Config for Runtime {
    type EpochDuration = ConstU64<3600>;
    type ExpectedBlockTime = ConstU64<SLOT_MILLIS>;
    type EpochChangeTrigger = pallet_babe::SameAuthoritiesForever;
    type MaxAuthorities = ConstU32<32>;
    type MaxNominators = ConstU32<0>;
    type DisabledValidators = ();
    type KeyOwnerProof = sp_core::Void;
    type EquivocationReportSystem = ();
    type WeightInfo = ();
}

impl pallet_timestamp::Config for Runtime {
    type Moment = u64;
    type OnTimestampSet = Babe;
    type MinimumPeriod = ConstU64<{ SLOT_MILLIS / 2 }>;
    type WeightInfo = ();
}

impl pallet_grandpa::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type MaxAuthorities = ConstU32<32>;
    type MaxNominators = ConstU32<0>;
    type MaxSetIdSessionEntries = ConstU64<0>;
    type KeyOwnerProof = sp_core::Void;
    type EquivocationReportSystem = ();
    type WeightInfo = ();
}

#[derive_impl(pallet_balances::config_preludes::TestDefaultConfig)]
impl pallet_balances::Config for Runtime {
    type Balance = u128;
    type ExistentialDeposit = ConstU128<{ TOKEN / 100 }>;
    type AccountStore = System;
}

impl pallet_transaction_payment::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type OnChargeTransaction = pallet_transaction_payment::FungibleAdapter<Balances, ()>;
    type WeightToFee = fees::WeightFee<Runtime, ConstU128<TOKEN>>;
    type LengthToFee = fees::LengthFee<Runtime, ConstU128<TOKEN>>;
    type FeeMultiplierUpdate = fees::Congestion<Runtime>;
    type OperationalFeeMultiplier = ConstU8<5>;
    type WeightInfo = ();
}

#[derive_impl(pallet_sudo::config_preludes::TestDefaultConfig)]
impl pallet_sudo::Config for Runtime {}

#[derive_impl(pallet_microblocks::config_preludes::Defaults<SLOT_MILLIS>)]
impl pallet_microblocks::Config for Runtime {
    type Validators = pallet_microblocks::FromList<Operators>;
    type Sink = FairOrdering;
}

#[derive_impl(pallet_fair_ordering::config_preludes::Defaults<SLOT_MILLIS>)]
impl pallet_fair_ordering::Config for Runtime {
    type Extrinsics = Bounded<WithSudo>;
    type IsPriced = fees::IsPriced<Runtime>;
    type FindAuthor = Babe;
}

#[cfg(test)]
mod tests {
    use super::*;
    use frame_support::{
        dispatch::DispatchInfo,
        traits::{Get, Hooks},
    };

    #[test]
    fn time_proof_and_bytes_are_paid_for_and_get_dearer_after_a_full_block() {
        let block = BlockWeights::get().max_block;
        let ways =
            [(block.set_proof_size(0), 0), (block.set_ref_time(0), 0), (Weight::zero(), 4 << 20)];
        for (call_weight, bytes) in ways {
            System::externalities().execute_with(|| {
                let info = DispatchInfo { call_weight, ..Default::default() };
                let fee_after = |weight, used: u32| {
                    System::set_block_consumed_resources(weight, used as usize);
                    TransactionPayment::on_finalize(1);
                    TransactionPayment::compute_fee(bytes, &info, 0)
                };
                let calm = fee_after(Weight::zero(), 0);
                assert!(calm >= TOKEN && fee_after(call_weight, bytes) > calm);
                assert!(fees::IsPriced::<Runtime>::get());
            });
        }
    }
}
