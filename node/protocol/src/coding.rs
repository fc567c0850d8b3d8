//! Reed-Solomon chunks: `n` per microblock, of which any `f + 1` rebuild it.

use crate::{limits::PAYLOAD_BYTES, merkle};
use codec::{Decode, Encode};
use fairlane_primitives::{max_faulty, LaneIndex, MAX_VALIDATORS};
use reed_solomon_erasure::galois_8::ReedSolomon;
use sp_core::{bounded::BoundedVec, ConstU32, H256};
use std::{collections::BTreeMap, sync::Arc};

/// The payload's length goes before it, so that the padding can be told from it.
const PREFIX: usize = size_of::<u32>();

/// One validator's piece of a microblock.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Chunk {
    /// The coded bytes.
    pub data: Arc<Vec<u8>>,
    /// Their path to the header's root. If the microblock has a parcel, its seal's digest is last.
    pub proof: BoundedVec<H256, ConstU32<{ MAX_VALIDATORS.ilog2() + 1 }>>,
}

/// All chunks of a microblock.
pub struct Coded {
    shards: Vec<Vec<u8>>,
    tree: merkle::Tree,
    pub(crate) seal: Option<H256>,
}

impl Coded {
    /// Commits to `shards`, one per validator, whether or not they are a codeword.
    pub fn from_shards(shards: Vec<Vec<u8>>) -> Self {
        Self { tree: merkle::Tree::new(&shards), shards, seal: None }
    }

    /// Also commits to a parcel, by [`Seal::digest`](crate::Seal::digest).
    pub fn with_seal(self, seal: Option<H256>) -> Self {
        Self { seal, ..self }
    }

    /// The root for the header.
    pub fn root(&self) -> H256 {
        let tree = self.tree.root();
        self.seal.map_or(tree, |seal| merkle::joined(&tree, &seal))
    }

    /// The chunk of the validator that owns `lane`.
    pub fn chunk(&self, lane: LaneIndex) -> Chunk {
        let index = usize::from(lane);
        let data = Arc::new(self.shards.get(index).cloned().unwrap_or_default());
        let proof = self.tree.proof(index).into_iter().chain(self.seal);
        Chunk { data, proof: BoundedVec::truncate_from(proof.collect()) }
    }
}

/// The erasure code for one size of validator set.
pub struct Code {
    total: usize,
    needed: usize,
    /// A single validator needs no parity.
    parity: Option<ReedSolomon>,
}

impl Code {
    /// The code for `n` validators, or `None` unless there are 1 to 256.
    pub fn new(n: usize) -> Option<Self> {
        let needed = max_faulty(n) + 1;
        let parity = match n.checked_sub(needed)? {
            0 => None,
            spare => Some(ReedSolomon::new(needed, spare).ok()?),
        };
        Some(Self { total: n, needed, parity })
    }

    /// How many chunks rebuild a microblock.
    pub fn needed(&self) -> usize {
        self.needed
    }

    /// The length of each chunk of a payload of `len` bytes.
    pub fn chunk_len(&self, len: usize) -> usize {
        (PREFIX + len).div_ceil(self.needed)
    }

    /// Cuts `payload` into chunks.
    pub fn encode(&self, payload: &[u8]) -> Coded {
        let len = self.chunk_len(payload.len());
        let mut padded = [&(payload.len() as u32).to_le_bytes(), payload].concat();
        padded.resize(len * self.needed, 0);
        let mut shards: Vec<_> = padded.chunks(len).map(<[u8]>::to_vec).collect();
        shards.resize(self.total, vec![0; len]);
        if let Some(parity) = &self.parity {
            let coded = parity.encode(&mut shards);
            debug_assert!(coded.is_ok(), "the shards have the code's count and one length");
        }
        Coded::from_shards(shards)
    }

    /// Whether `chunk` is no longer than any microblock's can be.
    pub fn fits(&self, chunk: &Chunk) -> bool {
        chunk.data.len() <= self.chunk_len(PAYLOAD_BYTES)
    }

    /// Whether `chunk` is the one for `lane`'s owner under `root`.
    pub fn verify(&self, root: H256, lane: LaneIndex, chunk: &Chunk) -> bool {
        self.fits(chunk) && merkle::verify(root, self.total, lane.into(), &chunk.data, &chunk.proof)
    }

    /// [`Self::verify`], for a root that commits to no seal.
    pub(crate) fn verify_plain(&self, root: H256, lane: LaneIndex, chunk: &Chunk) -> bool {
        self.seal_in(chunk).is_none() && self.verify(root, lane, chunk)
    }

    /// The digest of the seal that a verified chunk's root commits to.
    pub(crate) fn seal_in(&self, chunk: &Chunk) -> Option<H256> {
        chunk.proof.get(merkle::depth(self.total)).copied()
    }

    /// The root of the tree that has a verified chunk, without the seal.
    pub(crate) fn tree_of(&self, lane: LaneIndex, chunk: &Chunk) -> Option<H256> {
        Some(merkle::climb(lane.into(), &chunk.data, chunk.proof.get(..merkle::depth(self.total))?))
    }

    /// Rebuilds the payload from enough verified chunks, codes it again and compares the root.
    /// If the chunks under `root` are no codeword, every choice of them gives `None`.
    pub fn decode(
        &self,
        root: H256,
        chunks: &BTreeMap<LaneIndex, Chunk>,
    ) -> Option<(Vec<u8>, Coded)> {
        let data_of = |index| chunks.get(&(index as LaneIndex)).map(|chunk| chunk.data.to_vec());
        let mut shards: Vec<_> = (0..self.total).map(data_of).collect();
        if let Some(parity) = &self.parity {
            parity.reconstruct_data(&mut shards).ok()?;
        }
        let padded = shards.into_iter().take(self.needed).collect::<Option<Vec<_>>>()?.concat();
        let (len, rest) = padded.split_first_chunk::<PREFIX>()?;
        let payload = rest.get(..u32::from_le_bytes(*len) as usize)?;
        let seal = chunks.values().next().and_then(|chunk| self.seal_in(chunk));
        let coded = self.encode(payload).with_seal(seal);
        (coded.root() == root).then(|| (payload.to_vec(), coded))
    }
}
