//! What a transaction pays for its room in a block.

#[cfg(test)]
mod tests;

use crate::{
    members::terms,
    token::{prices, Prices},
    Balance, Runtime,
};
use frame_support::{
    pallet_prelude::*, traits::OnRuntimeUpgrade, weights::constants::WEIGHT_REF_TIME_PER_SECOND,
};
use pallet_fair_ordering::fees;
use pallet_transaction_payment::{MultiplierUpdate, NextFeeMultiplier};

/// An upper bound: authors stop earlier, by the clock, when the slot is too short for it. Nobody
/// builds a proof of this chain, so that limit is one that ordinary calls do not reach.
pub const MAX_BLOCK: Weight = Weight::from_parts(WEIGHT_REF_TIME_PER_SECOND, 64 << 20);

pub type WeightFee = fees::WeightFee<Runtime, BlockPrice>;
pub type LengthFee = fees::LengthFee<Runtime, MegabytePrice>;
pub type Congestion = fees::Congestion<Runtime>;

frame_support::parameter_types! {
    pub BlockPrice: Balance = charged(|prices| prices.weight_fee);
    pub MegabytePrice: Balance = charged(|prices| prices.length_fee);
}

/// Zero only on a chain without fees.
fn charged(price: impl FnOnce(Prices) -> Balance) -> Balance {
    terms().free_bytes_per_day.map_or_else(|| price(prices()).max(1), |_| 0)
}

/// Runtimes 1 and 2 stored a multiplier of zero, with which weight is free.
pub struct RaiseMultiplier;

impl OnRuntimeUpgrade for RaiseMultiplier {
    fn on_runtime_upgrade() -> Weight {
        NextFeeMultiplier::<Runtime>::mutate(|stored| *stored = Congestion::min().max(*stored));
        <Runtime as frame_system::Config>::DbWeight::get().reads_writes(1, 1)
    }
}

/// What a wallet's first transfer of `value` pays in the present state.
#[cfg(feature = "std")]
pub fn transfer_fee(value: Balance) -> Balance {
    let who = || crate::AccountId::new([1; 32]).into();
    let call = pallet_balances::Call::transfer_keep_alive { dest: who(), value };
    let extension: crate::TxExtension = (
        frame_system::CheckNonZeroSender::new(),
        frame_system::CheckSpecVersion::new(),
        frame_system::CheckTxVersion::new(),
        frame_system::CheckGenesis::new(),
        frame_system::CheckMortality::from(sp_runtime::generic::Era::mortal(64, 0)),
        frame_system::CheckNonce::from(0),
        frame_system::CheckWeight::new(),
        pallet_transaction_payment::ChargeTransactionPayment::from(0),
        frame_metadata_hash_extension::CheckMetadataHash::new(false),
    );
    let signature = sp_core::sr25519::Signature::from_raw([0; 64]).into();
    let extrinsic = crate::Extrinsic::new_signed(call.into(), who(), signature, extension);
    let length = extrinsic.encoded_size() as u32;
    crate::TransactionPayment::query_info(extrinsic, length).partial_fee
}
