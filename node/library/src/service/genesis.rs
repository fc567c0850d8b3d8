//! Builds a chain spec's genesis only for a database that lacks it, and with the node's executor.
//!
//! The SDK builds it at each start, with an executor of its own that compiles the runtime again.

use crate::types::Block;
use crate::types::{Backend, Executor};
use codec::{Decode, Encode};
use sc_service::{BuildGenesisBlock, ChainSpec, Configuration, GenesisBlockBuilder};
use serde::Deserialize;
use serde_json::Value;
use sp_core::{
    storage::{well_known_keys::CODE, Storage},
    traits::{CallContext, CodeExecutor, RuntimeCode, WrappedRuntimeCode},
    Bytes,
};
use sp_state_machine::BasicExternalities;
use std::sync::Arc;

pub struct OnDemand<'a> {
    pub config: &'a Configuration,
    pub backend: Arc<Backend>,
    pub executor: Executor,
}

impl BuildGenesisBlock<Block> for OnDemand<'_> {
    type BlockImportOperation = <Backend as sc_client_api::Backend<Block>>::BlockImportOperation;

    fn build_genesis_block(self) -> sp_blockchain::Result<(Block, Self::BlockImportOperation)> {
        let Self { config, backend, executor } = self;
        let state = state(&*config.chain_spec, &executor).map_err(sp_blockchain::Error::Storage)?;
        GenesisBlockBuilder::new_with_storage(state, !config.no_genesis(), backend, executor)?
            .build_genesis_block()
    }
}

#[derive(Deserialize)]
struct Spec {
    genesis: Genesis,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Genesis {
    runtime_genesis: Option<Recipe>,
}

#[derive(Deserialize)]
struct Recipe {
    code: Bytes,
    patch: Option<Value>,
    config: Option<Value>,
}

/// The same state as `spec.build_storage()`.
pub fn state(spec: &dyn ChainSpec, executor: &Executor) -> Result<Storage, String> {
    let parsed: Spec = serde_json::from_str(&spec.as_json(false)?).map_err(|e| e.to_string())?;
    let Some(Recipe { code, patch, config }) = parsed.genesis.runtime_genesis else {
        return spec.as_storage_builder().build_storage();
    };
    let runtime = RuntimeCode {
        code_fetcher: &WrappedRuntimeCode(code[..].into()),
        hash: sp_io::hashing::blake2_256(&code).to_vec(),
        heap_pages: None,
    };
    let call = |state: &mut BasicExternalities, method: &str, input: Vec<u8>| {
        let (output, _) = executor.call(state, &runtime, method, &input, CallContext::Offchain);
        output.map_err(|error| format!("{method} failed: {error}"))
    };
    let config = match config {
        Some(config) => config,
        None => {
            let (mut scratch, unnamed) = (BasicExternalities::new_empty(), None::<String>.encode());
            let json: Option<Vec<u8>> =
                decode(&call(&mut scratch, "GenesisBuilder_get_preset", unnamed)?)?;
            let mut config = serde_json::from_slice(&json.unwrap_or_default())
                .map_err(|error| format!("the runtime has no default genesis: {error}"))?;
            sc_chain_spec::json_merge(&mut config, patch.unwrap_or_default());
            config
        }
    };
    let mut state = BasicExternalities::new_empty();
    let outcome = call(&mut state, "GenesisBuilder_build_state", config.to_string().encode())?;
    decode::<Result<(), String>>(&outcome)??;
    let mut state = state.into_storages();
    state.top.insert(CODE.to_vec(), code.0);
    Ok(state)
}

fn decode<T: Decode>(mut output: &[u8]) -> Result<T, String> {
    T::decode(&mut output).map_err(|error| format!("the runtime's answer is malformed: {error}"))
}
