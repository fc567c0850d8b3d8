//! What the service needs of a chain and its client.

use codec::Decode;
use fairlane_primitives::{
    api::{FairOrderingApi, FairStatusApi, Note, Settings, Status},
    TxHash,
};
use sc_client_api::{BlockBackend, BlockchainEvents};
use sp_api::{ApiError, ApiExt, CallApiAt, CallApiAtParams, CallContext, ProvideRuntimeApi};
use sp_block_builder::BlockBuilder;
use sp_blockchain::{HeaderBackend, HeaderMetadata};
use sp_core::H256;
use sp_runtime::traits::{Block, Hash, HashingFor};

/// A block with 256-bit hashes.
pub trait FairBlock: Block<Hash = H256> {}

impl<B: Block<Hash = H256>> FairBlock for B {}

/// A full client whose runtime may have `FairOrderingApi`.
pub trait Client<B: FairBlock>:
    ProvideRuntimeApi<B, Api: FairOrderingApi<B> + BlockBuilder<B>>
    + CallApiAt<B>
    + HeaderBackend<B>
    + HeaderMetadata<B, Error = sp_blockchain::Error>
    + BlockBackend<B>
    + BlockchainEvents<B>
    + Send
    + Sync
    + 'static
{
}

impl<B: FairBlock, C> Client<B> for C where
    C: ProvideRuntimeApi<B, Api: FairOrderingApi<B> + BlockBuilder<B>>
        + CallApiAt<B>
        + HeaderBackend<B>
        + HeaderMetadata<B, Error = sp_blockchain::Error>
        + BlockBackend<B>
        + BlockchainEvents<B>
        + Send
        + Sync
        + 'static
{
}

pub(crate) fn hash<B: FairBlock>(body: &[u8]) -> TxHash {
    <HashingFor<B> as Hash>::hash(body)
}

/// The terms after block `at`, or `None` if its runtime has fair ordering off or absent.
pub(crate) fn settings<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
) -> Result<Option<Settings>, ApiError> {
    let api = client.runtime_api();
    match api.has_api::<dyn FairOrderingApi<B>>(at)? {
        true => api.settings(at),
        false => Ok(None),
    }
}

/// The lanes and the rule after block `at`, if its runtime can say.
pub(crate) fn status<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
) -> Result<Option<Status>, ApiError> {
    ask(client, at, "FairStatusApi_status")
}

/// What ordering did in block `at`, if its runtime can say.
pub(crate) fn notes<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
) -> Result<Option<Vec<Note>>, ApiError> {
    ask(client, at, "FairStatusApi_notes")
}

pub(crate) fn has_status<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
) -> Result<bool, ApiError> {
    client.runtime_api().has_api::<dyn FairStatusApi<B>>(at)
}

/// By name, so that a node's own runtime type need not have this API.
fn ask<B: FairBlock, R: Decode>(
    client: &impl Client<B>,
    at: H256,
    function: &'static str,
) -> Result<Option<R>, ApiError> {
    if !has_status(client, at)? {
        return Ok(None);
    }
    let answer = client.call_api_at(CallApiAtParams {
        at,
        function,
        arguments: Vec::new(),
        overlayed_changes: &Default::default(),
        call_context: CallContext::Offchain,
        recorder: &None,
        extensions: &Default::default(),
    })?;
    R::decode(&mut &answer[..]).map(Some).map_err(|error| ApiError::Application(Box::new(error)))
}
