//! What the node's parts have in common.

use fairlane_primitives::api::FairOrderingApi;
use sp_runtime::{generic, traits::BlakeTwo256, OpaqueExtrinsic};

/// A header with a 32-bit number and BLAKE2 hashes.
pub type Header = generic::Header<u32, BlakeTwo256>;
/// A block whose extrinsics only the runtime can read.
pub type Block = generic::Block<Header, OpaqueExtrinsic>;
/// The chain's database.
pub type Backend = sc_service::TFullBackend<Block>;
/// The chain, as the runtime `R` answers for it.
pub type Client<R> = sc_service::TFullClient<Block, R, Executor>;

pub(crate) type Executor = sc_executor::WasmExecutor<fairlane_service::HostFunctions>;
pub(crate) type StockPool<R> = sc_transaction_pool::TransactionPoolHandle<Block, Client<R>>;
pub(crate) type Pool<R> = fairlane_service::Pool<StockPool<R>>;

/// The `RuntimeApi` of a runtime that has all [`Apis`]. The code that runs is the chain's own Wasm.
pub trait Runtime:
    sp_api::ConstructRuntimeApi<Block, Client<Self>, RuntimeApi: Apis> + Send + Sync + Sized + 'static
{
}

impl<R> Runtime for R where
    R: sp_api::ConstructRuntimeApi<Block, Client<R>, RuntimeApi: Apis> + Send + Sync + 'static
{
}

/// The runtime APIs that the node calls by type.
pub trait Apis:
    sp_api::ApiExt<Block>
    + sp_api::Metadata<Block>
    + sp_block_builder::BlockBuilder<Block>
    + sp_consensus_grandpa::GrandpaApi<Block>
    + sp_offchain::OffchainWorkerApi<Block>
    + sp_session::SessionKeys<Block>
    + sp_transaction_pool::runtime_api::TaggedTransactionQueue<Block>
    + FairOrderingApi<Block>
{
}

impl<A> Apis for A where
    A: sp_api::ApiExt<Block>
        + sp_api::Metadata<Block>
        + sp_block_builder::BlockBuilder<Block>
        + sp_consensus_grandpa::GrandpaApi<Block>
        + sp_offchain::OffchainWorkerApi<Block>
        + sp_session::SessionKeys<Block>
        + sp_transaction_pool::runtime_api::TaggedTransactionQueue<Block>
        + FairOrderingApi<Block>
{
}
