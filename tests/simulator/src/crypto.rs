//! Real keys and signatures. Each is derived or verified once per run, not once per validator, and
//! only the runtime verifies a vote that was made here.

use crate::NodeId;
use fairlane_primitives::{testing, Header, LaneKey, LanePair, LaneSignature, TxHash};
use std::{cell::RefCell, collections::HashMap};

/// A longer body is all padding after its first [`HEAD`] bytes.
const LONG: usize = 64 << 10;
const HEAD: usize = 128;

thread_local! {
    static LONG_HASHES: RefCell<HashMap<(usize, Vec<u8>), TxHash>> = RefCell::default();
    static PAIRS: RefCell<HashMap<NodeId, LanePair>> = RefCell::default();
    static VOTES: RefCell<HashMap<(LaneKey, LaneSignature), (Header, bool)>> = RefCell::default();
}

pub fn pair(node: NodeId) -> LanePair {
    PAIRS.with_borrow_mut(|pairs| pairs.entry(node).or_insert_with(|| testing::pair(node)).clone())
}

pub fn key(node: NodeId) -> LaneKey {
    sp_core::Pair::public(&pair(node))
}

pub struct Remembered;

impl fairlane_protocol::Crypto for Remembered {
    fn sign(&self, header: &Header, pair: &LanePair) -> LaneSignature {
        vote(header, pair)
    }

    fn is_vote(&self, header: &Header, key: &LaneKey, signature: &LaneSignature) -> bool {
        is_vote(header, key, signature)
    }
}

pub fn vote(header: &Header, pair: &LanePair) -> LaneSignature {
    let signature = header.sign(pair);
    let made = (sp_core::Pair::public(pair), signature.clone());
    VOTES.with_borrow_mut(|votes| votes.insert(made, (header.clone(), true)));
    signature
}

pub fn is_vote(header: &Header, key: &LaneKey, signature: &LaneSignature) -> bool {
    VOTES.with_borrow_mut(|votes| {
        let verify = || header.is_signed_by(key, signature);
        let (known, is_vote) = votes
            .entry((key.clone(), signature.clone()))
            .or_insert_with(|| (header.clone(), verify()));
        if known == header {
            *is_vote
        } else {
            verify()
        }
    })
}

pub fn forget() {
    LONG_HASHES.take();
    VOTES.take();
}

pub fn hash(body: &[u8]) -> TxHash {
    let hash = || sp_io::hashing::blake2_256(body).into();
    if body.len() < LONG {
        return hash();
    }
    let key = (body.len(), body[..HEAD].to_vec());
    LONG_HASHES.with_borrow_mut(|hashes| *hashes.entry(key).or_insert_with(hash))
}
