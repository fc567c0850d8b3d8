//! Transactions that cannot be stamped yet: an earlier nonce is missing, their account has
//! no room, or this node finds them invalid and may only be behind.

use super::{
    futures::reach,
    intake::{Arrival, Checked},
    Load, Pool, State, Tag, Tx,
};
use crate::{
    limits::{
        INVALID_CHECKS, MAX_RECHECK_BLOCKS, MODEST_TRANSACTIONS, REVIEW_BLOCKS, STALE_BLOCKS,
    },
    room::{footprint, Room},
    Action, BlockNumber, Ending,
};
use fairlane_primitives::{api::Verdict, TxHash};
use std::collections::BTreeSet;

pub(super) struct Wait {
    /// What it needs, if it was valid at the last check.
    requires: Option<Vec<Tag>>,
    /// `None` while it is being checked.
    recheck_at: Option<BlockNumber>,
    /// The pauses between its checks since its account's nonce last moved, added up. Unlike a block
    /// number, this does not leap when the node catches up.
    waited: BlockNumber,
    /// The part of that in which no block was finalized, and so no predecessor could open.
    stalled: BlockNumber,
    /// The finalized block at its last check.
    finalized: BlockNumber,
    times_invalid: u32,
}

/// Indices of the waiting transactions.
#[derive(Default)]
pub(super) struct Waiting {
    pub load: Load,
    pub room: Room,
    provided: BTreeSet<(Tag, TxHash)>,
    blocked: BTreeSet<(Tag, TxHash)>,
    rechecks: BTreeSet<(BlockNumber, TxHash)>,
    /// Those that have waited for a while, by their reach.
    stale: BTreeSet<(Room, TxHash)>,
}

impl Waiting {
    pub fn insert(&mut self, hash: TxHash, tx: &Tx, wait: &Wait) {
        self.load.add(&tx.body);
        self.room += tx.room;
        self.stale.extend((wait.waited >= STALE_BLOCKS).then(|| (reach(&tx.provides), hash)));
        self.provided.extend(tx.provides.iter().map(|tag| (tag.clone(), hash)));
        self.blocked.extend(wait.requires.iter().flatten().map(|tag| (tag.clone(), hash)));
        self.rechecks.extend(wait.recheck_at.map(|at| (at, hash)));
    }

    pub fn remove(&mut self, hash: &TxHash, tx: &Tx, wait: &Wait) {
        self.load.remove(&tx.body);
        self.room = self.room.saturating_sub(tx.room);
        self.stale.remove(&(reach(&tx.provides), *hash));
        for tag in &tx.provides {
            self.provided.remove(&(tag.clone(), *hash));
        }
        for tag in wait.requires.iter().flatten() {
            self.blocked.remove(&(tag.clone(), *hash));
        }
        if let Some(at) = wait.recheck_at {
            self.rechecks.remove(&(at, *hash));
        }
    }

    pub fn farthest_stale(&self) -> Option<(Room, TxHash)> {
        self.stale.last().copied()
    }

    /// The clients' waiting transactions that provide `tag`.
    pub fn promising(&self, tag: &Tag) -> impl Iterator<Item = TxHash> + '_ {
        with_tag(&self.provided, tag)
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
}

impl Pool {
    /// The state of a transaction that was first checked at block `at`.
    pub(super) fn first_wait(&self, at: BlockNumber, requires: Option<Vec<Tag>>) -> State {
        State::Waiting(Wait {
            requires,
            recheck_at: Some(at + 1),
            waited: 0,
            stalled: 0,
            finalized: self.finalized,
            times_invalid: 0,
        })
    }

    pub(super) fn take_if_unblocked(&mut self, hash: &TxHash) -> Option<Tx> {
        let tx = self.txs.get(hash)?;
        let State::Waiting(wait) = &tx.state else { return None };
        // Its next check tells whether the peer's listing is still in the way.
        let is_ready = self.is_ready(tx, wait.requires.as_ref()?) && !tx.is_stamped_elsewhere;
        is_ready.then(|| self.remove(hash))?
    }

    fn is_ready(&self, tx: &Tx, requires: &[Tag]) -> bool {
        self.provided.contains_all(requires) && self.has_quota(&tx.provides)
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
        let body = body.clone();
        self.enqueue_again(hash, body, earliest, out);
    }

    /// Stamps or drops a waiting transaction after a check, or lets it wait on.
    pub(super) fn rechecked(
        &mut self,
        Arrival { tx: hash, earliest, .. }: Arrival,
        Checked { at, verdict, is_contested }: Checked,
        out: &mut Vec<Action>,
    ) {
        let is_waiting = matches!(self.txs.get(&hash), Some(Tx { state: State::Waiting(_), .. }));
        let Some(mut tx) = is_waiting.then(|| self.remove(&hash)).flatten() else { return };
        let (mut is_ready, distance_before) = (false, distance(&tx.provides));
        if let Verdict::Valid { requires, provides } = &verdict {
            tx.provides.clone_from(provides);
            tx.claim_room();
            tx.is_stamped_elsewhere |= is_contested;
            // The first copy may have been lost, and its successors' time is running.
            tx.route.checked_in = at;
            self.forward(&mut tx, out);
            is_ready =
                !is_contested && self.is_ready(&tx, requires) && !self.follows_gap(provides, at);
        }
        let State::Waiting(wait) = &mut tx.state else { return self.insert(hash, tx) };
        if distance(&tx.provides) < distance_before {
            (wait.waited, wait.stalled) = (0, 0);
        }
        let ending = match verdict {
            Verdict::Valid { requires, .. } => {
                wait.requires = Some(requires);
                if is_ready {
                    out.push(Action::Ready(hash));
                    return self.stamp(hash, tx, earliest, out);
                }
                (wait.waited - wait.stalled >= self.horizon).then_some(Ending::Dropped)
            }
            // This node may be on a fork, or the transaction may have run in a block that is not final.
            Verdict::Invalid(_) | Verdict::Settled => {
                wait.requires = None;
                wait.times_invalid += 1;
                // The pauses double, so slots of half the length take one more check.
                let checks = INVALID_CHECKS + self.tempo.blocks(1).ilog2();
                (wait.times_invalid > checks).then_some(Ending::Invalid)
            }
        };
        if let Some(ending) = ending {
            self.forget(hash, out);
            return out.push(Action::Ended(hash, ending));
        }
        // Its predecessor may be sealed at another entry, and shows only when it has executed.
        let is_soon = wait.requires.is_some()
            && distance(&tx.provides).is_some_and(|it| it < MODEST_TRANSACTIONS as u64);
        let pause = wait.waited.clamp(1, self.tempo.blocks(MAX_RECHECK_BLOCKS));
        let pause =
            if is_soon && wait.waited < self.tempo.blocks(REVIEW_BLOCKS) { 1 } else { pause };
        wait.waited += pause;
        if std::mem::replace(&mut wait.finalized, self.finalized) == self.finalized {
            wait.stalled += pause;
        }
        wait.recheck_at = Some(at + pause);
        self.insert(hash, tx);
    }
}

/// How many nonces of its account must execute before it.
fn distance(provides: &[Tag]) -> Option<u64> {
    footprint(provides)?.nonce.map(|nonce| nonce.own.saturating_sub(nonce.next))
}
