//! The `grandpa_*` methods, from which exchanges and bridges get proofs of finality.

use crate::types::{Backend, Client, Runtime};
use crate::types::{Block, Header};
use codec::Encode;
use jsonrpsee::{types::ErrorObjectOwned, RpcModule};
use sc_client_api::BlockBackend;
use sc_consensus_grandpa::{
    best_justification, FinalityProof, FinalityProofError as ProofError, FinalityProofProvider,
    LinkHalf, SharedVoterState,
};
use sc_consensus_grandpa_rpc::{Grandpa, GrandpaApiServer};
use sc_rpc::SubscriptionTaskExecutor as Spawner;
use sc_service::Error;
use sp_blockchain::HeaderBackend;
use sp_consensus_grandpa::GRANDPA_ENGINE_ID;
use sp_core::Bytes;
use sp_runtime::generic::BlockId;
use std::sync::Arc;

const PROVE: &str = "grandpa_proveFinality";
/// The SDK's code for a proof that cannot be made.
const NO_PROOF: i32 = 4;
/// The most headers in a proof. A node that has synced in full stores a justification more often.
const HEADERS: u32 = 4096;

/// Makes the methods for each port.
pub fn rpc<R: Runtime, Select>(
    link: &LinkHalf<Block, Client<R>, Select>,
    (client, backend): (Arc<Client<R>>, Arc<Backend>),
    rounds: SharedVoterState,
) -> impl Fn(Spawner) -> Result<RpcModule<()>, Error> + 'static {
    let (voters, justifications) =
        (link.shared_authority_set().clone(), link.justification_stream());
    let unused = FinalityProofProvider::new_for_service(backend, None);
    move |spawner| {
        let stock = Grandpa::new(
            spawner,
            voters.clone(),
            rounds.clone(),
            justifications.clone(),
            unused.clone(),
        );
        let (mut module, client) = (stock.into_rpc().remove_context(), client.clone());
        module.remove_method(PROVE);
        let added = module.register_blocking_method(PROVE, move |params, _, _| {
            let failed = |error| {
                ErrorObjectOwned::owned(
                    NO_PROOF,
                    format!("GRANDPA prove finality rpc failed: {error}"),
                    None::<()>,
                )
            };
            let proof = prove(&client, params.one()?).map_err(failed)?;
            Ok::<_, ErrorObjectOwned>(proof.map(|proof| Bytes(proof.encode())))
        });
        added.map_err(|error| Error::Application(Box::new(error)))?;
        Ok(module)
    }
}

/// By the first justification from the block `number` on, which is one of that block's voters. The
/// SDK takes their last, and would read 100,000 headers for any block that is older than a day.
fn prove<R: Runtime>(
    client: &Client<R>,
    number: u32,
) -> Result<Option<FinalityProof<Header>>, ProofError> {
    let latest = best_justification::<_, Block>(client)?.filter(|it| it.target().0 >= number);
    let latest = latest.ok_or(ProofError::BlockNotYetFinalized)?;
    let mut unknown_headers = Vec::new();
    for at in number..=number.saturating_add(HEADERS) {
        let block = client.expect_block_hash_from_id(&BlockId::Number(at))?;
        if at > number {
            unknown_headers.push(client.expect_header(block)?);
        }
        let justification = match at == latest.target().0 {
            true => Some(latest.encode()),
            false => client
                .justifications(block)?
                .and_then(|all| all.into_justification(GRANDPA_ENGINE_ID)),
        };
        if let Some(justification) = justification {
            return Ok(Some(FinalityProof { block, justification, unknown_headers }));
        }
    }
    Ok(None)
}
