//! What the service needs of a chain and its client.

use super::first_api::FirstVerdict;
use codec::{Decode, Encode};
use fairlane_primitives::{
    api::{
        FairOrderingApi, FairRescueApi, FairStatusApi, Note, Rescue, Sender, Settings, Status,
        Verdict,
    },
    TxHash,
};
use fairlane_protocol::Body;
use sc_client_api::{BlockBackend, BlockchainEvents};
use sp_api::{ApiError, ApiExt, CallApiAt, CallApiAtParams, CallContext, ProvideRuntimeApi};
use sp_block_builder::BlockBuilder;
use sp_blockchain::{HeaderBackend, HeaderMetadata};
use sp_core::H256;
use sp_runtime::{
    traits::{Block, Hash, HashingFor},
    transaction_validity::TransactionSource,
};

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

/// An account's nonce, in the runtime's own type.
#[derive(Clone, Copy, Debug)]
pub enum Nonce {
    /// Of 32 bits.
    Short(u32),
    /// Of 64 bits.
    Long(u64),
}

impl From<Nonce> for u64 {
    fn from(nonce: Nonce) -> Self {
        match nonce {
            Nonce::Short(nonce) => nonce.into(),
            Nonce::Long(nonce) => nonce,
        }
    }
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
    match api.api_version::<dyn FairOrderingApi<B>>(at)? {
        None => Ok(None),
        Some(1..=2) => api.settings(at),
        // It must not be taken for a stock runtime, whose transactions are gossiped.
        Some(version) => Err(ApiError::Application(
            format!("the runtime has version {version} of FairOrderingApi: upgrade the node")
                .into(),
        )),
    }
}

/// What the runtime says of `bodies` in the block `at`.
pub(crate) fn check<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
    source: TransactionSource,
    bodies: &[&Body],
) -> Result<Vec<Verdict>, ApiError> {
    let (function, arguments) = ("FairOrderingApi_check", (source, bodies, at));
    if client.runtime_api().api_version::<dyn FairOrderingApi<B>>(at)? != Some(1) {
        return call(client, at, function, arguments);
    }
    let verdicts: Vec<FirstVerdict> = call(client, at, function, arguments)?;
    Ok(verdicts.into_iter().map(Into::into).collect())
}

/// Who each of `bodies` claims to be from. It fails if the runtime has no `FairSendersApi`.
pub(crate) fn senders<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
    bodies: &[&Body],
) -> Result<Vec<Sender>, ApiError> {
    call(client, at, "FairSendersApi_senders", bodies)
}

/// The lanes and the rule after block `at`, if its runtime can say.
pub fn status<B: FairBlock>(client: &impl Client<B>, at: H256) -> Result<Option<Status>, ApiError> {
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

/// Which of `bodies` may go past the queue after block `at`.
pub(crate) fn rescues<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
    bodies: Vec<&[u8]>,
) -> Result<Vec<Option<Rescue>>, ApiError> {
    match client.runtime_api().api_version::<dyn FairRescueApi<B>>(at)? {
        Some(_) => call(client, at, "FairRescueApi_rescues", (bodies, at)),
        None => Ok(Vec::new()),
    }
}

/// The nonce of the encoded `account`, for a chain whose nonces have 32 or 64 bits.
pub fn account_nonce<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
    account: &[u8],
) -> Result<Nonce, ApiError> {
    let answer = call_encoded(client, at, "AccountNonceApi_account_nonce", account.to_vec())?;
    let short = answer[..].try_into().map(|bytes| Nonce::Short(u32::from_le_bytes(bytes)));
    let long = |_| answer[..].try_into().map(|bytes| Nonce::Long(u64::from_le_bytes(bytes)));
    short.or_else(long).map_err(|error| ApiError::Application(Box::new(error)))
}

pub(crate) fn has_rescues<B: FairBlock>(client: &impl Client<B>, at: H256) -> bool {
    client.runtime_api().has_api::<dyn FairRescueApi<B>>(at).unwrap_or(false)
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
    let answer = call_encoded(client, at, function, arguments.encode())?;
    R::decode(&mut &answer[..]).map_err(|error| ApiError::Application(Box::new(error)))
}

fn call_encoded<B: FairBlock>(
    client: &impl Client<B>,
    at: H256,
    function: &'static str,
    arguments: Vec<u8>,
) -> Result<Vec<u8>, ApiError> {
    client.call_api_at(CallApiAtParams {
        at,
        function,
        arguments,
        overlayed_changes: &Default::default(),
        call_context: CallContext::Offchain,
        recorder: &None,
        extensions: &Default::default(),
    })
}
