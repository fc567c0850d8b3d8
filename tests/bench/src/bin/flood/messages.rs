//! What the flooder sends. It has its own copy of the wire format, as any stranger would.

use codec::Encode;
use fairlane_primitives::LanePair;
use fairlane_protocol::{Chunk, Message, Origin};
use sp_core::{bounded::BoundedVec, Pair, H256};
use std::sync::Arc;

const MIB: usize = 1 << 20;

pub fn hello(chain: H256, key: &LanePair, peer: Vec<u8>, issued: u64) -> Vec<u8> {
    let addresses = Vec::<Vec<u8>>::new();
    let signature =
        key.sign(&(&b"fairlane/claim/1"[..], chain, issued, &peer, &addresses).encode());
    (0u8, key.public(), issued, peer, addresses, signature).encode()
}

/// For the validator set of the genesis.
fn lane(message: Message) -> Vec<u8> {
    (3u8, 0u64, message).encode()
}

fn bodies(bytes: usize) -> Vec<u8> {
    lane(Message::Bodies(BoundedVec::truncate_from(vec![Arc::new(vec![7; bytes])])))
}

fn small() -> Vec<Vec<u8>> {
    let hashes = BoundedVec::truncate_from((0..32).map(H256::repeat_byte).collect());
    let positions = BoundedVec::truncate_from((1..=32).collect());
    let wants = [Message::WantBodies(hashes), Message::WantChunks { lane: 0, positions }];
    let chunk = Chunk { data: Arc::new(vec![7; 16]), proof: Default::default() };
    let piece = Message::Piece { at: Origin { set: 0, lane: 0, position: 1 }, index: 1, chunk };
    wants.into_iter().chain([piece]).map(lane).chain([bodies(100)]).collect()
}

fn malformed() -> Vec<Vec<u8>> {
    let chunk = Chunk { data: Arc::new(vec![7; 1000]), proof: Default::default() };
    vec![vec![9], lane(Message::Chunk { lane: 999, position: 1, chunk }), vec![2; 4 * MIB]]
}

/// One round of a kind of flood.
pub fn round(kind: &str) -> Option<Vec<Vec<u8>>> {
    let forward = |byte: u8| (2u8, vec![byte; 150].encode()).encode();
    Some(match kind {
        // Nine tenths of what a node of four validators reads in a second.
        "paced" => small().into_iter().cycle().take(1000).chain(vec![bodies(MIB); 6]).collect(),
        "large" => vec![bodies(4 * MIB)],
        "small" => small(),
        "malformed" => malformed(),
        "forwards" => (0..=255).map(forward).collect(),
        _ => return None,
    })
}
