//! What passes between the pool and the lanes, neither of which knows the other.
//!
//! Peers' bodies go from the lanes to the pool as [`Learned`]. Stamps and the clients' bodies go the
//! other way, through [`Supply`].

use crate::{payload::BodyRef, BlockNumber, Body};
use fairlane_primitives::{LaneIndex, TxHash};

/// A body from a peer's microblock.
pub(crate) struct Learned {
    pub tx: TxHash,
    pub body: Body,
    pub at: BodyRef,
    pub checked_at: BlockNumber,
    pub reserved: Option<Reserved>,
}

/// A number that is kept free for a lane's bodies.
#[derive(Clone, Copy)]
pub(crate) struct Reserved {
    pub number: u64,
    /// The uptime after which they must not hold others back.
    pub until: u64,
}

/// A stamp for the next microblock.
pub(crate) struct Unsealed {
    pub tx: TxHash,
    pub number: u64,
    pub spread_at: Option<BodyRef>,
}

/// What this validator's microblocks are filled from.
pub(crate) trait Supply {
    /// The best block's number.
    fn best(&self) -> BlockNumber;

    /// For how many blocks the chain remembers a transaction.
    fn horizon(&self) -> BlockNumber;

    /// Whether there are so many transactions that blocks may come late.
    fn is_busy(&self) -> bool;

    /// How many transactions are on their way to a final block, without the `f` fullest peers'.
    fn traffic(&self) -> usize;

    /// Whether [`Self::unspread`] has any.
    fn has_unspread(&self) -> bool;

    /// The clients' bodies for the next microblock.
    fn unspread(&self) -> Vec<Body>;

    /// The first `count` of those have left, in this microblock.
    fn spread(&mut self, count: usize, lane: LaneIndex, position: u64);

    /// Up to `limit` stamps from the number `from` on and under `below`, and the counter to publish
    /// after them. `time` is the lowest number for a transaction that arrived now.
    fn unsealed(
        &self,
        from: u64,
        below: Option<u64>,
        limit: usize,
        time: u64,
    ) -> (Vec<Unsealed>, u64);

    /// Makes every later stamp at least `next`.
    fn publish(&mut self, next: u64);
}
