//! The benchmarks behind `weights`.

#![allow(missing_docs)]

use crate::*;
use alloc::{boxed::Box, vec};
use fairlane_primitives::{stamps_digest, BatchBuilder, Certificate, Header, Stamp};
use frame_benchmarking::v2::*;
use frame_system::RawOrigin;
use sp_core::H256;
use sp_runtime::RuntimeAppPublic;

const FAILED: BenchmarkError = BenchmarkError::Stop("cannot sign or pack");

/// Makes `count` validators the current set. Their secrets are in the keystore.
fn validators<T: Config>(count: u32) -> Vec<LaneKey> {
    let keys: Vec<_> = (0..count).map(|_| LaneKey::generate_pair(None)).collect();
    let owners = (0..count).map(|index| account("validator", index, 0));
    Owners::<T>::put(BoundedVec::truncate_from(owners.collect()));
    Keys::<T>::put(BoundedVec::truncate_from(keys.clone()));
    Pallet::<T>::clear_heads();
    keys
}

fn header<T: Config>(head: LaneHead, stamps: &[Stamp], next: u64) -> Header {
    Header {
        chain: Pallet::<T>::chain(),
        set: SetId::<T>::get(),
        lane: 0,
        position: head.position + 1,
        parent: head.header,
        stamps: stamps_digest(stamps, next),
        root: H256::zero(),
    }
}

fn with_funds<T: Config>() -> T::AccountId {
    let who = account("candidate", 0, 0);
    frame_system::Pallet::<T>::inc_providers(&who);
    who
}

#[benchmarks]
mod benchmarks {
    use super::*;

    /// Without the sink, which registers its own weight.
    #[benchmark]
    fn record(
        s: Linear<1, { T::MaxValidators::get() }>,
        m: Linear<1, { T::MaxMicroblocksPerBlock::get() / T::MaxValidators::get() }>,
        t: Linear<
            0,
            {
                T::MaxStampsPerLane::get()
                    .min(T::MaxStampsPerBlock::get() / T::MaxValidators::get())
            },
        >,
    ) -> Result<(), BenchmarkError> {
        let keys = validators::<T>(s);
        let stamp =
            |number: u64| Stamp { tx: sp_io::hashing::blake2_256(&number.encode()).into(), number };
        let mut stamps: Vec<_> = (0..t.into()).map(stamp).collect();
        let (mut builder, mut heads) = (BatchBuilder::default(), Vec::new());
        for (lane, key) in (0..).zip(&keys) {
            // The first lane has the stamps, and each other lane one microblock.
            let mut head = LaneHead::default();
            for _ in 0..if lane == 0 { m } else { 1 } {
                let stamps = core::mem::take(&mut stamps);
                let header = Header { lane, ..header::<T>(head, &stamps, t.into()) };
                let short =
                    Certificate::short(key.sign(&header.as_certified().hash()).ok_or(FAILED)?);
                head = builder.push(head, &header, &stamps, t.into(), &short).ok_or(FAILED)?;
            }
            heads.push(head);
        }
        let encoded = builder.finish().ok_or(FAILED)?.encode();

        #[block]
        {
            let batch = Batch::decode(&mut &encoded[..]).map_err(|_| FAILED)?;
            Pallet::<T>::advance_heads(&batch).map_err(DispatchError::from)?;
        }

        assert_eq!(Heads::<T>::get().into_inner(), heads);
        Ok(())
    }

    #[benchmark]
    fn report_equivocation() -> Result<(), BenchmarkError> {
        let keys = validators::<T>(T::MaxValidators::get());
        let signed = |next| {
            let header = header::<T>(LaneHead::default(), &[], next);
            keys[0].sign(&header.hash()).map(|signature| (header, signature)).ok_or(FAILED)
        };
        let proof = Box::new(Equivocation { first: signed(1)?, second: signed(2)? });

        #[extrinsic_call]
        _(RawOrigin::None, proof);

        assert!(Pallet::<T>::is_reported(0));
        Ok(())
    }

    #[benchmark]
    fn renew() -> Result<(), BenchmarkError> {
        let keys = validators::<T>(T::MaxValidators::get());
        let message = Renewal::message(Pallet::<T>::chain(), SetId::<T>::get());
        let request = Renewal { lane: 0, signature: keys[0].sign(&message).ok_or(FAILED)? };

        #[extrinsic_call]
        _(RawOrigin::None, request);

        assert!(Renewing::<T>::exists());
        Ok(())
    }

    /// Past the check that the runtime takes registrations at all.
    #[benchmark]
    fn register_key() -> Result<(), BenchmarkError> {
        let (who, mut key) = (with_funds::<T>(), LaneKey::generate_pair(None));
        Owners::<T>::put(BoundedVec::truncate_from(vec![who.clone()]));
        let proof = key.generate_proof_of_possession(&who.encode()).ok_or(FAILED)?.encode();
        let proof = LaneSignature::decode(&mut &proof[..]).map_err(|_| FAILED)?;

        #[block]
        {
            T::Validators::current();
            Pallet::<T>::register(&who, key.clone(), proof)?;
        }

        assert_eq!(RegisteredKeys::<T>::get(who), Some(key));
        Ok(())
    }

    #[benchmark]
    fn remove_key() -> Result<(), BenchmarkError> {
        let (who, keys) = (with_funds::<T>(), validators::<T>(T::MaxValidators::get()));
        frame_system::Pallet::<T>::inc_consumers(&who)?;
        RegisteredKeys::<T>::insert(&who, &keys[0]);

        #[extrinsic_call]
        _(RawOrigin::Signed(who.clone()));

        assert!(!RegisteredKeys::<T>::contains_key(who));
        Ok(())
    }

    #[benchmark]
    fn upkeep() {
        let now = frame_system::Pallet::<T>::block_number();
        Pallet::<T>::on_finalize(now);
        let set = SetId::<T>::get();

        #[block]
        {
            Pallet::<T>::on_finalize(now);
        }

        assert_eq!(SetId::<T>::get(), set);
    }

    #[benchmark]
    fn change_set(n: Linear<1, { T::MaxValidators::get() }>) {
        let keys = validators::<T>(n);
        let owners = Owners::<T>::get();
        Next::<T>::put(owners.iter().cloned().zip(keys.into_iter().map(Some)).collect::<Vec<_>>());
        let set = SetId::<T>::get();

        #[block]
        {
            // As a runtime whose validators register their keys does.
            owners.iter().for_each(|who| _ = RegisteredKeys::<T>::get(who));
            Pallet::<T>::on_finalize(frame_system::Pallet::<T>::block_number());
        }

        assert_eq!(SetId::<T>::get(), set + 1);
    }

    impl_benchmark_test_suite!(Pallet, crate::mock::externalities(), crate::mock::Test);
}
