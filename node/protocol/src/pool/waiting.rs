//! Transactions that cannot be stamped yet: an earlier nonce is missing, their account or lane has
//! no room, or this node finds them invalid and may only be behind.

use super::{
    futures::reach,
    intake::{Arrival, Checked, Origin},
    numbering::Earliest,
    room::Room,
    Load, Payer, Pool, State, Tag, Tx, TAKEN,
};
use crate::{
    limits::{INVALID_CHECKS, MAX_RECHECK_BLOCKS, STALE_BLOCKS},
    Action, BlockNumber, Ending,
};
use fairlane_primitives::{api::Verdict, TxHash};
use std::collections::BTreeSet;

pub(super) struct Wait {
    /// What it needs, if it was valid at the last check.
    requires: Option<Vec<Tag>>,
    /// `None` while it is being checked.
    recheck_at: Option<BlockNumber>,
    /// The pauses between its checks, added up. Unlike a block number, this does not leap when
    /// the node catches up.
    waited: BlockNumber,
    times_invalid: u32,
    /// The lowest number that it could have got when it came.
    arrival: u64,
    /// Whether it lacks nothing but room in its lane's share.
    is_crowded: bool,
}

/// Indices of the waiting transactions.
#[derive(Default)]
pub(super) struct Waiting {
    pub load: Load,
    /// The part that clients were promised.
    pub promised: Load,
    pub promised_room: Room,
    promised_tags: BTreeSet<(Tag, TxHash)>,
    blocked: BTreeSet<(Tag, TxHash)>,
    rechecks: BTreeSet<(BlockNumber, TxHash)>,
    crowded: BTreeSet<Turn>,
    /// The promised ones that have waited for a while, by their reach.
    stale: BTreeSet<(Room, TxHash)>,
}

/// A body's place in its lane.
type Turn = (Payer, Option<(u64, u16)>, TxHash);

fn turn(hash: TxHash, tx: &Tx) -> Turn {
    (tx.payer, tx.spread_at.map(|at| (at.position, at.index)), hash)
}

impl Waiting {
    pub fn insert(&mut self, hash: TxHash, tx: &Tx, wait: &Wait) {
        self.load.add(&tx.body);
        if tx.promised {
            self.promised.add(&tx.body);
            self.promised_room += tx.room;
            self.stale.extend((wait.waited >= STALE_BLOCKS).then(|| (reach(&tx.provides), hash)));
            for tag in &tx.provides {
                self.promised_tags.insert((tag.clone(), hash));
            }
        }
        self.blocked.extend(wait.requires.iter().flatten().map(|tag| (tag.clone(), hash)));
        self.rechecks.extend(wait.recheck_at.map(|at| (at, hash)));
        self.crowded.extend(wait.is_crowded.then(|| turn(hash, tx)));
    }

    pub fn remove(&mut self, hash: &TxHash, tx: &Tx, wait: &Wait) {
        self.load.remove(&tx.body);
        if tx.promised {
            self.promised.remove(&tx.body);
            self.promised_room = self.promised_room.saturating_sub(tx.room);
            self.stale.remove(&(reach(&tx.provides), *hash));
            for tag in &tx.provides {
                self.promised_tags.remove(&(tag.clone(), *hash));
            }
        }
        for tag in wait.requires.iter().flatten() {
            self.blocked.remove(&(tag.clone(), *hash));
        }
        if let Some(at) = wait.recheck_at {
            self.rechecks.remove(&(at, *hash));
        }
        self.crowded.remove(&turn(*hash, tx));
    }

    pub fn farthest_stale(&self) -> Option<(Room, TxHash)> {
        self.stale.last().copied()
    }

    pub fn first_crowded(&self, payer: Payer) -> Option<TxHash> {
        let (found, _, hash) = self.crowded.range((payer, None, TxHash::zero())..).next()?;
        (*found == payer).then_some(*hash)
    }

    /// The clients' waiting transactions that provide `tag`.
    pub fn promising(&self, tag: &Tag) -> impl Iterator<Item = TxHash> + '_ {
        with_tag(&self.promised_tags, tag)
    }

    pub fn blocked_on(&self, tag: &Tag) -> impl Iterator<Item = TxHash> + '_ {
        with_tag(&self.blocked, tag)
    }
}

fn with_tag<'a>(
    index: &'a BTreeSet<(Tag, TxHash)>,
    tag: &Tag,
) -> impl Iterator<Item = TxHash> + 'a {
    let all = (tag.clone(), TxHash::zero())..=(tag.clone(), TxHash::repeat_byte(0xff));
    index.range(all).map(|(_, hash)| *hash)
}

impl Wait {
    pub fn requires(&self) -> &[Tag] {
        self.requires.as_deref().unwrap_or_default()
    }

    /// Only a finalized block makes room, so another check would not help.
    pub fn crowd(&mut self) {
        (self.is_crowded, self.recheck_at) = (true, None);
    }
}

impl Pool {
    /// The state of a transaction that was first checked at block `at`.
    pub(super) fn first_wait(
        &self,
        at: BlockNumber,
        arrival: u64,
        requires: Option<Vec<Tag>>,
    ) -> State {
        State::Waiting(Wait {
            requires,
            recheck_at: Some(at + 1),
            waited: 0,
            times_invalid: 0,
            arrival,
            is_crowded: false,
        })
    }

    pub(super) fn is_waiting(&self, hash: &TxHash) -> bool {
        matches!(self.txs.get(hash), Some(Tx { state: State::Waiting(_), .. }))
    }

    /// Also returns when it came.
    pub(super) fn take_if_unblocked(&mut self, hash: &TxHash) -> Option<(Tx, u64)> {
        let tx = self.txs.get(hash)?;
        let State::Waiting(wait) = &tx.state else { return None };
        let (is_ready, arrival) = (self.is_ready(tx, wait.requires.as_ref()?), wait.arrival);
        Some((is_ready.then(|| self.remove(hash))??, arrival))
    }

    fn is_ready(&self, tx: &Tx, requires: &[Tag]) -> bool {
        self.provided.contains_all(requires) && (!tx.promised || self.has_quota(&tx.provides))
    }

    /// Checks again what is due. Its predecessor may have executed without passing this node.
    pub(super) fn recheck_due(&mut self, earliest: u64, out: &mut Vec<Action>) {
        while self.waiting.rechecks.first().is_some_and(|(at, _)| *at <= self.best) {
            let Some((_, hash)) = self.waiting.rechecks.pop_first() else { break };
            self.recheck(hash, earliest, out);
        }
    }

    pub(super) fn recheck(&mut self, hash: TxHash, earliest: u64, out: &mut Vec<Action>) {
        let Some(Tx { state: State::Waiting(wait), body, .. }) = self.txs.get_mut(&hash) else {
            return;
        };
        if let Some(at) = wait.recheck_at.take() {
            self.waiting.rechecks.remove(&(at, hash));
        }
        let earliest = Earliest::at(earliest);
        let arrival = Arrival { tx: hash, body: body.clone(), origin: Origin::Recheck, earliest };
        self.enqueue(arrival, TAKEN, out);
    }

    pub(super) fn rechecked(&mut self, arrival: Arrival, checked: Checked, out: &mut Vec<Action>) {
        if self.is_waiting(&arrival.tx) {
            self.resolve(arrival.tx, checked, arrival.earliest, out);
        }
    }

    /// Stamps or drops a waiting transaction after a check, or lets it wait on.
    pub(super) fn resolve(
        &mut self,
        hash: TxHash,
        Checked { at, verdict }: Checked,
        earliest: Earliest,
        out: &mut Vec<Action>,
    ) {
        let Some(mut tx) = self.remove(&hash) else { return };
        let mut is_ready = false;
        if let (Verdict::Valid { requires, provides }, State::Waiting(_)) = (&verdict, &tx.state) {
            tx.provides.clone_from(provides);
            tx.claim_room();
            if tx.room > 0 && !tx.promised {
                tx.room = tx.room.max(self.unpaid.least_room(tx.payer));
            }
            // The first copy may have been lost, and its successors' time is running.
            tx.route.checked_in = at;
            self.forward(&mut tx, out);
            let is_own = tx.promised && !tx.is_stamped_elsewhere;
            is_ready = self.is_ready(&tx, requires) && !(is_own && self.follows_gap(provides, at));
        }
        let State::Waiting(wait) = &mut tx.state else { return self.insert(hash, tx) };
        wait.is_crowded = false;
        let longest_pause = self.tempo.blocks(MAX_RECHECK_BLOCKS);
        let ending = match verdict {
            Verdict::Valid { requires, .. } => {
                wait.requires = Some(requires);
                if is_ready {
                    out.extend(tx.promised.then_some(Action::Ready(hash)));
                    return self.stamp(hash, tx, earliest, out);
                }
                // A peer spreads a body only after its predecessor, and spreads it again if need be.
                let patience = if tx.promised { self.horizon } else { longest_pause };
                (wait.waited >= patience).then_some(Ending::Dropped)
            }
            // Even a hopeless one stays for a while and uses its lane's share, which limits the
            // checks that a faulty lane can cause.
            Verdict::Invalid(_) | Verdict::Settled => {
                wait.requires = None;
                wait.times_invalid += 1;
                // The pauses double, so slots of half the length take one more check.
                let checks = INVALID_CHECKS + self.tempo.blocks(1).ilog2();
                (wait.times_invalid > checks).then_some(Ending::Invalid)
            }
        };
        match ending {
            Some(ending) if tx.promised => {
                self.forget(hash, out);
                out.push(Action::Ended(hash, ending));
            }
            Some(_) => {}
            None => {
                let pause = wait.waited.clamp(1, longest_pause);
                wait.waited += pause;
                wait.recheck_at = Some(at + pause);
                self.insert(hash, tx);
            }
        }
    }
}
