//! The costly steps of a lane, for a driver that can spare itself some of the work.

use crate::{Chunk, Code, Payload};
use fairlane_primitives::{Header, LaneIndex, LaneKey, LanePair, LaneSignature};
use sp_core::H256;
use std::collections::BTreeMap;

/// Each method must give the result of its default, which an implementation may remember.
pub trait Crypto: Sync {
    /// [`Header::sign`].
    fn sign(&self, header: &Header, pair: &LanePair) -> LaneSignature {
        header.sign(pair)
    }

    /// [`Header::is_signed_by`].
    fn is_vote(&self, header: &Header, key: &LaneKey, signature: &LaneSignature) -> bool {
        header.is_signed_by(key, signature)
    }

    /// [`Code::verify`].
    fn is_chunk(&self, code: &Code, root: H256, index: LaneIndex, chunk: &Chunk) -> bool {
        code.verify(root, index, chunk)
    }

    /// [`Code::rebuild`].
    fn rebuild(
        &self,
        code: &Code,
        root: H256,
        chunks: &BTreeMap<LaneIndex, Chunk>,
        lane: LaneIndex,
    ) -> Option<(Payload, Chunk)> {
        code.rebuild(root, chunks, lane)
    }
}

/// It remembers nothing.
impl Crypto for () {}
