//! The part of the metadata hash that depends on the runtime's types alone.

use crate::{Runtime, VERSION};
use alloc::string::String;
use frame_support::{pallet_prelude::*, weights::constants::WEIGHT_REF_TIME_PER_MILLIS};
use merkleized_metadata::{generate_metadata_digest, types::MetadataDigest, ExtraInfo};

/// What an upgrade's first block sets aside for [`Types::compute`].
pub(crate) const COMPUTING: Weight = Weight::from_parts(100 * WEIGHT_REF_TIME_PER_MILLIS, 0);

/// The hashes of one runtime's types.
#[derive(Encode, Decode, MaxEncodedLen, TypeInfo)]
pub(crate) struct Types {
    pub spec_version: u32,
    pub tree: [u8; 32],
    pub extrinsic: [u8; 32],
}

impl Types {
    pub fn compute() -> Option<Self> {
        let metadata = sp_metadata_ir::into_version(Runtime::metadata_ir(), 15)?;
        // Only the digest's two hashes are kept, and they do not depend on this.
        let unused = ExtraInfo {
            spec_version: 0,
            spec_name: String::new(),
            base58_prefix: 0,
            decimals: 0,
            token_symbol: String::new(),
        };
        let MetadataDigest::V1 { types_tree_root, extrinsic_metadata_hash, .. } =
            generate_metadata_digest(&metadata.1, unused).ok()?
        else {
            return None;
        };
        let spec_version = VERSION.spec_version;
        Some(Self { spec_version, tree: types_tree_root, extrinsic: extrinsic_metadata_hash })
    }
}
