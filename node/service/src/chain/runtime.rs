//! What the service needs of a chain and its client.

use codec::{Decode, Encode};
use fairlane_primitives::{
    api::{FairOrderingApi, FairRescueApi, FairStatusApi, Note, Rescue, Settings, Status},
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

/// What each transaction that may go past the queue contains one of. Empty if none may.
pub(crate) fn marks<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
) -> Result<Vec<Vec<u8>>, ApiError> {
    match client.runtime_api().has_api::<dyn FairRescueApi<B>>(at)? {
        true => call(client, at, "FairRescueApi_marks", ()),
        false => Ok(Vec::new()),
    }
}

/// Which of `bodies` may go past the queue after block `at`.
pub(crate) fn rescues<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
    bodies: Vec<&[u8]>,
) -> Result<Vec<Option<Rescue>>, ApiError> {
    call(client, at, "FairRescueApi_rescues", (bodies, at))
}

/// For a chain with 32-byte accounts and 32-bit nonces.
pub(crate) fn account_nonce<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
    account: [u8; 32],
) -> Result<u32, ApiError> {
    call(client, at, "AccountNonceApi_account_nonce", account)
}

fn ask<B: FairBlock, R: Decode>(
    client: &impl Client<B>,
    at: H256,
    function: &'static str,
) -> Result<Option<R>, ApiError> {
    has_status(client, at)?.then(|| call(client, at, function, ())).transpose()
}

/// By name, so that a node's own runtime type need not have the API.
fn call<B: FairBlock, R: Decode>(
    client: &impl Client<B>,
    at: H256,
    function: &'static str,
    arguments: impl Encode,
) -> Result<R, ApiError> {
    let answer = client.call_api_at(CallApiAtParams {
        at,
        function,
        arguments: arguments.encode(),
        overlayed_changes: &Default::default(),
        call_context: CallContext::Offchain,
        recorder: &None,
        extensions: &Default::default(),
    })?;
    R::decode(&mut &answer[..]).map_err(|error| ApiError::Application(Box::new(error)))
}
