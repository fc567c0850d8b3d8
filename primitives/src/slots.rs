//! Where a block says which slot it was made in.

use codec::Decode;
use sp_runtime::Digest;

/// Reads a block's slot, which must grow from block to block and follow the time.
///
/// A validator that has lost its journal needs it, so as not to sign twice.
pub trait FindSlot {
    /// `None` for the genesis, and for a block of another kind of chain.
    fn find_slot(digest: &Digest) -> Option<u64>;
}

/// The slots of both of the SDK's kinds of authoring.
pub struct AuraOrBabe;

impl FindSlot for AuraOrBabe {
    fn find_slot(digest: &Digest) -> Option<u64> {
        let slot = |(engine, mut data): ([u8; 4], &[u8])| match &engine {
            b"aura" => u64::decode(&mut data).ok(),
            // Each kind of claim begins with its author's index and its slot.
            b"BABE" => <(u8, u32, u64)>::decode(&mut data).ok().map(|(.., slot)| slot),
            _ => None,
        };
        digest.logs().iter().filter_map(|item| item.as_pre_runtime()).find_map(slot)
    }
}
