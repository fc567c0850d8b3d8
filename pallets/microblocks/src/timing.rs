//! Settings that are counted in blocks, and stand for a time.

use frame_support::traits::Get;
use sp_runtime::SaturatedConversion;

/// The blocks of `SECONDS` in slots of `SLOT_MILLIS`, and no fewer than `LEAST`.
pub struct Lasting<const SECONDS: u64, const LEAST: u32, const SLOT_MILLIS: u64>;

impl<const SECONDS: u64, const LEAST: u32, const SLOT_MILLIS: u64> Get<u32>
    for Lasting<SECONDS, LEAST, SLOT_MILLIS>
{
    fn get() -> u32 {
        SECONDS.saturating_mul(1000).div_ceil(SLOT_MILLIS.max(1)).saturated_into::<u32>().max(LEAST)
    }
}
