//! What a transaction pays for its room in a block.
//!
//! A block is full when its time, its proof size or its length runs out, and in a fair queue all
//! wait behind a full block. So each of the three has a price, and each raises the multiplier.

#[cfg(test)]
mod tests;

use crate::{
    config::BlockWeights,
    members::terms,
    token::{prices, Prices},
    Balance, Runtime, System,
};
use frame_support::{
    pallet_prelude::*,
    traits::OnRuntimeUpgrade,
    weights::{constants::WEIGHT_REF_TIME_PER_SECOND, WeightToFee},
};
use frame_system::limits::BlockLength;
use pallet_transaction_payment::{Multiplier, MultiplierUpdate, NextFeeMultiplier};
use sp_runtime::{traits::Convert, FixedPointNumber, Perquintill, Saturating};

/// An upper bound: authors stop earlier, by the clock, when the slot is too short for it. Nobody
/// builds a proof of this chain, so that limit is one that ordinary calls do not reach.
pub const MAX_BLOCK: Weight = Weight::from_parts(WEIGHT_REF_TIME_PER_SECOND, 64 << 20);

/// `None` on a chain without fees.
fn charged() -> Option<Prices> {
    terms().free_bytes_per_day.is_none().then(prices)
}

/// What `used` costs if `of` costs `price`. Nothing is free, however few decimals the token has.
fn share(price: Balance, used: u64, of: u64) -> Balance {
    let (used, of) = (Balance::from(used), Balance::from(of));
    let fee = match price.checked_mul(used) {
        Some(product) => product / of,
        None => (price / of).saturating_mul(used),
    };
    fee.max(used.min(1))
}

/// Prices the larger of a weight's two shares of [`MAX_BLOCK`].
pub struct WeightFee;

impl WeightToFee for WeightFee {
    type Balance = Balance;

    fn weight_to_fee(weight: &Weight) -> Balance {
        let Some(price) = charged().map(|prices| prices.weight_fee) else { return 0 };
        let fee = |used, of| share(price, used, of);
        fee(weight.ref_time(), MAX_BLOCK.ref_time())
            .max(fee(weight.proof_size(), MAX_BLOCK.proof_size()))
    }
}

/// Prices bytes, with the multiplier: the payment pallet applies that to weight alone.
pub struct LengthFee;

impl WeightToFee for LengthFee {
    type Balance = Balance;

    fn weight_to_fee(length: &Weight) -> Balance {
        let Some(prices) = charged() else { return 0 };
        let fee = share(prices.length_fee, length.ref_time(), 1_000_000);
        NextFeeMultiplier::<Runtime>::get().max(Congestion::min()).saturating_mul_int(fee)
    }
}

/// Moves the multiplier by a tenth of the distance between a block's fullness and the target.
pub struct Congestion;

impl MultiplierUpdate for Congestion {
    fn min() -> Multiplier {
        Multiplier::from_u32(1)
    }

    fn max() -> Multiplier {
        Multiplier::from_u32(1000)
    }

    /// Well below a half: transactions of just over half a block get a block each. Short slots
    /// share it, so that the same traffic in a second moves the multiplier as far.
    fn target() -> Perquintill {
        Perquintill::from_percent(25) * crate::timing::slot_share()
    }

    fn variability() -> Multiplier {
        Multiplier::from_rational(1, 10)
    }
}

impl Convert<Multiplier, Multiplier> for Congestion {
    fn convert(previous: Multiplier) -> Multiplier {
        let previous = previous.max(Self::min());
        let step = |part: Perquintill| {
            previous.saturating_mul(Self::variability() * Multiplier::from(part))
        };
        let next = previous.saturating_add(step(fullness())).saturating_sub(step(Self::target()));
        next.clamp(Self::min(), Self::max())
    }
}

/// How much this block has used of the room for ordinary transactions, where it is fullest.
/// Operational calls count, since any account can send one.
fn fullness() -> Perquintill {
    let weights = System::block_weight();
    let used =
        weights.get(DispatchClass::Normal).saturating_add(*weights.get(DispatchClass::Operational));
    let room = BlockWeights::get().get(DispatchClass::Normal).max_total.unwrap_or(MAX_BLOCK);
    let lengths: BlockLength = <Runtime as frame_system::Config>::BlockLength::get();
    let bytes = (System::block_size().into(), (*lengths.max.get(DispatchClass::Normal)).into());
    [(used.ref_time(), room.ref_time()), (used.proof_size(), room.proof_size()), bytes]
        .map(|(used, room)| Perquintill::from_rational(used.min(room), room))
        .into_iter()
        .fold(Perquintill::zero(), Ord::max)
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
