//! What makes a run cheap, and changes no message's size or time. Nobody forges anything here.

use crate::{Setup, TRANSACTION_BYTES};
use codec::Encode;
use fairlane_primitives::{
    api::Settings, testing, Header, LaneIndex, LaneKey, LanePair, LaneSignature, TxHash,
    ValidatorSet,
};
use fairlane_protocol::{
    limits::microblock_stamps, Body, Chunk, Code, Config, Crypto, Payload, Run,
};
use sp_core::{ed25519, Pair, H256};
use std::{
    cell::RefCell,
    collections::{BTreeMap, HashMap},
};

/// The bytes that give a body's length.
const PREFIX: usize = 2;

thread_local! {
    /// By root, and whether some validator has rebuilt it.
    static SEALED: RefCell<HashMap<H256, (Payload, bool)>> = RefCell::default();
}

/// Starts a run, with each validator's configuration.
pub fn configs(setup: &Setup) -> impl Iterator<Item = Config> + '_ {
    SEALED.take();
    let pairs: Vec<_> = (0..setup.validators).map(testing::pair).collect();
    let stamps = setup.lane_stamps.min(microblock_stamps(setup.validators));
    let settings = Settings {
        validators: ValidatorSet { id: 0, keys: pairs.iter().map(Pair::public).collect() },
        capacity: u32::MAX,
        lane_stamps_per_block: stamps / setup.group as u32,
        lane_microblocks_per_block: 1,
        max_transaction_bytes: u32::MAX,
        horizon: 512,
    };
    pairs.into_iter().map(move |pair| {
        let hash = |body: &[u8]| TxHash::from_slice(&body[..32]);
        let mut config = Config::new(H256::zero(), settings.clone(), Some(pair), hash);
        // It measures the links alone: there is no chain whose pace or pool could refuse a client.
        (config.pool_limit, config.pool_bytes) = (usize::MAX, usize::MAX);
        config.past.has_signed = true;
        config.upload_megabits = setup.megabits;
        config
    })
}

/// One body for a group of transactions. It starts with its hash.
pub fn body(id: usize, group: usize) -> Body {
    let mut body = hash_of(id).encode();
    body.resize(group * (PREFIX + TRANSACTION_BYTES) - PREFIX, 0);
    body.into()
}

pub fn hash_of(id: usize) -> TxHash {
    TxHash::from_low_u64_le(id as u64)
}

pub fn id_of(hash_or_body: &[u8]) -> usize {
    TxHash::from_slice(&hash_or_body[..32]).to_low_u64_le() as usize
}

/// How much longer `payload` would be without groups: a hash for each transaction, and a byte
/// for each count.
pub fn bytes_saved(payload: &Payload, group: usize) -> usize {
    let saved = |run: &Run| match run {
        Run::Hash(_) => (group - 1) * run.encoded_size(),
        Run::Bodies { .. } => usize::from(group > 1),
    };
    let listed = payload.listing.as_ref().map_or(0, |listing| listing.hashes.len());
    payload.runs.iter().map(saved).sum::<usize>()
        + payload.spans.len() * usize::from(group > 1)
        + hashes_saved(listed, group)
}

/// The same for a list of so many groups' hashes or names.
pub fn hashes_saved(groups: usize, group: usize) -> usize {
    groups * (group - 1) * size_of::<TxHash>()
}

/// Keeps a microblock's content for those who get enough of its chunks.
pub fn sealed(root: H256, payload: Payload) {
    SEALED.with_borrow_mut(|sealed| sealed.insert(root, (payload, false)));
}

/// Whether some validator has rebuilt that microblock.
pub fn is_rebuilt(root: &H256) -> bool {
    SEALED.with_borrow(|sealed| sealed[root].1)
}

pub struct Trusting;

impl Crypto for Trusting {
    fn sign(&self, _: &Header, _: &LanePair) -> LaneSignature {
        ed25519::Signature::from_raw([0; 64]).into()
    }

    fn is_vote(&self, _: &Header, _: &LaneKey, _: &LaneSignature) -> bool {
        true
    }

    fn is_chunk(&self, _: &Code, _: H256, _: LaneIndex, _: &Chunk) -> bool {
        true
    }

    /// Any chunk can stand for a validator's own, which is as long.
    fn rebuild(
        &self,
        _: &Code,
        root: H256,
        chunks: &BTreeMap<LaneIndex, Chunk>,
        _: LaneIndex,
    ) -> Option<(Payload, Chunk)> {
        SEALED.with_borrow_mut(|sealed| {
            let (payload, is_rebuilt) = sealed.get_mut(&root)?;
            *is_rebuilt = true;
            Some((payload.clone(), chunks.values().next()?.clone()))
        })
    }
}
