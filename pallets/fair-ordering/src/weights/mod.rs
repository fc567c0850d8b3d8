//! The pallet's weights. The defaults are from its benchmarks, with ParityDB's costs.

#[rustfmt::skip]
mod measured;
mod proof;

use frame_support::weights::{
    constants::{ExtrinsicBaseWeight, ParityDbWeight},
    Weight,
};

/// A stamp in the table, if no other is for its hash.
const STAMP_BYTES: u64 = 51;
/// A leaf of `ReleasedKeys`, which a lookup may still need.
const RELEASED_BYTES: u64 = 48;
/// A leaf of `DormantStamps` with the stamps of ten lanes.
const DORMANT_BYTES: u64 = 192;
/// The writes in the benchmark of a skip. All skips of a block write the same items.
const SKIP_WRITES: u64 = 4;
const HASH_BYTES: u64 = 32;
const ENTRY_BYTES: u64 = 16;
/// To copy, merge and hash an entry of the index. It is calculated, at 10 ns a byte.
const REWRITE_PICOSECONDS: u64 = 160_000;
/// Only to copy it, at 2 ns a byte.
const READ_PICOSECONDS: u64 = 32_000;

/// Rewriting `items` of the index, which hold so many `entries`.
pub(crate) fn rewrite_index(items: u32, entries: usize) -> Weight {
    Weight::from_parts(REWRITE_PICOSECONDS, ENTRY_BYTES)
        .saturating_mul(entries as u64)
        .saturating_add(ParityDbWeight::get().reads_writes(items.into(), items.into()))
        .saturating_add(proof::keys(items, 0))
}

/// Reading so many `entries` of the index, of which so many are `distinct`.
pub(crate) fn read_index(entries: usize, distinct: usize) -> Weight {
    let time = READ_PICOSECONDS.saturating_mul(entries as u64);
    Weight::from_parts(time, ENTRY_BYTES.saturating_mul(distinct as u64))
}

/// What the pallet's work costs.
pub trait WeightInfo {
    /// Running the rule over a table of `stamps`, with `lookups` of released hashes, and queueing
    /// `released` transactions. It includes checking their order when they execute.
    fn release(stamps: u32, lookups: u32, released: u32) -> Weight;

    /// A block's hooks, which forget `removed` transactions.
    fn upkeep(removed: u32) -> Weight;

    /// Trying and skipping a transaction of `bytes`.
    fn skip(bytes: u32) -> Weight;

    /// The same for a transaction whose nonce is not early, in a block that has a skip already. It
    /// is tried once, and writes only what the first skip has written.
    fn further_skip(bytes: u32) -> Weight {
        measured::skip(bytes)
            .saturating_sub(ParityDbWeight::get().writes(SKIP_WRITES))
            .saturating_add(ExtrinsicBaseWeight::get())
            .saturating_add(proof::items(3))
    }

    /// The batch rule's comparisons, for so many thousand units of work. They read no storage.
    fn compare(thousands: u32) -> Weight {
        measured::compare(thousands)
    }

    /// `lookups` of dormant or released hashes, and adding or removing `moved` dormant ones.
    fn dormant(lookups: u32, moved: u32) -> Weight {
        measured::dormant(lookups, moved)
            // The counts, with 32 lanes and a horizon of 256.
            .saturating_add(proof::items(12))
            .saturating_add(proof::keys(lookups, DORMANT_BYTES))
            // They may be in two maps, which share no branches.
            .saturating_add(proof::keys(lookups.div_ceil(2).min(4096), 0))
            .saturating_add(proof::keys(moved, DORMANT_BYTES + HASH_BYTES))
    }

    /// The call of that name.
    fn enable() -> Weight {
        measured::enable().saturating_add(proof::items(6))
    }

    /// The call of that name.
    fn disable() -> Weight {
        measured::disable().saturating_add(proof::items(3))
    }

    /// The call of that name.
    fn set_rule() -> Weight {
        measured::set_rule().saturating_add(proof::items(2))
    }
}

impl WeightInfo for () {
    fn release(stamps: u32, lookups: u32, released: u32) -> Weight {
        measured::release(lookups, released)
            .saturating_add(measured::rewrite(stamps))
            .saturating_add(proof::items(16))
            .saturating_add(proof::bytes(STAMP_BYTES, stamps))
            .saturating_add(proof::keys(lookups, RELEASED_BYTES))
            .saturating_add(proof::keys(released, RELEASED_BYTES + HASH_BYTES))
    }

    fn upkeep(removed: u32) -> Weight {
        measured::upkeep(removed)
            // The blocks that placed the queue, and the parked transactions' deadlines.
            .saturating_add(ParityDbWeight::get().reads_writes(4, 3))
            .saturating_add(proof::items(32))
            .saturating_add(proof::keys(removed, RELEASED_BYTES + HASH_BYTES))
    }

    /// The benchmark cannot sign for a runtime that it does not know. So this adds what an early
    /// nonce costs: two more passes over the bytes, two checks of a signed extrinsic, and parking's
    /// storage.
    fn skip(bytes: u32) -> Weight {
        measured::skip(bytes.saturating_mul(3))
            .saturating_add(proof::items(8))
            .saturating_add(ExtrinsicBaseWeight::get().saturating_mul(2))
            .saturating_add(ParityDbWeight::get().reads_writes(6, 6))
    }
}
