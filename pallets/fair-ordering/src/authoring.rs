//! The half of `FairOrderingApi` that fills a block.

use crate::{queue::Line, walk, Config, Extrinsics, Pallet};
use alloc::vec::Vec;
use fairlane_primitives::api::Advance;
use frame_support::{pallet_prelude::*, weights::constants::WEIGHT_REF_TIME_PER_MILLIS};
use frame_system::pallet_prelude::ExtrinsicFor;
use sp_runtime::ApplyExtrinsicResult;

/// The weight after which [`Pallet::advance`] returns, so that the author can look at its clock.
const STRIDE: u64 = 25 * WEIGHT_REF_TIME_PER_MILLIS;

impl<T: Config> Pallet<T> {
    /// `FairOrderingApi::advance`. Pass `Executive::apply_extrinsic` as `apply`.
    pub fn advance(
        bodies: Vec<Vec<u8>>,
        apply: impl Fn(ExtrinsicFor<T>) -> ApplyExtrinsicResult,
    ) -> Advance {
        let spent = || frame_system::Pallet::<T>::block_weight().total().ref_time();
        let pause_at = spent().saturating_add(STRIDE);
        let mut taken = Vec::new();
        let mut full = false;
        for body in bodies {
            if spent() >= pause_at || Line::<T>::load().pop() != Some(Self::hash(&body)) {
                break;
            }
            let extrinsic = T::Extrinsics::decode(&body);
            if extrinsic.is_ok_and(|extrinsic| Self::try_push(|| apply(extrinsic))) {
                taken.push(None);
                continue;
            }
            // The skip fails too if the block was merely full.
            let skip = T::Extrinsics::skip(body);
            let encoded = skip.encode();
            full = !Self::try_push(|| apply(skip));
            if full {
                break;
            }
            taken.push(Some(encoded));
        }
        Advance { taken, full, upcoming: Self::upcoming() }
    }

    /// Keeps what `apply` did if it leaves a valid block. `Executive` itself undoes nothing.
    fn try_push(apply: impl FnOnce() -> ApplyExtrinsicResult) -> bool {
        sp_io::storage::start_transaction();
        let valid = apply().is_ok() && walk::up_to_current::<T>().is_ok();
        if valid {
            sp_io::storage::commit_transaction();
        } else {
            sp_io::storage::rollback_transaction();
        }
        valid
    }
}
