//! What `integrity_test` asks of a runtime.

use crate::{Config, Pallet, WeightInfo};
use frame_support::pallet_prelude::*;

pub(crate) fn check<T: Config>() {
    assert!(T::Capacity::get() >= T::MaxValidators::get(), "Capacity must leave each lane a share");
    assert!(Pallet::<T>::max_transaction_bytes() > 0, "BlockLength leaves no room");
    assert!(T::StallTimeout::get() >= 2, "StallTimeout leaves no time to fetch a body");
    for class in DispatchClass::non_mandatory() {
        assert!(
            heaviest_fits::<T>(*class),
            "a valid {class:?} transaction can be too heavy for any block, and then stalls the queue \
             for free: lower max_extrinsic in BlockWeights, as avg_block_initialization does"
        );
    }
}

/// Whether `CheckWeight` takes the heaviest valid transaction into a block that has only run the
/// hooks of these two pallets. If not, it can neither execute nor be skipped.
fn heaviest_fits<T: Config>(class: DispatchClass) -> bool {
    let weights = T::BlockWeights::get();
    let limits = weights.get(class);
    let limit = |weight: Option<Weight>| weight.unwrap_or(Weight::MAX).ref_time();
    let heaviest = limit(limits.max_extrinsic)
        .saturating_add(limits.base_extrinsic.ref_time())
        .min(limit(limits.max_total))
        .min(weights.max_block.ref_time());
    let lanes =
        <<T as pallet_microblocks::Config>::WeightInfo as pallet_microblocks::WeightInfo>::upkeep();
    let hooks = <T as Config>::WeightInfo::upkeep(0).saturating_add(lanes);
    let free = weights.max_block.saturating_sub(weights.base_block).saturating_sub(hooks);
    heaviest <= free.ref_time().max(limit(limits.reserved))
}
