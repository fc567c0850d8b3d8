//! Who makes which block. The node around it is the same for [`Aura`] and [`Babe`].

mod aura;
mod babe;

pub use aura::Aura;
pub use babe::Babe;

use super::finality::NextBlock;
use crate::types::{Backend, Block, Client, Header, Runtime, StockPool};
use fairlane_primitives::FindSlot;
use futures::future::BoxFuture;
use sc_consensus::{BoxJustificationImport, DefaultImportQueue, LongestChain};
use sc_keystore::LocalKeystore;
use sc_network_sync::SyncingService;
use sc_service::{Error, TaskManager};
use sc_telemetry::TelemetryHandle;
use sc_transaction_pool_api::OffchainTransactionPoolFactory;
use sp_consensus_aura::SlotDuration;
use sp_core::{
    crypto::{ByteArray, KeyTypeId},
    H256,
};
use sp_keystore::KeystorePtr;
use sp_runtime::app_crypto::{AppCrypto, AppPair};
use std::sync::Arc;

/// The part of a slot that a block may take to build. After missed slots the SDK would stretch it,
/// and let one slow transaction through.
const PROPOSAL_PORTION: f32 = 2.0 / 3.0;

type GrandpaImport<R> =
    sc_consensus_grandpa::GrandpaBlockImport<Backend, Block, Client<R>, NextBlock<R>>;
type StockProposer<R> = sc_basic_authorship::ProposerFactory<StockPool<R>, Client<R>>;

/// A kind of block production in slots.
pub trait Authoring<R: Runtime>: Send + Sync + Sized + 'static {
    /// The type of the authors' keys.
    const KEY_TYPE: KeyTypeId;

    /// Reads a block's slot.
    type Slots: FindSlot;

    /// The length of a slot.
    fn slot(client: &Client<R>) -> Result<SlotDuration, Error>;

    /// The index of a block's author, among so many `authors`.
    fn author_of(header: &Header, authors: u64) -> Option<u64>;

    /// Prepares the way into the chain for blocks.
    fn import(parts: Import<R>) -> Result<(Self, DefaultImportQueue<Block>), Error>;

    /// The task that makes this validator's blocks.
    fn author(&self, parts: Author<R>) -> Result<BoxFuture<'static, ()>, sp_consensus::Error>;

    /// The authors' keys after the block `at`.
    fn authors(client: &Client<R>, at: H256) -> Option<Vec<Vec<u8>>>;

    /// Whether `keystore` can sign with the author's `key`.
    fn can_sign(&self, keystore: &LocalKeystore, key: &[u8]) -> bool;

    /// Its part of the command `revert`.
    fn revert(_: Arc<Client<R>>, _: Arc<Backend>, _blocks: u32) -> sp_blockchain::Result<()> {
        Ok(())
    }
}

/// What [`Authoring::import`] builds on.
#[non_exhaustive]
pub struct Import<'a, R: Runtime> {
    /// The chain.
    pub client: Arc<Client<R>>,
    /// Its database.
    pub backend: Arc<Backend>,
    /// From [`Authoring::slot`].
    pub slot: SlotDuration,
    /// The last step of an import.
    pub grandpa: GrandpaImport<R>,
    /// Where proofs of finality go.
    pub justifications: BoxJustificationImport<Block>,
    /// Where reports of equivocations go.
    pub reports: OffchainTransactionPoolFactory<Block>,
    /// The node's tasks.
    pub tasks: &'a TaskManager,
    /// Its metrics.
    pub registry: Option<&'a substrate_prometheus_endpoint::Registry>,
    /// Its telemetry.
    pub telemetry: Option<TelemetryHandle>,
}

/// What [`Authoring::author`] builds on.
#[non_exhaustive]
pub struct Author<R: Runtime> {
    /// The chain.
    pub client: Arc<Client<R>>,
    /// The validator's keys.
    pub keystore: KeystorePtr,
    /// Chooses a block's parent.
    pub parents: fairlane_service::Parents<LongestChain<Backend, Block>>,
    /// Fills the block.
    pub proposer: fairlane_service::ProposerFactory<Client<R>, StockProposer<R>>,
    /// Says whether the node is catching up.
    pub sync: Arc<SyncingService<Block>>,
    /// Whether it authors without peers.
    pub force_authoring: bool,
    /// Its telemetry.
    pub telemetry: Option<TelemetryHandle>,
}

/// A keystore lists a key by its file's name. Only deriving it shows that the file and the password
/// are right.
pub(super) fn can_sign<P: AppPair>(keystore: &LocalKeystore, key: &[u8]) -> bool {
    <P as AppCrypto>::Public::from_slice(key)
        .is_ok_and(|key| matches!(keystore.key_pair::<P>(&key), Ok(Some(_))))
}

#[cfg(test)]
mod tests {
    use fairlane_primitives::{AuraOrBabe, FindSlot};
    use sp_consensus_aura::digests::CompatibleDigestItem;
    use sp_consensus_babe::digests::{self as babe, PreDigest};
    use sp_core::{crypto::VrfSecret, sr25519};
    use sp_runtime::{Digest, DigestItem};

    #[test]
    fn the_slot_is_found_in_each_kind_of_digest_that_the_sdk_writes() {
        let (slot, authority_index) = (0x0102_0304_0506.into(), 3);
        let data = sp_consensus_babe::make_vrf_sign_data(&[0; 32], slot, 0);
        let vrf_signature = sp_keyring::Sr25519Keyring::Alice.pair().vrf_sign(&data);
        let claims = [
            PreDigest::SecondaryPlain(babe::SecondaryPlainPreDigest { authority_index, slot }),
            PreDigest::SecondaryVRF(babe::SecondaryVRFPreDigest {
                authority_index,
                slot,
                vrf_signature: vrf_signature.clone(),
            }),
            PreDigest::Primary(babe::PrimaryPreDigest { authority_index, slot, vrf_signature }),
        ];
        let aura = <DigestItem as CompatibleDigestItem<sr25519::Signature>>::aura_pre_digest(slot);
        let other = DigestItem::PreRuntime(*b"else", vec![1; 16]);
        for item in
            claims.map(babe::CompatibleDigestItem::babe_pre_digest).into_iter().chain([aura])
        {
            assert_eq!(
                AuraOrBabe::find_slot(&Digest { logs: vec![other.clone(), item] }),
                Some(*slot)
            );
        }
        assert_eq!(AuraOrBabe::find_slot(&Digest { logs: vec![other] }), None);
    }
}
