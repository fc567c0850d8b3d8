//! Authors win slots by lot.

use super::{Author, Authoring, GrandpaImport, Import, PROPOSAL_PORTION};
use crate::types::{Backend, Block, Client, Header, Runtime};
use fairlane_primitives::AuraOrBabe;
use futures::{future::BoxFuture, FutureExt};
use sc_consensus::{DefaultImportQueue, LongestChain};
use sc_consensus_babe::{
    BabeBlockImport, BabeLink, BabeParams, BabeWorkerHandle, ImportQueueParams, SlotProportion,
};
use sc_keystore::LocalKeystore;
use sc_service::Error;
use sp_api::ProvideRuntimeApi;
use sp_consensus_aura::SlotDuration;
use sp_consensus_babe::{
    inherents::{BabeCreateInherentDataProviders, InherentDataProvider},
    AuthorityPair, BabeApi,
};
use sp_core::{
    crypto::{key_types, ByteArray, KeyTypeId},
    H256,
};
use std::sync::Arc;

type Clock = BabeCreateInherentDataProviders<Block>;

/// The SDK's BABE.
pub struct Babe<R: Runtime> {
    import:
        BabeBlockImport<Block, Client<R>, GrandpaImport<R>, Clock, LongestChain<Backend, Block>>,
    link: BabeLink<Block>,
    clock: Clock,
    /// The import queue has an essential task that ends with it.
    _handle: BabeWorkerHandle<Block>,
}

impl<R: Runtime<RuntimeApi: BabeApi<Block>>> Authoring<R> for Babe<R> {
    const KEY_TYPE: KeyTypeId = key_types::BABE;
    type Slots = AuraOrBabe;

    fn slot(client: &Client<R>) -> Result<SlotDuration, Error> {
        Ok(sc_consensus_babe::configuration(client)?.slot_duration())
    }

    fn author_of(header: &Header, _: u64) -> Option<u64> {
        Some(sc_consensus_babe::find_pre_digest::<Block>(header).ok()?.authority_index().into())
    }

    fn import(parts: Import<R>) -> Result<(Self, DefaultImportQueue<Block>), Error> {
        let (client, slot) = (parts.client, parts.slot);
        let clock: Clock = Arc::new(move |_, ()| async move {
            let time = sp_timestamp::InherentDataProvider::from_system_time();
            Ok((InherentDataProvider::from_timestamp_and_slot_duration(*time, slot), time))
        });
        let (import, link) = sc_consensus_babe::block_import(
            sc_consensus_babe::configuration(&*client)?,
            parts.grandpa,
            client.clone(),
            clock.clone(),
            LongestChain::new(parts.backend),
            parts.reports,
        )?;
        let (queue, _handle) = sc_consensus_babe::import_queue(ImportQueueParams {
            link: link.clone(),
            block_import: import.clone(),
            justification_import: Some(parts.justifications),
            client,
            slot_duration: slot,
            spawner: &parts.tasks.spawn_essential_handle(),
            registry: parts.registry,
            telemetry: parts.telemetry,
        })?;
        Ok((Self { import, link, clock, _handle }, queue))
    }

    fn author(&self, parts: Author<R>) -> Result<BoxFuture<'static, ()>, sp_consensus::Error> {
        let params = BabeParams {
            client: parts.client,
            keystore: parts.keystore,
            select_chain: parts.parents,
            env: parts.proposer,
            block_import: self.import.clone(),
            babe_link: self.link.clone(),
            create_inherent_data_providers: self.clock.clone(),
            sync_oracle: parts.sync.clone(),
            justification_sync_link: parts.sync,
            force_authoring: parts.force_authoring,
            backoff_authoring_blocks: None::<()>,
            block_proposal_slot_portion: SlotProportion::new(PROPOSAL_PORTION),
            max_block_proposal_slot_portion: None,
            telemetry: parts.telemetry,
        };
        sc_consensus_babe::start_babe(params).map(FutureExt::boxed)
    }

    fn authors(client: &Client<R>, at: H256) -> Option<Vec<Vec<u8>>> {
        let epoch = client.runtime_api().current_epoch(at).ok()?;
        Some(epoch.authorities.iter().map(|(key, _)| key.to_raw_vec()).collect())
    }

    fn can_sign(&self, keystore: &LocalKeystore, key: &[u8]) -> bool {
        super::can_sign::<AuthorityPair>(keystore, key)
    }

    fn revert(
        client: Arc<Client<R>>,
        backend: Arc<Backend>,
        blocks: u32,
    ) -> sp_blockchain::Result<()> {
        sc_consensus_babe::revert(client, backend, blocks)
    }
}
