//! Whether the chain is the one that the journal was written for.
//!
//! A node that syncs again and a network that has gone back both show a chain that is shorter than
//! the journal remembers. Slots rise along a chain, so a finalized block with a lower number than
//! the journal's and a later slot tells them apart, with no clock and no peer's word.

use super::moment::{Moment, Present};
use crate::chain::blocks::{Anchor, Finalized, Tips};
use fairlane_protocol::Record;
use sp_core::H256;

/// A node that was away for longer may have come back from a snapshot of its whole disk.
const AWAY_MICROS: u64 = 600_000_000;
/// A node whose newest block is older signs nothing until it has seen what came after.
const STALE_MICROS: u64 = 60_000_000;
/// How often an idle validator's journal notes the finalized block, so that it does not seem away.
pub(super) const HEARTBEAT_MICROS: u64 = AWAY_MICROS / 10;

/// The chain, as the journal sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Standing {
    /// It has all that the journal was written on.
    Same,
    /// It has less so far.
    Shorter,
    /// Its newest block is old, and it has yet to show what came after.
    Stale,
    /// It has finalized other blocks.
    Other,
    /// Even its block 1 is another.
    Wiped,
}

#[derive(Default)]
pub(super) struct History {
    /// The hash of block 1.
    pub first_block: Option<H256>,
    /// The finalized block on which the records stand.
    pub anchor: Option<Anchor>,
    run: Option<Run>,
}

#[derive(Clone, Copy)]
struct Run {
    began: Moment,
    /// A slot in which this node was there, or zero, and the uptime from which time counts as its own.
    alive: (u64, u64),
    /// The block that finality must pass, if the chain looked stale.
    awaited: Option<u64>,
    /// The uptime at which it did.
    passed_at: Option<u64>,
}

impl History {
    /// Whether the chain has moved on by much more than this node has been running.
    pub fn was_away(&mut self, tips: &Tips, present: Present) -> bool {
        let (slot, uptime) = &mut self.run(tips, present).alive;
        let explained = present.slots(present.now.uptime.saturating_sub(*uptime) + AWAY_MICROS);
        let was_away = *slot > 0 && tips.best.slot > slot.saturating_add(explained);
        if was_away {
            (*slot, *uptime) = (tips.best.slot, present.now.uptime);
        }
        was_away
    }

    pub fn standing(&mut self, chain: &Finalized, held: &[Record], present: Present) -> Standing {
        let tip = chain.tips.finalized;
        let run = self.run(&chain.tips, present);
        if run.awaited.is_some_and(|number| tip.number > number) {
            run.passed_at.get_or_insert(present.now.uptime);
        }
        let run = *run;
        let differs =
            |ours: Option<H256>, its: Option<H256>| ours.zip(its).is_some_and(|(a, b)| a != b);
        let has_left = |anchor: Anchor| match &chain.tips.ancestry {
            _ if tip.number < anchor.number => tip.slot > anchor.slot,
            Some(hash_of) => differs(Some(anchor.hash), hash_of(anchor.number)),
            None => false,
        };
        // A journal of an older format has no anchor.
        let is_shorter = self.anchor.is_some_and(|anchor| tip.number < anchor.number)
            || self.first_block.is_some() && tip.number == 0
            || held.iter().any(|record| is_ahead(record, chain));
        let is_new = tip.slot >= present.slot_after(run.began) && !present.is_slow();
        // A node that syncs finalizes old blocks on its way. To a clock that is ahead, all are old.
        let may_be_syncing = is_old(tip.slot, present)
            && run.passed_at.is_some_and(|at| present.now.uptime < at + STALE_MICROS);
        if differs(self.first_block, chain.first_block) {
            Standing::Wiped
        } else if self.anchor.is_some_and(has_left) || is_shorter && is_new {
            Standing::Other
        } else if is_shorter {
            Standing::Shorter
        } else if run.awaited.is_some_and(|number| tip.number <= number || may_be_syncing) {
            Standing::Stale
        } else {
            Standing::Same
        }
    }

    /// From now on the records stand on this chain.
    pub fn adopt(&mut self, chain: &Finalized) {
        self.first_block = chain.first_block.or(self.first_block);
        self.anchor = Some(chain.tips.finalized).filter(|tip| tip.number > 0);
    }

    fn run(&mut self, tips: &Tips, present: Present) -> &mut Run {
        let alive = self.anchor.map_or(0, |anchor| anchor.slot.max(tips.best.slot));
        let is_stale = alive > 0 && is_old(alive, present);
        self.run.get_or_insert(Run {
            began: present.moment(),
            alive: (alive, present.now.uptime),
            awaited: (is_stale && present.slot_micros > 0).then_some(tips.best.number),
            passed_at: None,
        })
    }
}

fn is_old(slot: u64, present: Present) -> bool {
    slot < present.slots(present.now.clock.saturating_sub(STALE_MICROS))
}

/// Whether `record` comes from a later finalized block than `chain`.
fn is_ahead(record: &Record, chain: &Finalized) -> bool {
    let set = chain.settings.as_ref().map(|settings| settings.validators.id);
    match record {
        Record::Pruned { heads, .. } if record.set() == set => {
            heads.iter().zip(&chain.heads).any(|(ours, its)| ours.position > its.position)
        }
        _ => set.is_some() && record.set() > set,
    }
}
