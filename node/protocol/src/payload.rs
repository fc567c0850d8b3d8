//! The open part of a microblock, as it is coded into chunks.

use crate::{
    limits::{MICROBLOCK_BODIES, MICROBLOCK_STAMPS, MOST_STAMPS},
    BlockNumber, Body, Listing,
};
use codec::{Decode, DecodeAll, Encode};
use fairlane_primitives::{LaneIndex, TxHash};
use sp_core::{bounded::BoundedVec, ConstU32, H256};

type List<T> = BoundedVec<T, ConstU32<MICROBLOCK_STAMPS>>;

/// Stamps, the counter after them, and what the lane's own clients sent.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Payload {
    /// The sealer's best block.
    #[codec(compact)]
    pub checked_at: BlockNumber,
    /// Bodies that are not sealed, in the order of their stamps, which may follow in a later
    /// microblock. A chain has them if `f` is zero, or its runtime cannot wait for sealed ones.
    pub bodies: BoundedVec<Body, ConstU32<MICROBLOCK_BODIES>>,
    /// What is stamped, in order.
    pub runs: List<Run>,
    /// The stamps' numbers, in order.
    pub spans: List<Span>,
    /// The lane's later stamps are at least this.
    pub next: u64,
    /// The parcel that has the bodies otherwise. Only an envelope carries this.
    #[codec(skip)]
    pub listing: Option<Listing>,
}

/// Transactions that were stamped one after another. A hash per validator and transaction would
/// outweigh the bodies in a large set, so most stamps point at the microblock that has the body.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub enum Run {
    /// One transaction, whose microblock others may no longer have.
    #[codec(index = 0)]
    Hash(TxHash),
    /// Consecutive bodies of a certified microblock, or of this one.
    #[codec(index = 1)]
    Bodies {
        /// That microblock's lane.
        #[codec(compact)]
        lane: LaneIndex,
        /// Its position.
        #[codec(compact)]
        position: u64,
        /// The index of the first body.
        #[codec(compact)]
        first: u16,
        /// How many.
        #[codec(compact)]
        count: u16,
    },
}

/// Consecutive numbers. The bodies of a peer's microblock arrive together, and so need only one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Span {
    /// How far the first is above the previous stamp's plus one, or above zero.
    #[codec(compact)]
    pub gap: u64,
    /// How many.
    #[codec(compact)]
    pub count: u16,
}

/// Where a body was spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BodyRef {
    pub lane: LaneIndex,
    pub position: u64,
    pub index: u16,
}

impl Payload {
    /// Packs stamps, given by ascending number. [`MICROBLOCK_STAMPS`] of them always fit. Up to
    /// [`MOST_STAMPS`] may, which [`Self::has_all`] tells.
    pub(crate) fn new(
        checked_at: BlockNumber,
        bodies: Vec<Body>,
        stamps: impl Iterator<Item = (TxHash, u64, Option<BodyRef>)>,
        next: u64,
    ) -> Self {
        let (mut runs, mut spans, mut floor) = (Vec::new(), Vec::<Span>::new(), 0);
        for (tx, number, at) in stamps {
            match (number.saturating_sub(floor), spans.last_mut()) {
                (0, Some(span)) => span.count += 1,
                (gap, _) => spans.push(Span { gap, count: 1 }),
            }
            floor = number.saturating_add(1);
            match (at, runs.last_mut()) {
                (Some(at), Some(Run::Bodies { lane, position, first, count }))
                    if (at.lane, at.position, at.index) == (*lane, *position, *first + *count) =>
                {
                    *count += 1
                }
                (Some(BodyRef { lane, position, index }), _) => {
                    runs.push(Run::Bodies { lane, position, first: index, count: 1 })
                }
                (None, _) => runs.push(Run::Hash(tx)),
            }
        }
        Self {
            checked_at,
            bodies: BoundedVec::truncate_from(bodies),
            runs: List::truncate_from(runs),
            spans: List::truncate_from(spans),
            next,
            listing: None,
        }
    }

    pub(crate) fn seal_digest(&self) -> Option<H256> {
        self.listing.as_ref().map(|listing| listing.seal.digest())
    }

    /// Decodes a payload that has one number for each stamp, all below `next`.
    pub fn parse(mut bytes: &[u8]) -> Option<Self> {
        Self::decode_all(&mut bytes).ok().filter(Self::is_sound)
    }

    pub(crate) fn is_sound(&self) -> bool {
        let stamps = self.runs.iter().map(|run| match run {
            Run::Hash(_) => 1,
            Run::Bodies { count, .. } => usize::from(*count),
        });
        let counted = stamps.sum::<usize>() == self.stamps();
        let bounded = self.stamps() <= MOST_STAMPS as usize;
        let is_listed = self.listing.iter().all(|it| self.bodies.is_empty() && it.is_sound());
        counted && bounded && is_listed && self.floor() <= self.next.into()
    }

    /// Whether none of the `stamps` that it was made from were cut off.
    pub(crate) fn has_all(&self, stamps: usize) -> bool {
        self.stamps() == stamps && self.is_sound()
    }

    /// How many stamps it has.
    pub fn stamps(&self) -> usize {
        self.spans.iter().map(|span| usize::from(span.count)).sum()
    }

    /// The stamps' numbers.
    pub fn numbers(&self) -> impl Iterator<Item = u64> + '_ {
        let ranges = self.spans.iter().scan(0u64, |floor, span| {
            let first = floor.saturating_add(span.gap);
            *floor = first.saturating_add(span.count.into());
            Some(first..*floor)
        });
        ranges.flatten()
    }

    pub(crate) fn last_number(&self) -> Option<u64> {
        self.floor().checked_sub(1)?.try_into().ok()
    }

    /// One above the last span.
    fn floor(&self) -> u128 {
        self.spans.iter().map(|span| u128::from(span.gap) + u128::from(span.count)).sum()
    }
}
