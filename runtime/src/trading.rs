//! Assets, and pools that swap them for each other or for the token.

#[cfg(test)]
mod tests;

use crate::{token::Deposit, *};
use frame_support::{
    instances::{Instance1, Instance2},
    parameter_types,
    traits::{
        fungible::{NativeFromLeft, UnionOf},
        AsEnsureOriginWithArg, ConstU128, ConstU32, NeverEnsureOrigin,
    },
    PalletId,
};
use frame_system::{EnsureRoot, EnsureSigned};
use pallet_asset_conversion::{AccountIdConverter, Ascending};
use sp_runtime::Permill;

/// The longest name or symbol of an asset, in bytes.
pub const MAX_NAME_BYTES: u32 = 50;
/// The shares that a pool keeps for ever, of those that its first liquidity makes.
pub const LOCKED_SHARES: Balance = 100;

type Pair = (AssetKind, AssetKind);

parameter_types! {
    pub const Pools: PalletId = PalletId(*b"py/ascon");
    pub const Native: AssetKind = AssetKind::Native;
    pub const SwapFee: Permill = Permill::from_perthousand(3);
    pub const MaxSwapFee: Permill = Permill::from_percent(10);
    pub const WithdrawalFee: Permill = Permill::zero();
}

/// The ids of destroyed assets. Each has cost the fees of three calls.
#[frame_support::storage_alias(verbatim)]
type Retired = StorageMap<Assets, frame_support::Blake2_128Concat, u32, ()>;

/// No id is used twice. A destroyed asset's pools remain, and its next owner could empty them.
pub struct RetireIds;

impl pallet_assets::AssetsCallback<u32, AccountId> for RetireIds {
    fn created(id: &u32, _: &AccountId) -> Result<(), ()> {
        (!Retired::contains_key(id)).then_some(()).ok_or(())
    }

    fn destroyed(id: &u32) -> Result<(), ()> {
        Retired::insert(id, ());
        Ok(())
    }
}

macro_rules! assets {
    ($instance:ty, created by $creator:ty, told to $callback:ty) => {
        impl pallet_assets::Config<$instance> for Runtime {
            type RuntimeEvent = RuntimeEvent;
            type Balance = Balance;
            type AssetId = u32;
            type AssetIdParameter = codec::Compact<u32>;
            type AssetIdAllocator = ();
            type CreateOrigin = AsEnsureOriginWithArg<$creator>;
            type ForceOrigin = EnsureRoot<AccountId>;
            type Currency = Balances;
            type AssetDeposit = Deposit<10_000>;
            type AssetAccountDeposit = Deposit<10>;
            type ApprovalDeposit = Deposit<10>;
            type MetadataDepositBase = Deposit<100>;
            type MetadataDepositPerByte = Deposit<1>;
            type StringLimit = ConstU32<MAX_NAME_BYTES>;
            type RemoveItemsLimit = ConstU32<200>;
            type ReserveData = ();
            type Freezer = ();
            type Holder = ();
            type Extra = ();
            type CallbackHandle = $callback;
            type WeightInfo = pallet_assets::weights::SubstrateWeight<Self>;
            #[cfg(feature = "runtime-benchmarks")]
            type BenchmarkHelper = ();
        }
    };
}

assets!(Instance1, created by EnsureSigned<AccountId>, told to RetireIds);
// The pools' shares. Whoever took the next one's id would stop all new pools.
assets!(Instance2, created by NeverEnsureOrigin<AccountId>, told to ());

impl pallet_asset_conversion::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type Balance = Balance;
    type HigherPrecisionBalance = sp_core::U256;
    type AssetKind = AssetKind;
    type Assets = UnionOf<Balances, Assets, NativeFromLeft, AssetKind, AccountId>;
    type PoolId = Pair;
    type PoolLocator = Ascending<AccountId, AssetKind, AccountIdConverter<Pools, Pair>>;
    type PoolAssetId = u32;
    type PoolAssets = PoolAssets;
    type PalletId = Pools;
    type AdminOrigin = EnsureRoot<AccountId>;
    type LPFee = SwapFee;
    type MaxSwapFee = MaxSwapFee;
    type LiquidityWithdrawalFee = WithdrawalFee;
    // It is burned.
    type PoolSetupFee = Deposit<1000>;
    type PoolSetupFeeAsset = Native;
    type PoolSetupFeeTarget = ();
    type MintMinLiquidity = ConstU128<LOCKED_SHARES>;
    type MaxSwapPathLength = ConstU32<4>;
    type WeightInfo = pallet_asset_conversion::weights::SubstrateWeight<Self>;
    #[cfg(feature = "runtime-benchmarks")]
    type BenchmarkHelper = pallet_asset_conversion::NativeOrWithIdFactory<u32>;
}
