//! A transaction's era, as the block that placed it would have judged it.

use super::{forgets, Blocks};
use crate::{FairOrdering, Runtime, RuntimeCall, RuntimeOrigin, System};
use frame_support::pallet_prelude::*;
use sp_core::H256;
use sp_runtime::{
    generic::Era,
    impl_tx_ext_default,
    traits::{DispatchInfoOf, Implication, TransactionExtension, ValidateResult},
    SaturatedConversion,
};

type Stock = frame_system::CheckMortality<Runtime>;

/// The SDK's `CheckMortality`, in its bytes and in the metadata. A transaction that was placed within
/// its era executes, however long it has waited for its turn.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking)]
pub struct CheckPlacedMortality(Stock);

impl From<Era> for CheckPlacedMortality {
    fn from(era: Era) -> Self {
        Self(Stock::from(era))
    }
}

impl TypeInfo for CheckPlacedMortality {
    type Identity = Stock;

    fn type_info() -> scale_info::Type {
        Stock::type_info()
    }
}

impl CheckPlacedMortality {
    pub(crate) fn era(&self) -> Era {
        self.0 .0
    }

    fn birth(&self, at: u32) -> u32 {
        self.era().birth(at.into()).saturated_into()
    }

    fn birth_hash(&self) -> Option<H256> {
        let stored = |block| frame_system::BlockHash::<Runtime>::try_get(block).ok();
        let birth = self.birth(System::block_number());
        // Then all the blocks that can have placed it agree.
        if birth == 0 || birth < FairOrdering::oldest_placed() {
            if let Some(hash) = stored(birth) {
                return Some(hash);
            }
        }
        let placed = FairOrdering::placed_in();
        let birth = Some(self.birth(placed)).filter(|birth| *birth < placed)?;
        let last = Some(forgets(birth)).filter(|last| *last >= placed);
        stored(birth).or_else(|| Blocks::<Runtime>::get(last?)?.oldest_hash)
    }
}

impl TransactionExtension<RuntimeCall> for CheckPlacedMortality {
    const IDENTIFIER: &'static str = <Stock as TransactionExtension<RuntimeCall>>::IDENTIFIER;
    type Implicit = H256;
    type Val = ();
    type Pre = ();

    fn implicit(&self) -> Result<H256, TransactionValidityError> {
        self.birth_hash().ok_or(InvalidTransaction::AncientBirthBlock.into())
    }

    fn weight(&self, call: &RuntimeCall) -> Weight {
        self.0.weight(call)
    }

    fn validate(
        &self,
        origin: RuntimeOrigin,
        call: &RuntimeCall,
        info: &DispatchInfoOf<RuntimeCall>,
        len: usize,
        birth: H256,
        implication: &impl Implication,
        source: TransactionSource,
    ) -> ValidateResult<(), RuntimeCall> {
        self.0.validate(origin, call, info, len, birth, implication, source)
    }

    impl_tx_ext_default!(RuntimeCall; prepare);
}
