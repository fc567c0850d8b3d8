//! What the service needs of a chain and its client.

use fairlane_primitives::{
    api::{FairOrderingApi, Settings},
    TxHash,
};
use sc_client_api::{BlockBackend, BlockchainEvents};
use sp_api::{ApiError, ApiExt, CallApiAt, ProvideRuntimeApi};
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
