//! Bounds on the size of a storage proof. They are calculated: a benchmark's state is too small.

use frame_support::weights::Weight;

/// A branch of the trie with all 16 children.
const BRANCH: u64 = 544;
/// Of a map with a million keys.
const LEVELS: u32 = 5;

/// So many items of up to 1.5 KiB, each with a path of its own.
pub fn items(count: u32) -> Weight {
    bytes(4096, count)
}

/// So many keys of one map, with leaves of `leaf` bytes. Their paths share the upper branches.
pub fn keys(count: u32, leaf: u64) -> Weight {
    let branches = (0..LEVELS).map(|level| count.min(16u32.pow(level)));
    bytes(BRANCH, branches.fold(0, u32::saturating_add)).saturating_add(bytes(leaf, count))
}

pub fn bytes(each: u64, count: u32) -> Weight {
    Weight::from_parts(0, each.saturating_mul(count.into()))
}
