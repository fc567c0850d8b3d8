//! The standard RPC methods that the audit reads a chain with.

use codec::{Compact, Decode, DecodeAll};
use jsonrpsee::{
    core::{client::ClientT, ClientError},
    http_client::HttpClient,
};
use serde::{de::DeserializeOwned, Deserialize};
use serde_json::{json, Value};
use sp_core::{Bytes, H256};
use sp_runtime::{generic, traits::BlakeTwo256};
use std::{collections::HashMap, error::Error, time::Duration};

type Header = generic::Header<u32, BlakeTwo256>;

const MAX_ANSWER_BYTES: u32 = 64 << 20;
const TIMEOUT: Duration = Duration::from_secs(60);
/// The most keys in one request.
const PAGE: usize = 500;
/// The most keys of one map.
const MAX_KEYS: usize = 1 << 20;

/// A client that waits for each answer.
pub struct Rpc {
    url: String,
    client: HttpClient,
    runtime: tokio::runtime::Runtime,
}

#[derive(Deserialize)]
pub struct Block {
    pub header: Header,
    pub extrinsics: Vec<Bytes>,
}

/// Some of a block's storage.
pub struct Values(HashMap<Vec<u8>, Vec<u8>>);

impl Values {
    /// The encoded items of a list, which must all have one length.
    pub fn items(&self, key: &[u8]) -> Vec<Vec<u8>> {
        let mut bytes = self.0.get(key).map(Vec::as_slice).unwrap_or_default();
        let count = Compact::<u32>::decode(&mut bytes).map_or(0, |count| count.0 as usize);
        match bytes.len().checked_div(count) {
            None | Some(0) => Vec::new(),
            Some(length) => bytes.chunks(length).take(count).map(<[u8]>::to_vec).collect(),
        }
    }

    pub fn get<V: DecodeAll>(&self, key: &[u8]) -> Result<Option<V>, String> {
        let value = self.0.get(key).map(|bytes| V::decode_all(&mut &bytes[..])).transpose();
        value
            .map_err(|_| "the pallets' storage has a format that this release does not know".into())
    }
}

impl Rpc {
    /// A node serves HTTP on the port of its WebSocket.
    pub fn new(url: &str) -> Result<Self, String> {
        let http = url.strip_prefix("ws").map_or(url.into(), |rest| format!("http{rest}"));
        let builder =
            HttpClient::builder().max_response_size(MAX_ANSWER_BYTES).request_timeout(TIMEOUT);
        let client = builder.build(&http).map_err(|error| {
            format!("{url} is not an address such as ws://127.0.0.1:9944: {error}")
        })?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        Ok(Self { url: http, client, runtime: runtime.map_err(|error| error.to_string())? })
    }

    /// The finalized block's number.
    pub fn finalized(&self) -> Result<u32, String> {
        let hash: H256 = self.call("chain_getFinalizedHead", json!([]))?;
        Ok(self.call::<Header>("chain_getHeader", json!([hash]))?.number)
    }

    pub(crate) fn hash(&self, number: u32) -> Result<H256, String> {
        let hash: Option<H256> = self.call("chain_getBlockHash", json!([number]))?;
        hash.ok_or(format!("the node has no block {number}"))
    }

    pub(crate) fn block(&self, hash: H256) -> Result<Block, String> {
        #[derive(Deserialize)]
        struct Signed {
            block: Block,
        }
        let signed: Option<Signed> = self.call("chain_getBlock", json!([hash]))?;
        signed.map(|signed| signed.block).ok_or("its body is pruned on this node".into())
    }

    pub(crate) fn metadata(&self, at: H256) -> Result<Bytes, String> {
        self.call("state_getMetadata", json!([at]))
    }

    pub(crate) fn values(&self, keys: &[Vec<u8>], at: H256) -> Result<Values, String> {
        #[derive(Deserialize)]
        struct ChangeSet {
            changes: Vec<(Bytes, Option<Bytes>)>,
        }
        let mut values = HashMap::new();
        for page in keys.chunks(PAGE) {
            let page: Vec<_> = page.iter().cloned().map(Bytes).collect();
            let sets: Vec<ChangeSet> = self.call("state_queryStorageAt", json!([page, at]))?;
            let changes = sets.into_iter().flat_map(|set| set.changes);
            values.extend(changes.filter_map(|(key, value)| Some((key.0, value?.0))));
        }
        Ok(Values(values))
    }

    /// The keys of a map from hashes.
    pub(crate) fn hashes(&self, prefix: &[u8], at: H256) -> Result<Vec<H256>, String> {
        let (prefix, mut keys) = (Bytes(prefix.to_vec()), Vec::<Bytes>::new());
        while keys.len() < MAX_KEYS {
            let page: Vec<Bytes> =
                self.call("state_getKeysPaged", json!([prefix, PAGE, keys.last(), at]))?;
            let is_last = page.len() < PAGE;
            keys.extend(page);
            if is_last {
                return Ok(keys
                    .iter()
                    .filter_map(|key| key.last_chunk().map(H256::from))
                    .collect());
            }
        }
        Err("the node lists more keys than the chain can have".into())
    }

    /// Calls any method.
    pub fn call<T: DeserializeOwned>(&self, method: &str, params: Value) -> Result<T, String> {
        let params = params.as_array().cloned().unwrap_or_default();
        let is_pruned = |text: &str| text.contains("discarded") || text.contains("UnknownBlock");
        self.runtime.block_on(self.client.request(method, params)).map_err(|error| match error {
            ClientError::Call(error) if is_pruned(error.message()) => {
                "its state is pruned on this node. Choose later blocks, or a node with \
                 --state-pruning archive"
                    .into()
            }
            ClientError::Call(error) => format!("{method} fails: {:?}", error.message()),
            ClientError::ParseError(error) => format!("{method} has a malformed answer: {error}"),
            error => {
                let causes = std::iter::successors(Some(&error as &dyn Error), |it| (*it).source());
                format!("cannot ask {}: {}", self.url, causes.last().unwrap_or(&error))
            }
        })
    }
}
