//! The rule: a transaction is stamped in its turn, while its lane and its account are within a limit.
//!
//! Nobody overtakes in the chain's queue, so whatever is stamped delays all that comes later. What
//! waits here delays nobody. An account's next nonce joins the line when the one before it has left
//! the line, and so accounts take turns.

use super::{debts::Debts, ledger::Ledger, tx::Tx};
use crate::{
    room::{room_of, Room, Share, Used, BLOCK},
    BlockNumber,
};
use fairlane_primitives::{Tempo, TxHash};
use std::collections::VecDeque;

/// The most blocks that count as waiting for finality.
const LAG_BLOCKS: BlockNumber = 4;

/// What admission must know of the lanes.
pub(crate) trait Window {
    /// For each other lane, the cost of what it has on its way.
    fn others(&self) -> Vec<Room>;

    /// Whether the lane's earlier heavy transactions leave it one of this room.
    fn takes_heavy(&self, room: Room) -> bool;

    /// Whether a parcel lists `tx`, so that this node cannot call it back.
    fn is_listed(&self, tx: &TxHash) -> bool;

    /// Whether `tx` must wait to see what becomes of that listing.
    fn is_contested(&self, tx: &TxHash) -> bool;
}

/// A node without a lane knows of none.
impl<W: Window> Window for Option<&W> {
    fn others(&self) -> Vec<Room> {
        self.map(W::others).unwrap_or_default()
    }

    fn takes_heavy(&self, room: Room) -> bool {
        self.is_none_or(|window| window.takes_heavy(room))
    }

    fn is_listed(&self, tx: &TxHash) -> bool {
        self.is_some_and(|window| window.is_listed(tx))
    }

    fn is_contested(&self, tx: &TxHash) -> bool {
        self.is_some_and(|window| window.is_contested(tx))
    }
}

/// Measures how much this lane gets finalized.
pub(super) struct Pace {
    /// Two seconds, and at least twice the two blocks that every transaction takes.
    blocks: BlockNumber,
    /// The cost that executed in each of the last finalized blocks, oldest first.
    executed: VecDeque<(BlockNumber, Room)>,
}

impl Pace {
    pub fn new(tempo: Tempo) -> Self {
        Self { blocks: tempo.blocks(2).max(4), executed: VecDeque::new() }
    }

    /// A transaction waits for finality twice, each time for `lag` blocks.
    pub fn finalized(&mut self, number: BlockNumber, lag: BlockNumber, cost: Room) {
        let blocks = self.blocks + 2 * lag.min(LAG_BLOCKS);
        self.executed.retain(|(at, _)| at + blocks > number);
        self.executed.extend((cost > 0).then_some((number, cost)));
    }

    /// The cost that the lane may have stamped: what it has had finalized in those blocks, or what
    /// the other lanes leave of one block. It may also nearly match the fullest other lane, so that
    /// a validator which ignores the limit gains little.
    ///
    /// Peers round that lane's cost up, and what is `express` comes on top of the limit. Unless both
    /// are allowed for, lanes under overload raise each other's limits until the queue is full.
    pub fn limit(&self, others: &[Room], express: Room) -> Room {
        let finalized = self.executed.iter().map(|(_, cost)| cost).sum::<Room>();
        let fullest = others.iter().max().map_or(0, |it| (it / 32 * 27).saturating_sub(express));
        finalized.max(BLOCK.saturating_sub(others.iter().sum())).max(fullest)
    }
}

/// The rule at one moment.
pub(super) struct Turns<'a> {
    pub ledger: &'a Ledger,
    pub debts: &'a Debts,
    pub share: Share,
    pub best: BlockNumber,
    /// From [`Pace::limit`].
    pub limit: Room,
}

impl Turns<'_> {
    /// Whether `tx` must let the others in line go first. Only a finalized block can change that.
    pub fn must_step_aside(&self, hash: &TxHash, tx: &Tx, window: &impl Window) -> bool {
        let ((_, stamped), room) = (self.ledger.of(tx.account()), room_of(&tx.footprint));
        let takes_heavy = || self.ledger.used.heavy == 0 && window.takes_heavy(room);
        // One that has waited until the end of its era would be skipped.
        let is_expiring = tx.checked_in < self.best && tx.last_block() < self.best + 2;
        is_expiring
            || stamped.cost >= self.limit().div_ceil(2)
            || self.debts.hold_back(tx, stamped + tx.load)
            || self.share.is_heavy(room) && !takes_heavy()
            || window.is_contested(hash)
    }

    /// Whether the lane can take the first in line. The last one may overdraw the limit, so that
    /// the largest transaction has a turn too.
    pub fn has_room(&self, tx: &Tx) -> bool {
        let taken = |used| self.share.taken(used).saturating_sub(self.ledger.express);
        let fits =
            taken(self.ledger.used) + tx.load.cost.min(self.share.for_heavy()) <= self.most();
        tx.is_admin || taken(Used { parked: 0, ..self.ledger.used }) < self.limit() && fits
    }

    /// Whether `cost` more of `account` need not wait for a turn. An eighth of the limit comes on top
    /// of it for accounts that have little on their way. Each leaves three times as much free, so
    /// that a few cannot use the eighth up, and forwarding nodes leave half of it.
    pub fn is_express(&self, account: &[u8], cost: Room, is_forwarded: bool) -> bool {
        let (held, _) = self.ledger.of(account);
        let part = self.limit() / if is_forwarded { 16 } else { 8 };
        self.ledger.express + 4 * held.cost.max(cost) <= part
    }

    fn limit(&self) -> Room {
        self.limit.min(self.most())
    }

    fn most(&self) -> Room {
        self.share.size() / 8 * 7
    }
}
