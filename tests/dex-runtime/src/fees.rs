//! The exchange's fees: both dimensions of weight have a price, which rises with congestion.

use crate::{Balance, Runtime};
use frame_support::{
    parameter_types,
    traits::ConstU128,
    weights::{ConstantMultiplier, Weight, WeightToFee},
};
use pallet_transaction_payment::{Multiplier, TargetedFeeAdjustment};
use sp_runtime::Perquintill;

pub const MAX_BLOCK: Weight = Weight::from_parts(500_000_000_000, 32 << 20);

/// 50 tokens of nine decimals.
const BLOCK_FEE: Balance = 50_000_000_000;

parameter_types! {
    pub const Target: Perquintill = Perquintill::from_percent(25);
    pub const Variability: Multiplier = Multiplier::from_rational(1, 10);
    pub const Least: Multiplier = Multiplier::from_u32(1);
    pub const Most: Multiplier = Multiplier::from_u32(1000);
}

pub type Congestion = TargetedFeeAdjustment<Runtime, Target, Variability, Least, Most>;

/// A block of bytes costs about as much as a block of weight.
pub type LengthFee = ConstantMultiplier<Balance, ConstU128<10_000>>;

/// Prices the larger of a weight's two shares of [`MAX_BLOCK`].
pub struct WeightFee;

impl WeightToFee for WeightFee {
    type Balance = Balance;

    fn weight_to_fee(weight: &Weight) -> Balance {
        let fee = |used: u64, of: u64| BLOCK_FEE.saturating_mul(used.into()) / Balance::from(of);
        fee(weight.ref_time(), MAX_BLOCK.ref_time())
            .max(fee(weight.proof_size(), MAX_BLOCK.proof_size()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{System, TransactionPayment};
    use frame_support::{dispatch::DispatchInfo, traits::Hooks};

    #[test]
    fn either_dimension_is_paid_for_and_gets_dearer_after_a_full_block() {
        for call_weight in [MAX_BLOCK.set_proof_size(0), MAX_BLOCK.set_ref_time(0)] {
            System::externalities().execute_with(|| {
                let info = DispatchInfo { call_weight, ..Default::default() };
                let fee_after = |used| {
                    System::set_block_consumed_resources(used, 0);
                    TransactionPayment::on_finalize(1);
                    TransactionPayment::compute_fee(0, &info, 0)
                };
                let calm = fee_after(Weight::zero());
                assert!(calm >= BLOCK_FEE && fee_after(call_weight) > calm);
            });
        }
    }
}
