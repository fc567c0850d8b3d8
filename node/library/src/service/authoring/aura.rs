//! Authors take the slots in turn.

use super::{Author, Authoring, GrandpaImport, Import, PROPOSAL_PORTION};
use crate::types::{Block, Client, Header, Runtime};
use codec::Codec;
use fairlane_primitives::{AuraOrBabe, FindSlot};
use futures::{future::BoxFuture, FutureExt};
use sc_consensus::DefaultImportQueue;
use sc_consensus_aura::{ImportQueueParams, SlotProportion, StartAuraParams};
use sc_keystore::LocalKeystore;
use sc_service::Error;
use sp_api::ProvideRuntimeApi;
use sp_consensus_aura::{inherents::InherentDataProvider, sr25519, AuraApi, SlotDuration};
use sp_core::{
    crypto::{key_types, ByteArray, KeyTypeId},
    Pair, H256,
};
use sp_runtime::{
    app_crypto::{AppPair, AppPublic},
    traits::Member,
};
use std::{fmt::Debug, hash::Hash, marker::PhantomData};

/// The SDK's Aura, with keys of the scheme `P`.
pub struct Aura<R: Runtime, P = sr25519::AuthorityPair> {
    import: GrandpaImport<R>,
    slot: SlotDuration,
    scheme: PhantomData<fn() -> P>,
}

/// The current slot and time, as inherent data.
fn clock(slot: SlotDuration) -> (InherentDataProvider, sp_timestamp::InherentDataProvider) {
    let time = sp_timestamp::InherentDataProvider::from_system_time();
    (InherentDataProvider::from_timestamp_and_slot_duration(*time, slot), time)
}

impl<R, P> Authoring<R> for Aura<R, P>
where
    R: Runtime<RuntimeApi: AuraApi<Block, <P as Pair>::Public>>,
    P: AppPair + Send + Sync + 'static,
    <P as Pair>::Public: AppPublic + Member + Codec + Debug + Hash,
    <P as Pair>::Signature: TryFrom<Vec<u8>> + Member + Codec + Hash,
{
    const KEY_TYPE: KeyTypeId = key_types::AURA;
    type Slots = AuraOrBabe;

    fn slot(client: &Client<R>) -> Result<SlotDuration, Error> {
        Ok(sc_consensus_aura::slot_duration::<<P as Pair>::Public, _, _>(client)?)
    }

    fn author_of(header: &Header, authors: u64) -> Option<u64> {
        AuraOrBabe::find_slot(&header.digest)?.checked_rem(authors)
    }

    fn import(parts: Import<R>) -> Result<(Self, DefaultImportQueue<Block>), Error> {
        let Import { client, slot, grandpa, justifications, tasks, registry, telemetry, .. } =
            parts;
        let queue = sc_consensus_aura::import_queue::<P, _, _, _, _, _>(ImportQueueParams {
            client,
            block_import: grandpa.clone(),
            justification_import: Some(justifications),
            create_inherent_data_providers: move |_, ()| async move { Ok(clock(slot)) },
            check_for_equivocation: Default::default(),
            compatibility_mode: Default::default(),
            spawner: &tasks.spawn_essential_handle(),
            registry,
            telemetry,
        })?;
        Ok((Self { import: grandpa, slot, scheme: PhantomData }, queue))
    }

    fn author(&self, parts: Author<R>) -> Result<BoxFuture<'static, ()>, sp_consensus::Error> {
        let slot = self.slot;
        let params = StartAuraParams {
            client: parts.client,
            slot_duration: slot,
            keystore: parts.keystore,
            select_chain: parts.parents,
            block_import: self.import.clone(),
            proposer_factory: parts.proposer,
            create_inherent_data_providers: move |_, ()| async move { Ok(clock(slot)) },
            sync_oracle: parts.sync.clone(),
            justification_sync_link: parts.sync,
            force_authoring: parts.force_authoring,
            backoff_authoring_blocks: None::<()>,
            block_proposal_slot_portion: SlotProportion::new(PROPOSAL_PORTION),
            max_block_proposal_slot_portion: None,
            compatibility_mode: Default::default(),
            telemetry: parts.telemetry,
        };
        sc_consensus_aura::start_aura::<P, _, _, _, _, _, _, _, _, _, _>(params)
            .map(FutureExt::boxed)
    }

    fn authors(client: &Client<R>, at: H256) -> Option<Vec<Vec<u8>>> {
        let keys: Vec<<P as Pair>::Public> = client.runtime_api().authorities(at).ok()?;
        Some(keys.iter().map(ByteArray::to_raw_vec).collect())
    }

    fn can_sign(&self, keystore: &LocalKeystore, key: &[u8]) -> bool {
        super::can_sign::<P>(keystore, key)
    }
}
