//! The benchmarks behind `weights`.

#![allow(missing_docs)]

use crate::*;
use alloc::vec::Vec;
use frame_benchmarking::v2::*;
use pallet_session::{NextKeys, QueuedKeys, ShouldEndSession, Validators};
use sp_runtime::traits::TrailingZeroInput;

/// Makes `count` validators the members and the current and next sessions.
fn validators<T: Config>(count: u32) -> Result<Vec<T::ValidatorId>, BenchmarkError> {
    let keys = T::Keys::decode(&mut TrailingZeroInput::zeroes()).map_err(|_| "no such keys")?;
    let all: Vec<T::ValidatorId> = (0..count).map(|index| account("validator", index, 0)).collect();
    all.iter().for_each(|who| NextKeys::<T>::insert(who, &keys));
    QueuedKeys::<T>::put(all.iter().map(|who| (who.clone(), keys.clone())).collect::<Vec<_>>());
    Validators::<T>::put(&all);
    Members::<T>::put(BoundedVec::truncate_from(all.clone()));
    Ok(all)
}

fn admin<T: Config>() -> Result<T::RuntimeOrigin, BenchmarkError> {
    #[cfg(feature = "runtime-benchmarks")]
    return T::AdminOrigin::try_successful_origin().map_err(|()| BenchmarkError::Weightless);
    #[cfg(not(feature = "runtime-benchmarks"))]
    Ok(frame_system::RawOrigin::Root.into())
}

#[benchmarks]
mod benchmarks {
    use super::*;

    #[benchmark]
    fn add_validator() -> Result<(), BenchmarkError> {
        let (origin, who) = (admin::<T>()?, validators::<T>(T::MaxValidators::get())?.remove(0));
        Members::<T>::mutate(|members| members.remove(0));

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, who.clone());

        assert!(Members::<T>::get().contains(&who));
        Ok(())
    }

    #[benchmark]
    fn remove_validator() -> Result<(), BenchmarkError> {
        let (origin, who) = (admin::<T>()?, validators::<T>(T::MaxValidators::get())?.remove(0));

        #[extrinsic_call]
        _(origin as T::RuntimeOrigin, who.clone());

        assert!(!Members::<T>::get().contains(&who));
        Ok(())
    }

    #[benchmark]
    fn check_session() -> Result<(), BenchmarkError> {
        validators::<T>(T::MaxValidators::get())?;
        let ends;

        #[block]
        {
            ends = Pallet::<T>::should_end_session(T::Period::get().into());
        }

        assert!(!ends);
        Ok(())
    }

    impl_benchmark_test_suite!(Pallet, crate::mock::externalities(), crate::mock::Test);
}
