//! What the node and the audit learn about a runtime that they were not built with.

use codec::{Decode, Encode};
use frame_metadata::{
    v14::{PalletMetadata, RuntimeMetadataV14, StorageEntryType},
    RuntimeMetadata, RuntimeMetadataPrefixed,
};
use scale_info::{form::PortableForm, Type, TypeDef};
use sp_io::hashing::twox_128;

/// A runtime's description of itself.
pub struct Metadata(RuntimeMetadataV14);

#[derive(Clone)]
pub struct Pallet(PalletMetadata<PortableForm>);

impl Metadata {
    /// Decodes version 14.
    pub fn parse(mut bytes: &[u8]) -> Result<Self, String> {
        match RuntimeMetadataPrefixed::decode(&mut bytes) {
            Ok(RuntimeMetadataPrefixed(_, RuntimeMetadata::V14(metadata))) => Ok(Self(metadata)),
            _ => Err("the runtime's metadata is not of version 14".into()),
        }
    }

    /// Whether its authors sign with Ed25519.
    pub fn has_ed25519_aura(&self) -> bool {
        let mut paths = self.0.types.types.iter().map(|entry| &entry.ty.path.segments);
        paths.any(|path| path.iter().take(2).eq(["sp_consensus_aura", "ed25519"]))
    }

    /// The length of its encoded accounts, if they are arrays of bytes.
    pub fn account_bytes(&self) -> Option<usize> {
        let system = self.pallet("frame_system")?.0.storage?;
        let accounts = system.entries.into_iter().find(|entry| entry.name == "Account")?;
        let StorageEntryType::Map { key, .. } = accounts.ty else { return None };
        let inner = |kind: &&Type<PortableForm>| match &kind.type_def {
            TypeDef::Composite(wrapper) => self.0.types.resolve(wrapper.fields.first()?.ty.id),
            _ => None,
        };
        match &std::iter::successors(self.0.types.resolve(key.id), inner).take(8).last()?.type_def {
            TypeDef::Array(bytes) => Some(bytes.len as usize),
            _ => None,
        }
    }

    /// The pallet whose calls come from the crate `name`, whatever the runtime calls it.
    pub(crate) fn pallet(&self, name: &str) -> Option<Pallet> {
        let is_named = |pallet: &&PalletMetadata<PortableForm>| {
            let calls = pallet.calls.as_ref().and_then(|calls| self.0.types.resolve(calls.ty.id));
            calls.and_then(|calls| calls.path.segments.first()).is_some_and(|first| first == name)
        };
        self.0.pallets.iter().find(is_named).cloned().map(Pallet)
    }
}

impl Pallet {
    pub fn index(&self) -> u8 {
        self.0.index
    }

    /// The key of a storage value, or the prefix of a map.
    pub fn key(&self, item: &str) -> Vec<u8> {
        let prefix = self.0.storage.as_ref().map_or(&self.0.name, |storage| &storage.prefix);
        (twox_128(prefix.as_bytes()), twox_128(item.as_bytes())).encode()
    }

    pub fn has_storage(&self, item: &str) -> bool {
        self.0.storage.iter().flat_map(|storage| &storage.entries).any(|entry| entry.name == item)
    }

    pub fn constant(&self, name: &str) -> Option<u32> {
        let constant = self.0.constants.iter().find(|constant| constant.name == name)?;
        u32::decode(&mut &constant.value[..]).ok()
    }
}
