//! Validators whose keys a test holds, for building certified batches by hand.

use crate::{
    stamps_digest, Batch, BatchBuilder, Certificate, Header, LaneHead, LaneIndex, LanePair,
    LaneSignature, Stamp, ValidatorSet,
};
use sp_core::{Pair, H256};

/// The key of test validator `index`.
pub fn pair(index: usize) -> LanePair {
    LanePair::from_seed(&sp_io::hashing::blake2_256(&(index as u64).to_le_bytes()))
}

/// A validator set that signs whatever it is told to.
#[derive(Clone)]
pub struct Committee {
    /// The genesis hash in its headers.
    pub chain: H256,
    /// Its public side.
    pub set: ValidatorSet,
    /// Who signs. A quorum at first.
    pub signers: Vec<LaneIndex>,
    /// What it has certified so far.
    pub heads: Vec<LaneHead>,
}

impl Committee {
    /// `n` validators with the keys of [`pair`].
    pub fn new(n: usize, chain: H256) -> Self {
        let set = ValidatorSet { id: 0, keys: (0..n).map(|i| pair(i).public()).collect() };
        let signers = (0..set.quorum() as LaneIndex).collect();
        Self { chain, set, signers, heads: vec![LaneHead::default(); n] }
    }

    /// The signers' certificate for `header`.
    pub fn certify(&self, header: &Header) -> Certificate {
        let votes = self.signers.iter().map(|lane| (*lane, header.sign(&pair((*lane).into()))));
        Certificate::new(&self.set, &votes.collect())
    }

    /// The lane's owner's countersignature for `header`.
    pub fn countersign(header: &Header) -> LaneSignature {
        header.as_certified().sign(&pair(header.lane.into()))
    }

    /// Countersigns one microblock for each `(lane, stamps, next)`. `None` if numbers go back.
    pub fn batch(&mut self, microblocks: &[(LaneIndex, Vec<Stamp>, u64)]) -> Option<Batch> {
        let mut builder = BatchBuilder::default();
        for (lane, stamps, next) in microblocks {
            let head = *self.heads.get(usize::from(*lane))?;
            let header = Header {
                chain: self.chain,
                set: self.set.id,
                lane: *lane,
                position: head.position + 1,
                parent: head.header,
                stamps: stamps_digest(stamps, *next),
                root: H256::repeat_byte(7),
            };
            let certificate = Certificate::short(Self::countersign(&header));
            let head = builder.push(head, &header, stamps, *next, &certificate)?;
            self.heads[usize::from(*lane)] = head;
        }
        builder.finish()
    }
}
