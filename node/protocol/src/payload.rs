//! A microblock's content, as it is coded into chunks.

use crate::{limits::MICROBLOCK_STAMPS, BlockNumber, Body};
use codec::{Compact, Decode, DecodeAll, Encode};
use fairlane_primitives::{LaneIndex, TxHash};
use sp_core::{bounded::BoundedVec, ConstU32};

type List<T> = BoundedVec<T, ConstU32<MICROBLOCK_STAMPS>>;

/// Stamps, the counter after them, and the bodies that the lane's own clients sent.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Payload {
    /// The sealer's best block. A node that is behind it does not trust its own "invalid".
    #[codec(compact)]
    pub checked_at: BlockNumber,
    /// In the order of their stamps.
    pub bodies: List<Body>,
    /// What is stamped, in order.
    pub runs: List<Run>,
    /// For each stamp, how far its number is above the previous one plus one, or above zero.
    pub gaps: List<Compact<u64>>,
    /// The lane's later stamps are at least this.
    pub next: u64,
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

/// Where a body was spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BodyRef {
    pub lane: LaneIndex,
    pub position: u64,
    pub index: u16,
}

impl Payload {
    /// Packs stamps, given by ascending number. The caller keeps within [`MICROBLOCK_STAMPS`].
    pub(crate) fn new(
        checked_at: BlockNumber,
        bodies: Vec<Body>,
        stamps: impl Iterator<Item = (TxHash, u64, Option<BodyRef>)>,
        next: u64,
    ) -> Self {
        let (mut runs, mut gaps, mut floor) = (Vec::new(), Vec::new(), 0);
        for (tx, number, at) in stamps {
            gaps.push(Compact(number.saturating_sub(floor)));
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
            bodies: List::truncate_from(bodies),
            runs: List::truncate_from(runs),
            gaps: List::truncate_from(gaps),
            next,
        }
    }

    /// Decodes a payload that has one number for each stamp, all below `next`.
    pub fn parse(mut bytes: &[u8]) -> Option<Self> {
        let payload = Self::decode_all(&mut bytes).ok()?;
        let stamps = payload.runs.iter().map(|run| match run {
            Run::Hash(_) => 1,
            Run::Bodies { count, .. } => usize::from(*count),
        });
        let counted = stamps.sum::<usize>() == payload.gaps.len();
        let floor = payload.gaps.iter().map(|gap| u128::from(gap.0) + 1).sum::<u128>();
        (counted && floor <= payload.next.into()).then_some(payload)
    }

    /// The stamps' numbers.
    pub fn numbers(&self) -> impl Iterator<Item = u64> + '_ {
        self.gaps.iter().scan(0u64, |floor, gap| {
            let number = floor.saturating_add(gap.0);
            *floor = number.saturating_add(1);
            Some(number)
        })
    }
}
