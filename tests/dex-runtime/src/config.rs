//! Each pallet's settings.

// The defaults of `pallet-assets` ask for a feature that this crate does not have.
#![allow(unexpected_cfgs)]

use crate::*;
use frame_support::{
    derive_impl,
    instances::{Instance1, Instance2},
    parameter_types,
    traits::{AsEnsureOriginWithArg, ConstBool, ConstU128, ConstU32, ConstU64, ConstU8},
    PalletId,
};
use frame_system::{limits, EnsureRoot, EnsureSigned};
use pallet_asset_conversion::{AccountIdConverterNoSeed, Ascending};
use sp_runtime::{traits::ConvertInto, Perbill, Permill};

type Sessions = pallet_session::PeriodicSessions<ConstU32<100>, ConstU32<0>>;

parameter_types! {
    pub const Version: sp_version::RuntimeVersion = VERSION;
    pub BlockWeights: limits::BlockWeights = limits::BlockWeights::with_sensible_defaults(
        fees::MAX_BLOCK,
        Perbill::from_percent(75),
    );
    pub const Exchange: PalletId = PalletId(*b"exchange");
    pub const SwapFee: Permill = Permill::from_perthousand(3);
}

#[derive_impl(frame_system::config_preludes::SolochainDefaultConfig)]
impl frame_system::Config for Runtime {
    type Block = Block;
    type AccountId = AccountId;
    type Lookup = signature::Lookup;
    type Version = Version;
    type BlockWeights = BlockWeights;
    type AccountData = pallet_balances::AccountData<Balance>;
}

impl pallet_timestamp::Config for Runtime {
    type Moment = u64;
    type OnTimestampSet = Aura;
    type MinimumPeriod = ConstU64<250>;
    type WeightInfo = ();
}

#[derive_impl(pallet_balances::config_preludes::TestDefaultConfig)]
impl pallet_balances::Config for Runtime {
    type Balance = Balance;
    type ExistentialDeposit = ConstU128<1>;
    type AccountStore = System;
}

impl pallet_transaction_payment::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type OnChargeTransaction = pallet_transaction_payment::FungibleAdapter<Balances, ()>;
    type WeightToFee = fees::WeightFee;
    type LengthToFee = fees::LengthFee;
    type FeeMultiplierUpdate = fees::Congestion;
    type OperationalFeeMultiplier = ConstU8<5>;
    type WeightInfo = ();
}

#[derive_impl(pallet_sudo::config_preludes::TestDefaultConfig)]
impl pallet_sudo::Config for Runtime {}

impl pallet_session::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type ValidatorId = AccountId;
    type ValidatorIdOf = ConvertInto;
    type ShouldEndSession = Sessions;
    type NextSessionRotation = Sessions;
    type SessionManager = ();
    type SessionHandler = (Aura, Grandpa);
    type Keys = SessionKeys;
    type DisablingStrategy = ();
    type Currency = Balances;
    type KeyDeposit = ();
    type WeightInfo = ();
}

impl pallet_aura::Config for Runtime {
    type AuthorityId = sp_consensus_aura::ed25519::AuthorityId;
    type MaxAuthorities = ConstU32<16>;
    type SlotDuration = ConstU64<500>;
    type AllowMultipleBlocksPerSlot = ConstBool<false>;
    type DisabledValidators = ();
}

impl pallet_grandpa::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type MaxAuthorities = ConstU32<16>;
    type MaxNominators = ConstU32<0>;
    type MaxSetIdSessionEntries = ConstU64<0>;
    type KeyOwnerProof = sp_core::Void;
    type EquivocationReportSystem = ();
    type WeightInfo = ();
}

macro_rules! assets {
    ($instance:ty) => {
        #[derive_impl(pallet_assets::config_preludes::TestDefaultConfig)]
        impl pallet_assets::Config<$instance> for Runtime {
            type Balance = Balance;
            type Currency = Balances;
            type CreateOrigin = AsEnsureOriginWithArg<EnsureSigned<AccountId>>;
            type ForceOrigin = EnsureRoot<AccountId>;
        }
    };
}

assets!(Instance1);
assets!(Instance2);

impl pallet_asset_conversion::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type Balance = Balance;
    type HigherPrecisionBalance = sp_core::U256;
    type AssetKind = u32;
    type Assets = Assets;
    type PoolId = (u32, u32);
    type PoolLocator = Ascending<AccountId, u32, AccountIdConverterNoSeed<(u32, u32)>>;
    type PoolAssetId = u32;
    type PoolAssets = PoolAssets;
    type LPFee = SwapFee;
    type MaxSwapFee = SwapFee;
    type AdminOrigin = EnsureRoot<AccountId>;
    type PoolSetupFee = ();
    type PoolSetupFeeAsset = ConstU32<1>;
    type PoolSetupFeeTarget = ();
    type LiquidityWithdrawalFee = ();
    type MintMinLiquidity = ConstU128<100>;
    type MaxSwapPathLength = ConstU32<2>;
    type PalletId = Exchange;
    type WeightInfo = ();
}

#[cfg(feature = "fair")]
mod fair {
    use super::*;

    #[derive_impl(pallet_microblocks::config_preludes::Defaults<500>)]
    impl pallet_microblocks::Config for Runtime {
        type Validators = pallet_microblocks::FromSession<Session>;
        type Sink = FairOrdering;
    }

    #[derive_impl(pallet_fair_ordering::config_preludes::Defaults<500>)]
    impl pallet_fair_ordering::Config for Runtime {
        type Extrinsics = pallet_fair_ordering::WithSudo;
        type FindAuthor = Aura;
    }
}
