//! Tries a transaction without keeping what it does.

use crate::{rolled_back, Config};

/// The length kept for the header, the other inherents and the wrapping of a skip.
pub(crate) const RESERVED_BYTES: u32 = 64 * 1024;

/// Runs `f` on the current state as if the block were empty, so that "this block is full" is
/// never a reason, and undoes it.
pub(crate) fn in_empty_block<T: Config, R>(f: impl FnOnce() -> R) -> R {
    rolled_back(|| {
        frame_system::BlockWeight::<T>::kill();
        frame_system::BlockSize::<T>::put(RESERVED_BYTES);
        f()
    })
}
