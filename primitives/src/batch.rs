//! The inherent's format: what each lane gained since the parent block.
//!
//! Headers are left out. The runtime rebuilds them from the lane's head in its own state, so an
//! update fits one place on one chain, and one signature covers all of a lane's microblocks.

use crate::{
    stamps_digest, Certificate, CertificateError, Header, LaneHead, LaneIndex, Stamp, TxHash,
    ValidatorSet,
};
use alloc::{collections::BTreeMap, vec::Vec};
use codec::{Decode, DecodeWithMemTracking, Encode};
use scale_info::TypeInfo;
use sp_core::H256;

/// The key of a [`Batch`] in a block's inherent data. Its last character is the format's version.
pub const INHERENT_IDENTIFIER: sp_inherents::InherentIdentifier = *b"fairlan1";

/// New microblocks of any number of lanes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Batch {
    /// Each stamped transaction, once.
    pub hashes: Vec<TxHash>,
    /// The lanes that advance, by ascending index.
    pub lanes: Vec<LaneUpdate>,
}

/// Consecutive microblocks of one lane, from its head on chain.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct LaneUpdate {
    /// The lane.
    pub lane: LaneIndex,
    microblocks: Vec<PackedMicroblock>,
    /// The certificate of the last microblock, in the form that the runtime takes.
    pub certificate: Certificate,
}

/// Numbers are written as gaps above the lowest that is allowed, so they cannot go back.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
struct PackedMicroblock {
    stamps: Vec<PackedStamp>,
    #[codec(compact)]
    next_gap: u64,
    root: H256,
}

#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
struct PackedStamp {
    #[codec(compact)]
    hash_index: u32,
    #[codec(compact)]
    gap: u64,
}

/// What a verified [`LaneUpdate`] adds to its lane.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LaneLog {
    /// The lane.
    pub lane: LaneIndex,
    /// The new stamps, by ascending number.
    pub stamps: Vec<Stamp>,
    /// The lane's new head.
    pub head: LaneHead,
}

/// Why a [`LaneUpdate`] does not extend its lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BatchError {
    /// It has no microblock, refers to a hash that is not there, or has a number out of range.
    Malformed,
    /// Its certificate is not for the header that the update leads to.
    Certificate(CertificateError),
}

impl LaneUpdate {
    /// How many microblocks it holds.
    pub fn microblocks(&self) -> usize {
        self.microblocks.len()
    }

    /// How many stamps it holds.
    pub fn stamps(&self) -> usize {
        self.microblocks.iter().map(|microblock| microblock.stamps.len()).sum()
    }

    /// Rebuilds the headers that follow `head`, and checks the certificate against the last.
    pub fn verify(
        &self,
        hashes: &[TxHash],
        chain: H256,
        set: &ValidatorSet,
        mut head: LaneHead,
    ) -> Result<LaneLog, BatchError> {
        let mut stamps = Vec::with_capacity(self.stamps());
        let mut newest = None;
        for microblock in &self.microblocks {
            let first = stamps.len();
            let next =
                microblock.unpack(hashes, head.next, &mut stamps).ok_or(BatchError::Malformed)?;
            let header = Header {
                chain,
                set: set.id,
                lane: self.lane,
                position: head.position.checked_add(1).ok_or(BatchError::Malformed)?,
                parent: head.header,
                stamps: stamps_digest(&stamps[first..], next),
                root: microblock.root,
            };
            head = LaneHead { position: header.position, header: header.hash(), next };
            newest = Some(header);
        }
        let newest = newest.ok_or(BatchError::Malformed)?;
        self.certificate.verify_recorded(&newest, set).map_err(BatchError::Certificate)?;
        Ok(LaneLog { lane: self.lane, stamps, head })
    }

    /// The stamps, for a lane whose counter stood at `next`. It verifies nothing.
    pub fn unpack(&self, hashes: &[TxHash], mut next: u64) -> Option<Vec<Stamp>> {
        let mut stamps = Vec::with_capacity(self.stamps());
        for microblock in &self.microblocks {
            next = microblock.unpack(hashes, next, &mut stamps)?;
        }
        Some(stamps)
    }
}

impl PackedMicroblock {
    /// Appends to `stamps`, and returns the counter after them.
    fn unpack(&self, hashes: &[TxHash], mut floor: u64, stamps: &mut Vec<Stamp>) -> Option<u64> {
        for packed in &self.stamps {
            let number = floor.checked_add(packed.gap)?;
            floor = number.checked_add(1)?;
            stamps.push(Stamp { tx: *hashes.get(packed.hash_index as usize)?, number });
        }
        floor.checked_add(self.next_gap)
    }
}

/// Packs certified microblocks into a [`Batch`].
#[derive(Default)]
pub struct BatchBuilder {
    hashes: Vec<TxHash>,
    indices: BTreeMap<TxHash, u32>,
    lanes: BTreeMap<LaneIndex, LaneUpdate>,
}

/// Goes on from a batch that was built before.
impl From<Batch> for BatchBuilder {
    fn from(Batch { hashes, lanes }: Batch) -> Self {
        let indices = hashes.iter().copied().zip(0..).collect();
        Self { hashes, indices, lanes: lanes.into_iter().map(|lane| (lane.lane, lane)).collect() }
    }
}

impl BatchBuilder {
    /// Adds the microblock that follows `head` in its lane, and returns the new head. Returns
    /// `None`, and adds nothing, if it does not follow or the stamps are not the header's.
    pub fn push(
        &mut self,
        head: LaneHead,
        header: &Header,
        stamps: &[Stamp],
        next: u64,
        certificate: &Certificate,
    ) -> Option<LaneHead> {
        let follows =
            Some(header.position) == head.position.checked_add(1) && header.parent == head.header;
        if !follows || header.stamps != stamps_digest(stamps, next) {
            return None;
        }
        let mut floor = head.next;
        let mut gaps = Vec::with_capacity(stamps.len());
        for stamp in stamps {
            gaps.push(stamp.number.checked_sub(floor)?);
            floor = stamp.number.checked_add(1)?;
        }
        let next_gap = next.checked_sub(floor)?;

        let stamps = stamps.iter().zip(gaps);
        let stamps = stamps.map(|(s, gap)| PackedStamp { hash_index: self.index(s.tx), gap });
        let microblock = PackedMicroblock { stamps: stamps.collect(), next_gap, root: header.root };
        let update = self.lanes.entry(header.lane).or_insert_with(|| LaneUpdate {
            lane: header.lane,
            microblocks: Vec::new(),
            certificate: certificate.clone(),
        });
        update.microblocks.push(microblock);
        update.certificate.clone_from(certificate);
        Some(LaneHead { position: header.position, header: header.hash(), next })
    }

    /// The batch, or `None` if no lane advances.
    pub fn finish(self) -> Option<Batch> {
        let lanes: Vec<_> = self.lanes.into_values().collect();
        (!lanes.is_empty()).then_some(Batch { hashes: self.hashes, lanes })
    }

    fn index(&mut self, tx: TxHash) -> u32 {
        *self.indices.entry(tx).or_insert_with(|| {
            self.hashes.push(tx);
            self.hashes.len() as u32 - 1
        })
    }
}
