//! Prices for `pallet-transaction-payment` that make it dear to fill the queue.
//!
//! A block is full when its time, its proof size or its length runs out, and in a fair queue all
//! wait behind a full block. So each of the three has a price, and each raises the multiplier.

use crate::{Config, Pallet};
use frame_support::{pallet_prelude::*, weights::WeightToFee};
use pallet_transaction_payment::{
    Config as Payment, Multiplier, MultiplierUpdate, NextFeeMultiplier, OnChargeTransaction,
};
use sp_runtime::{
    traits::{Convert, Zero},
    FixedPointNumber, Perquintill, SaturatedConversion, Saturating,
};

type Balance<T> = <<T as Payment>::OnChargeTransaction as OnChargeTransaction<T>>::Balance;

/// What `used` costs if `of` costs `price`. Nothing is free, however few decimals the token has,
/// unless the price is zero.
fn share(price: u128, used: u64, of: u64) -> u128 {
    let (used, of) = (u128::from(used), u128::from(of.max(1)));
    let fee = match price.checked_mul(used) {
        Some(product) => product / of,
        None => (price / of).saturating_mul(used),
    };
    fee.max(used.min(price).min(1))
}

/// For `WeightToFee`. A whole block's time costs `Price`, and so does its proof size. A transaction
/// pays for the larger of its two shares.
pub struct WeightFee<T, Price>(PhantomData<(T, Price)>);

impl<T: Payment, Price: Get<u128>> WeightToFee for WeightFee<T, Price> {
    type Balance = Balance<T>;

    fn weight_to_fee(weight: &Weight) -> Balance<T> {
        let (price, block) = (Price::get(), T::BlockWeights::get().max_block);
        let time = share(price, weight.ref_time(), block.ref_time());
        time.max(share(price, weight.proof_size(), block.proof_size())).saturated_into()
    }
}

/// For `LengthToFee`. A million bytes cost `Price`, times the multiplier: the payment pallet applies
/// that to weight alone.
pub struct LengthFee<T, Price>(PhantomData<(T, Price)>);

impl<T: Payment, Price: Get<u128>> WeightToFee for LengthFee<T, Price> {
    type Balance = Balance<T>;

    fn weight_to_fee(length: &Weight) -> Balance<T> {
        let multiplier = NextFeeMultiplier::<T>::get().max(Multiplier::from_u32(1));
        let fee = share(Price::get(), length.ref_time(), 1_000_000);
        multiplier.saturating_mul_int(fee).saturated_into()
    }
}

/// For `FeeMultiplierUpdate`. It moves the multiplier by a tenth of the distance between a block's
/// fullness and the target.
pub struct Congestion<T>(PhantomData<T>);

impl<T: Config> MultiplierUpdate for Congestion<T> {
    fn min() -> Multiplier {
        Multiplier::from_u32(1)
    }

    fn max() -> Multiplier {
        Multiplier::from_u32(1000)
    }

    /// Well below a half: transactions of just over half a block get a block each. Short slots
    /// share it, so that the same traffic in a second moves the multiplier as far.
    fn target() -> Perquintill {
        Perquintill::from_percent(25)
            * Perquintill::from_rational(T::SlotMillis::get().min(1000), 1000)
    }

    fn variability() -> Multiplier {
        Multiplier::from_rational(1, 10)
    }
}

impl<T: Config> Convert<Multiplier, Multiplier> for Congestion<T> {
    fn convert(previous: Multiplier) -> Multiplier {
        let previous = previous.max(Self::min());
        let step = |part: Perquintill| {
            previous.saturating_mul(Self::variability() * Multiplier::from(part))
        };
        let raised = previous.saturating_add(step(fullness::<T>()));
        raised.saturating_sub(step(Self::target())).clamp(Self::min(), Self::max())
    }
}

/// How much this block has used of the room for ordinary transactions, where it is fullest.
/// Operational calls count, since any account can send one.
fn fullness<T: Config>() -> Perquintill {
    let weights = frame_system::Pallet::<T>::block_weight();
    let used =
        weights.get(DispatchClass::Normal).saturating_add(*weights.get(DispatchClass::Operational));
    let limits = T::BlockWeights::get();
    let room = limits.get(DispatchClass::Normal).max_total.unwrap_or(limits.max_block);
    let length = *T::BlockLength::get().max.get(DispatchClass::Normal);
    let bytes = (frame_system::Pallet::<T>::block_size().into(), length.into());
    [(used.ref_time(), room.ref_time()), (used.proof_size(), room.proof_size()), bytes]
        .map(|(used, room)| Perquintill::from_rational(used.min(room), room))
        .into_iter()
        .fold(Perquintill::zero(), Ord::max)
}

/// For [`Config::IsPriced`]. It tries the runtime's fees, whatever their types: they must rise under
/// congestion, and a block's worth of bytes must cost at least a hundredth of a block's worth of time.
pub struct IsPriced<T>(PhantomData<T>);

impl<T: Config + Payment> Get<bool> for IsPriced<T> {
    fn get() -> bool {
        type Update<T> = <T as Payment>::FeeMultiplierUpdate;
        let time =
            T::WeightToFee::weight_to_fee(&T::BlockWeights::get().max_block.set_proof_size(0));
        let bytes = Weight::from_parts(Pallet::<T>::max_transaction_bytes().into(), 0);
        !time.is_zero()
            && T::LengthToFee::weight_to_fee(&bytes).saturating_mul(100u32.into()) >= time
            && Update::<T>::min() >= Multiplier::from_u32(1)
            && Update::<T>::max() > Update::<T>::min()
    }
}
