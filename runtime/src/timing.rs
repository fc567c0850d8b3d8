//! The settings that are counted in blocks and stand for a time. With slots under a second they grow.
//!
//! A block's weight is not among them: what is valid must not depend on the slot. Authors stop by
//! the clock, and a transaction that takes longer than a slot costs the next ones.

use crate::{slot_length::Millis, Runtime};
use fairlane_primitives::Tempo;
use frame_support::traits::Get;
use sp_runtime::SaturatedConversion;

/// The blocks of so many seconds, and no fewer than that number.
pub struct Seconds<const N: u64>;

impl<const N: u64> Get<u32> for Seconds<N> {
    fn get() -> u32 {
        Tempo::new(Millis::<Runtime>::get()).blocks(N).saturated_into()
    }
}

/// The slot of this chain's genesis.
pub struct SlotMillis;

impl Get<u64> for SlotMillis {
    fn get() -> u64 {
        Millis::<Runtime>::get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{RuntimeGenesisConfig, System};

    #[test]
    fn short_slots_keep_each_time_and_others_each_count() {
        let counts = |slot: u64| {
            System::externalities().execute_with(|| {
                Millis::<Runtime>::put(slot);
                [
                    <Runtime as frame_system::Config>::BlockHashCount::get(),
                    <Runtime as pallet_validator_set::Config>::KeyCooldown::get(),
                    <Runtime as pallet_microblocks::Config>::Cooldown::get(),
                    <Runtime as pallet_fair_ordering::Config>::StallTimeout::get(),
                ]
            })
        };
        assert_eq!([1000, 6000].map(counts), [[4096, 600, 600, 8]; 2]);
        assert_eq!(counts(500), [8192, 1200, 1200, 16]);
        assert_eq!(counts(100), [40960, 6000, 6000, 80]);
    }

    /// Released specs and chain's files rely on it.
    #[test]
    fn a_genesis_without_a_slot_or_a_horizon_has_a_second_and_256_blocks() {
        let genesis = RuntimeGenesisConfig::default();
        assert_eq!((genesis.slot_length.millis, genesis.fair_ordering.horizon), (1000, 256));
    }
}
