//! Each pallet's settings.

use crate::{timing::Seconds, token::Deposit, *};
use frame_support::{
    derive_impl, parameter_types,
    traits::{ConstBool, ConstU32, ConstU64, ConstU8, InsideBoth, VariantCountOf},
    weights::constants::ParityDbWeight,
};
use frame_system::{limits, offchain};
use sp_runtime::Perbill;

type MaxValidators = ConstU32<MAX_VALIDATORS>;

parameter_types! {
    pub const Version: sp_version::RuntimeVersion = VERSION;
    pub BlockWeights: limits::BlockWeights = limits::BlockWeights::with_sensible_defaults(
        fees::MAX_BLOCK,
        Perbill::from_percent(75),
    );
    pub SlotMillis: u64 = slot_length::Millis::<Runtime>::get();
    pub HalfSlotMillis: u64 = SlotMillis::get() / 2;
    pub Admins: Vec<AccountId> = pallet_sudo::Key::<Runtime>::get().into_iter().collect();
}

#[derive_impl(frame_system::config_preludes::SolochainDefaultConfig)]
impl frame_system::Config for Runtime {
    type Block = Block;
    type Version = Version;
    type BaseCallFilter =
        InsideBoth<nesting::SoundNesting, InsideBoth<placed::MadeBeforePlaced, members::ToMembers>>;
    type BlockWeights = BlockWeights;
    type DbWeight = ParityDbWeight;
    type BlockHashCount = Seconds<4096>;
    type AccountData = pallet_balances::AccountData<Balance>;
    type SS58Prefix = frame_support::traits::ConstU16<42>;
    type SingleBlockMigrations = (sessions::AdoptValidators, fees::RaiseMultiplier);
}

impl slot_length::Config for Runtime {}

impl token::Config for Runtime {}

impl placed::Config for Runtime {}

impl members::Config for Runtime {}

impl pallet_timestamp::Config for Runtime {
    type Moment = u64;
    type OnTimestampSet = Aura;
    type MinimumPeriod = HalfSlotMillis;
    type WeightInfo = pallet_timestamp::weights::SubstrateWeight<Self>;
}

impl pallet_aura::Config for Runtime {
    type AuthorityId = sp_consensus_aura::sr25519::AuthorityId;
    type MaxAuthorities = MaxValidators;
    type SlotDuration = SlotMillis;
    type AllowMultipleBlocksPerSlot = ConstBool<false>;
    type DisabledValidators = ();
}

impl pallet_grandpa::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type MaxAuthorities = MaxValidators;
    type MaxNominators = ConstU32<0>;
    type MaxSetIdSessionEntries = ConstU64<0>;
    type KeyOwnerProof = sp_core::Void;
    type EquivocationReportSystem = ();
    type WeightInfo = ();
}

impl pallet_balances::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type RuntimeHoldReason = RuntimeHoldReason;
    type RuntimeFreezeReason = RuntimeFreezeReason;
    type Balance = Balance;
    type AccountStore = System;
    type ExistentialDeposit = token::ExistentialDeposit;
    type DustRemoval = ();
    type DoneSlashHandler = ();
    type MaxLocks = ConstU32<100>;
    type MaxReserves = ConstU32<100>;
    type MaxFreezes = VariantCountOf<RuntimeFreezeReason>;
    type FreezeIdentifier = RuntimeFreezeReason;
    type ReserveIdentifier = [u8; 8];
    type WeightInfo = pallet_balances::weights::SubstrateWeight<Self>;
}

// Fees and tips are burned.
impl pallet_transaction_payment::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type OnChargeTransaction = pallet_transaction_payment::FungibleAdapter<Balances, ()>;
    type WeightToFee = fees::WeightFee;
    type LengthToFee = fees::LengthFee;
    type FeeMultiplierUpdate = fees::Congestion;
    type OperationalFeeMultiplier = ConstU8<5>;
    type WeightInfo = pallet_transaction_payment::weights::SubstrateWeight<Self>;
}

impl pallet_sudo::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type RuntimeCall = RuntimeCall;
    type WeightInfo = pallet_sudo::weights::SubstrateWeight<Self>;
}

impl pallet_multisig::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type RuntimeCall = RuntimeCall;
    type Currency = Balances;
    type DepositBase = Deposit<100>;
    type DepositFactor = Deposit<10>;
    type MaxSignatories = ConstU32<32>;
    type BlockNumberProvider = System;
    type WeightInfo = pallet_multisig::weights::SubstrateWeight<Self>;
}

#[derive_impl(pallet_validator_set::config_preludes::Defaults)]
impl pallet_validator_set::Config for Runtime {
    type AdminOrigin = frame_system::EnsureRoot<AccountId>;
    type MaxValidators = MaxValidators;
    type KeyCooldown = Seconds<600>;
}

impl roll_call::Config for Runtime {
    type FindAuthor = Aura;

    fn prove(mut keys: SessionKeys, message: &[u8]) -> Option<Vec<u8>> {
        keys.create_ownership_proof(message).ok().map(|proof| codec::Encode::encode(&proof))
    }
}

impl offchain::CreateTransactionBase<roll_call::Call<Self>> for Runtime {
    type Extrinsic = BlockExtrinsic;
    type RuntimeCall = RuntimeCall;
}

impl offchain::CreateBare<roll_call::Call<Self>> for Runtime {
    fn create_bare(call: RuntimeCall) -> BlockExtrinsic {
        BlockExtrinsic::new_bare(call)
    }
}

impl pallet_session::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type ValidatorId = AccountId;
    type ValidatorIdOf = sp_runtime::traits::ConvertInto;
    type ShouldEndSession = sessions::Endings;
    type NextSessionRotation = ();
    type SessionManager = ValidatorSet;
    type SessionHandler = (Aura, Grandpa, Microblocks);
    type Keys = SessionKeys;
    type DisablingStrategy = ();
    type Currency = Balances;
    type KeyDeposit = ();
    type WeightInfo = pallet_session::weights::SubstrateWeight<Self>;
}

#[derive_impl(pallet_microblocks::config_preludes::Defaults)]
impl pallet_microblocks::Config for Runtime {
    type MaxValidators = MaxValidators;
    type SlotMillis = timing::SlotMillis;
    type Cooldown = Seconds<600>;
    type Sink = FairOrdering;
}

#[derive_impl(pallet_fair_ordering::config_preludes::Defaults)]
impl pallet_fair_ordering::Config for Runtime {
    type Extrinsics = pallet_fair_ordering::Bounded<
        pallet_fair_ordering::WithRescue<rescue::Governance>,
        bounds::Bounds,
    >;
    // The admin sets the prices, and without fees each member has an allowance.
    type IsPriced = frame_support::traits::ConstBool<true>;
    type FindAuthor = Aura;
    type Admins = Admins;
    type StallTimeout = Seconds<8>;
}
