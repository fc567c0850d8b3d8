//! What passes between the stamper and the lanes, neither of which knows the other.

use crate::{payload::BodyRef, room::Room, Action, Body};
use fairlane_primitives::{LaneIndex, TxHash};

/// A client's transaction for the next microblock.
pub(crate) struct Outgoing {
    pub tx: TxHash,
    pub body: Body,
    pub room: Room,
}

/// A stamp for the next microblock.
#[derive(Clone, Copy)]
pub(crate) struct Unsealed {
    pub tx: TxHash,
    pub number: u64,
    pub spread_at: Option<BodyRef>,
}

/// What limits the stamps of a microblock.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    /// The lowest reserved number.
    pub below: Option<u64>,
    /// The most stamps.
    pub limit: usize,
    /// The lowest number for a transaction that arrived now.
    pub time: u64,
    /// Whether the counter may pass bodies that have yet to leave. They wait for the lane's window,
    /// which may open only once the counters have moved on.
    pub passes_unspread: bool,
}

/// What this validator's microblocks are filled from.
pub(crate) trait Supply {
    /// How many of the clients' transactions are stamped and not settled.
    fn stamped_count(&self) -> usize;

    /// Whether `tx` is one of those.
    fn has_stamped(&self, tx: &TxHash) -> bool;

    /// How many of the clients' bodies have yet to leave.
    fn unspread_count(&self) -> usize;

    /// The first of those, as many as a microblock takes.
    fn unspread(&self) -> Vec<Outgoing>;

    /// The first `count` of those have left, in the microblock at this lane and position.
    fn spread(&mut self, count: usize, at: (LaneIndex, u64), time: u64, out: &mut Vec<Action>);

    /// Keeps `count` numbers free for what arrives at `time`, and returns the first.
    fn take_numbers(&mut self, time: u64, count: usize) -> u64;

    /// Stamps a hash that a peer has listed, with the first free number from `stamp`'s on.
    fn stamp_blind(&mut self, stamp: Unsealed) -> u64;

    /// The stamps from the number `from` on, and the counter to publish after them.
    fn unsealed(&self, from: u64, bounds: Bounds) -> (Vec<Unsealed>, u64);

    /// Makes every later stamp at least `next`.
    fn publish(&mut self, next: u64);
}
