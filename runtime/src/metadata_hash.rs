//! The metadata hash of RFC 78, which a hardware wallet signs with `mode: 1`.
//!
//! The SDK fixes that hash when it compiles the runtime, a second time, and with it the token's
//! symbol and decimals. Here they are the chain's own, so the runtime hashes its types itself, at
//! genesis and after each upgrade. A transaction with `mode: 0` does no work for it.

use crate::{
    token::{Description, HashedTypes, SYMBOL},
    Runtime, RuntimeCall, DECIMALS, VERSION,
};
use alloc::string::String;
use frame_support::pallet_prelude::*;
use merkleized_metadata::types::MetadataDigest;
use sp_runtime::{impl_tx_ext_default, traits::TransactionExtension};

type Stock = frame_metadata_hash_extension::CheckMetadataHash<Runtime>;
type Prefix = <Runtime as frame_system::Config>::SS58Prefix;

pub(crate) fn current() -> Option<[u8; 32]> {
    // On the block that set this code, the upgrade has yet to run. Hashing the types here would let
    // anybody spend a node's time with bad signatures.
    let stored = HashedTypes::<Runtime>::get();
    let types = stored.filter(|types| types.spec_version == VERSION.spec_version)?;
    let (token_symbol, decimals) = match Description::<Runtime>::get() {
        Some((symbol, decimals)) => (String::from_utf8(symbol.into()).ok()?, decimals),
        None => (SYMBOL.into(), DECIMALS as u8),
    };
    let digest = MetadataDigest::V1 {
        types_tree_root: types.tree,
        extrinsic_metadata_hash: types.extrinsic,
        spec_version: VERSION.spec_version,
        spec_name: VERSION.spec_name.into(),
        base58_prefix: <Prefix as Get<u16>>::get(),
        decimals,
        token_symbol,
    };
    Some(digest.hash())
}

/// The SDK's `CheckMetadataHash`, in its bytes and in the metadata, with the chain's own hash.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking)]
pub struct CheckChainMetadata(Stock);

impl CheckChainMetadata {
    /// `enable` is the mode.
    pub fn new(enable: bool) -> Self {
        Self(Stock::new(enable))
    }

    fn is_enabled(&self) -> bool {
        self.0 != Stock::new(false)
    }
}

impl TypeInfo for CheckChainMetadata {
    type Identity = Stock;

    fn type_info() -> scale_info::Type {
        Stock::type_info()
    }
}

impl TransactionExtension<RuntimeCall> for CheckChainMetadata {
    const IDENTIFIER: &'static str = <Stock as TransactionExtension<RuntimeCall>>::IDENTIFIER;
    type Implicit = Option<[u8; 32]>;
    type Val = ();
    type Pre = ();

    fn implicit(&self) -> Result<Self::Implicit, TransactionValidityError> {
        let hash = || current().ok_or(UnknownTransaction::CannotLookup.into());
        self.is_enabled().then(hash).transpose()
    }

    fn weight(&self, _: &RuntimeCall) -> Weight {
        match self.is_enabled() {
            true => <Runtime as frame_system::Config>::DbWeight::get().reads(2),
            false => Weight::zero(),
        }
    }

    impl_tx_ext_default!(RuntimeCall; validate prepare);
}
