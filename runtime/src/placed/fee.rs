//! A transaction's fee, by the multiplier of the block that placed it.

use super::{pures, Blocks};
use crate::{Balance, FairOrdering, Runtime, RuntimeCall, RuntimeOrigin, System};
use frame_support::{pallet_prelude::*, traits::OriginTrait};
use pallet_transaction_payment::{Multiplier, NextFeeMultiplier, Pre, Val};
use sp_runtime::traits::{
    DispatchInfoOf, Implication, PostDispatchInfoOf, TransactionExtension, ValidateResult,
};

type Stock = pallet_transaction_payment::ChargeTransactionPayment<Runtime>;

/// The SDK's `ChargeTransactionPayment`, in its bytes and in the metadata. It also notes the pure
/// proxies that a transaction may make, and charges for that.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking)]
pub struct ChargePlacedPayment(Stock);

impl From<Balance> for ChargePlacedPayment {
    fn from(tip: Balance) -> Self {
        Self(Stock::from(tip))
    }
}

impl TypeInfo for ChargePlacedPayment {
    type Identity = Stock;

    fn type_info() -> scale_info::Type {
        Stock::type_info()
    }
}

/// `None` if this block's multiplier applies.
fn earlier_multiplier() -> Option<Multiplier> {
    let placed = Some(FairOrdering::placed_in()).filter(|at| *at < System::block_number())?;
    let multiplier = Blocks::<Runtime>::get(placed)?.multiplier;
    (multiplier != NextFeeMultiplier::<Runtime>::get()).then_some(multiplier)
}

/// The payment pallet takes its multiplier from storage alone.
fn with<R>(multiplier: Option<Multiplier>, charge: impl FnOnce() -> R) -> R {
    let Some(multiplier) = multiplier else { return charge() };
    let own = NextFeeMultiplier::<Runtime>::get();
    NextFeeMultiplier::<Runtime>::put(multiplier);
    let result = charge();
    NextFeeMultiplier::<Runtime>::put(own);
    result
}

impl TransactionExtension<RuntimeCall> for ChargePlacedPayment {
    const IDENTIFIER: &'static str = <Stock as TransactionExtension<RuntimeCall>>::IDENTIFIER;
    type Implicit = ();
    type Val = (Val<Runtime>, Option<Multiplier>);
    type Pre = (Pre<Runtime>, Option<Multiplier>);

    fn weight(&self, call: &RuntimeCall) -> Weight {
        self.0.weight(call).saturating_add(pures::weight(call))
    }

    fn validate(
        &self,
        origin: RuntimeOrigin,
        call: &RuntimeCall,
        info: &DispatchInfoOf<RuntimeCall>,
        len: usize,
        (): (),
        implication: &impl Implication,
        source: TransactionSource,
    ) -> ValidateResult<Self::Val, RuntimeCall> {
        let multiplier = earlier_multiplier();
        let validate = || self.0.validate(origin, call, info, len, (), implication, source);
        with(multiplier, validate).map(|(valid, val, origin)| (valid, (val, multiplier), origin))
    }

    fn prepare(
        self,
        (val, multiplier): Self::Val,
        origin: &RuntimeOrigin,
        call: &RuntimeCall,
        info: &DispatchInfoOf<RuntimeCall>,
        len: usize,
    ) -> Result<Self::Pre, TransactionValidityError> {
        let pre = self.0.prepare(val, origin, call, info, len)?;
        if let Some(signer) = origin.as_signer() {
            pures::note(signer, call);
        }
        Ok((pre, multiplier))
    }

    fn post_dispatch_details(
        (pre, multiplier): Self::Pre,
        info: &DispatchInfoOf<RuntimeCall>,
        post_info: &PostDispatchInfoOf<RuntimeCall>,
        len: usize,
        result: &DispatchResult,
    ) -> Result<Weight, TransactionValidityError> {
        with(multiplier, || Stock::post_dispatch_details(pre, info, post_info, len, result))
    }
}
