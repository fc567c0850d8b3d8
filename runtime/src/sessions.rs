//! When this chain's sessions begin and end.

use crate::{AccountId, Runtime, SessionKeys, System, ValidatorSet};
use alloc::vec::Vec;
use frame_support::{pallet_prelude::*, traits::OnRuntimeUpgrade};
use sp_runtime::traits::OpaqueKeys;

/// Finality and sessions wait out the delay of a forced change, so a slip must not make it days long.
pub const MAX_FORCED_DELAY: u32 = 1000;

/// Ends a session for the validator set, and also after `grandpa.noteStalled`, which acts only then.
pub struct Endings;

impl pallet_session::ShouldEndSession<u32> for Endings {
    fn should_end_session(now: u32) -> bool {
        if let Some((MAX_FORCED_DELAY.., finalized)) = pallet_grandpa::Stalled::<Runtime>::get() {
            pallet_grandpa::Stalled::<Runtime>::put((MAX_FORCED_DELAY, finalized));
        }
        let must_force = || {
            pallet_grandpa::Stalled::<Runtime>::exists()
                && pallet_session::Validators::<Runtime>::decode_len()
                    .is_some_and(|count| count > 0)
                && pallet_grandpa::NextForced::<Runtime>::get().is_none_or(|at| at <= now)
        };
        // GRANDPA would miss a change of validators while a forced one waits out its delay.
        (ValidatorSet::should_end_session(now) || must_force())
            && !pallet_grandpa::PendingChange::<Runtime>::exists()
    }
}

/// Gives sessions to a chain whose state names only Aura, GRANDPA and lane keys: one that began
/// before this runtime had sessions, or whose genesis lists the three kinds of keys apart.
///
/// Each validator's account is its Aura key. No authority changes.
pub struct AdoptValidators;

impl OnRuntimeUpgrade for AdoptValidators {
    fn on_runtime_upgrade() -> Weight {
        let db = <Runtime as frame_system::Config>::DbWeight::get();
        if !pallet_session::Validators::<Runtime>::get().is_empty() {
            return db.reads(1);
        }
        let aura = pallet_aura::Authorities::<Runtime>::get();
        let grandpa = pallet_grandpa::Authorities::<Runtime>::get();
        let lanes = pallet_microblocks::Keys::<Runtime>::get();
        // Without three keys for each validator, the chain keeps its fixed set.
        if aura.len() != grandpa.len() || aura.len() != lanes.len() {
            return db.reads(4);
        }

        let mut validators = Vec::new();
        for ((aura, (grandpa, _)), lane) in aura.into_iter().zip(grandpa).zip(lanes) {
            let who = AccountId::from(sp_core::sr25519::Public::from(aura.clone()));
            let keys = SessionKeys { aura, grandpa, lane };
            for id in SessionKeys::key_ids() {
                pallet_session::KeyOwner::<Runtime>::insert((id, keys.get_raw(*id)), &who);
            }
            pallet_session::NextKeys::<Runtime>::insert(&who, &keys);
            // Session keys keep their account alive, funded or not.
            if System::providers(&who) == 0 {
                System::inc_providers(&who);
            }
            let _ = System::inc_consumers_without_limit(&who);
            validators.push((who, keys));
        }
        let accounts: Vec<_> = validators.iter().map(|(who, _)| who.clone()).collect();
        pallet_session::Validators::<Runtime>::put(&accounts);
        pallet_session::QueuedKeys::<Runtime>::put(validators);
        let accounts = BoundedVec::truncate_from(accounts);
        pallet_validator_set::Members::<Runtime>::put(&accounts);
        pallet_microblocks::Owners::<Runtime>::put(&accounts);
        db.reads_writes(4 + accounts.len() as u64, 4 + 5 * accounts.len() as u64)
    }
}
