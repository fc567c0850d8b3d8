//! `pallet-revive`, and how an Ethereum transaction becomes an extrinsic.

use crate::{
    AccountId, Address, Balance, Balances, Extrinsic, Nonce, Revive, Runtime, RuntimeCall,
    RuntimeEvent, RuntimeHoldReason, RuntimeOrigin, Timestamp, TOKEN,
};
use frame_support::{
    parameter_types,
    traits::{ConstBool, ConstU128, ConstU32, ConstU64},
};
use frame_system::EnsureSigned;
use pallet_revive::evm::{
    fees, runtime::EthExtra, tx_extension::SetOrigin, GenericTransaction, TransactionSigned,
};
use pallet_transaction_payment::ChargeTransactionPayment;
use sp_runtime::{generic::Era, traits::InvalidVersion, FixedU128, MultiSignature, Perbill};

parameter_types! {
    pub const CodeLockup: Perbill = Perbill::from_percent(30);
    /// About 160 ms. A transaction that its author cannot finish within a slot holds up the queue.
    pub const LargestShare: FixedU128 = FixedU128::from_rational(1, 4);
}

/// Storing a new value costs 20,000 gas at the lowest base fee.
type ItemDeposit = ConstU128<{ TOKEN / 500 }>;

impl pallet_revive::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type RuntimeCall = RuntimeCall;
    type RuntimeOrigin = RuntimeOrigin;
    type RuntimeHoldReason = RuntimeHoldReason;
    type Time = Timestamp;
    type Balance = Balance;
    type Currency = Balances;
    type AddressMapper = pallet_revive::AccountId32Mapper<Self>;
    type AutoMap = ConstBool<false>;
    type FindAuthor = ();
    type Precompiles = ();
    type AllowEVMBytecode = ConstBool<true>;
    type UploadOrigin = EnsureSigned<AccountId>;
    type InstantiateOrigin = EnsureSigned<AccountId>;
    type DebugEnabled = ConstBool<false>;
    /// The customary id of a development chain.
    type ChainId = ConstU64<1337>;

    type FeeInfo = fees::Info<Address, MultiSignature, Extra>;
    type NativeToEthRatio = ConstU32<1_000_000>;
    /// The lowest base fee is 100 gwei, and a unit of gas buys 20 ns.
    type GasScale = ConstU32<100_000>;
    type MaxEthExtrinsicWeight = LargestShare;
    type OnBurn = ();
    type Deposit = ();
    type DepositPerItem = ItemDeposit;
    type DepositPerChildTrieItem = ItemDeposit;
    type DepositPerByte = ConstU128<{ TOKEN / 100_000 }>;
    type CodeHashLockupDepositPercent = CodeLockup;

    type RuntimeMemory = ConstU32<{ 128 << 20 }>;
    type PVFMemory = ConstU32<{ 512 << 20 }>;
    type WeightInfo = ();
}

/// Gives an Ethereum transaction the extensions that a signed extrinsic brings along.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extra;

impl EthExtra for Extra {
    type Config = Runtime;
    type ExtensionV0 = (
        frame_system::CheckSpecVersion<Runtime>,
        frame_system::CheckTxVersion<Runtime>,
        frame_system::CheckGenesis<Runtime>,
        frame_system::CheckMortality<Runtime>,
        frame_system::CheckNonce<Runtime>,
        frame_system::CheckWeight<Runtime>,
        ChargeTransactionPayment<Runtime>,
        SetOrigin<Runtime>,
        frame_system::WeightReclaim<Runtime>,
    );
    type ExtensionOtherVersions = InvalidVersion;

    fn get_eth_extension(nonce: Nonce, tip: Balance) -> Self::ExtensionV0 {
        (
            frame_system::CheckSpecVersion::new(),
            frame_system::CheckTxVersion::new(),
            frame_system::CheckGenesis::new(),
            frame_system::CheckMortality::from(Era::Immortal),
            frame_system::CheckNonce::from(nonce),
            frame_system::CheckWeight::new(),
            ChargeTransactionPayment::from(tip),
            SetOrigin::new_from_eth_transaction(),
            frame_system::WeightReclaim::new(),
        )
    }
}

/// The signed Ethereum transaction that `extrinsic` carries, still encoded.
pub fn payload(extrinsic: &Extrinsic) -> Option<&[u8]> {
    match &extrinsic.0.function {
        RuntimeCall::Revive(pallet_revive::Call::eth_transact { payload }) => Some(payload),
        _ => None,
    }
}

/// How many wei for each unit of gas `extrinsic` offers above the base fee.
///
/// `pallet-revive` neither charges this nor ranks by it. While fair ordering is off, this chain's
/// pool ranks by it as Ethereum's pools do, so that the two orders can be compared.
pub fn bid(extrinsic: &Extrinsic) -> Option<u64> {
    let (signed, base) =
        (TransactionSigned::decode(payload(extrinsic)?).ok()?, Revive::evm_base_fee());
    let legacy_price = match &signed {
        TransactionSigned::TransactionLegacySigned(it) => {
            Some(it.transaction_legacy_unsigned.gas_price)
        }
        TransactionSigned::Transaction2930Signed(it) => {
            Some(it.transaction_2930_unsigned.gas_price)
        }
        _ => None,
    };
    let offer = GenericTransaction::from_signed(signed, base, None);
    let spare = legacy_price.or(offer.max_fee_per_gas)?.saturating_sub(base);
    let bid = offer.max_priority_fee_per_gas.map_or(spare, |tip| tip.min(spare));
    Some(bid.try_into().unwrap_or(u64::MAX))
}
