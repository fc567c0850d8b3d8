//! How a node without a lane passes its clients' transactions on.
//!
//! Whoever gets a body can read it. So it goes only to the [`Entries`] that the operator has named,
//! and waits while none of them is there. The client's answer waits for the entry's answer.

use super::{Pool, State, Tx};
use crate::{
    limits::{ANSWER_MICROS, ENTRY_MICROS, LAST_TRY_MICROS, REVIEW_BLOCKS},
    Action, BlockNumber, Concern, Ending, Entries, Now, Refusal,
};
use fairlane_primitives::{LaneIndex, TxHash, ValidatorSet};
use sp_runtime::transaction_validity::InvalidTransaction;
use std::collections::{BTreeSet, VecDeque};

pub(super) struct Forwarding {
    lanes: Vec<LaneIndex>,
    max_faulty: usize,
    /// A trusted validator that fails goes to the end of its list.
    entries: Entries,
    links: BTreeSet<LaneIndex>,
    /// Whether any route may be `is_due`.
    has_setbacks: bool,
    /// The deadlines of the answers that were kept back, oldest first: [`ANSWER_MICROS`]' worth of
    /// accepted transactions.
    deadlines: VecDeque<(u64, TxHash)>,
}

/// Where one transaction has been. The default is for one from the journal, which does not say.
#[derive(Default)]
pub(super) struct Route {
    /// The trusted validator that has it now.
    entry: Option<LaneIndex>,
    /// The uptime from which that entry has had it, as of the first finalized block since.
    since: Option<u64>,
    /// The finalized blocks for which this node has had it.
    pub age: BlockNumber,
    /// The block in which this node last found it valid.
    pub checked_in: BlockNumber,
    /// While its client's answer is kept back, the uptime at which that ends.
    deadline: Option<u64>,
    /// Whether no validator is known to have taken it. After that, only the chain says how it ends.
    is_untaken: bool,
    /// Those who got it and have not answered. Each may have taken it.
    awaited: BTreeSet<LaneIndex>,
    /// Those who will never take it, and the last one's reason.
    refused_by: BTreeSet<LaneIndex>,
    refusal: Option<Refusal>,
    /// The last refusal that may pass.
    setback: Option<Refusal>,
    /// Whether it is to be sent again for that.
    is_due: bool,
    /// Those with its nonce that it replaces, once it is taken.
    replaces: Vec<TxHash>,
    /// Whether a correction of it is on its way. It then stays here, or it could undo that.
    pub is_corrected: bool,
}

impl Forwarding {
    pub fn new(set: &ValidatorSet, entries: &Entries) -> Self {
        Self {
            lanes: (0..set.keys.len() as LaneIndex).collect(),
            max_faulty: set.max_faulty(),
            entries: entries.clone(),
            links: BTreeSet::new(),
            has_setbacks: false,
            deadlines: VecDeque::new(),
        }
    }

    pub fn takes_clients(&self) -> bool {
        self.entries != Entries::Nobody
    }

    pub fn next_tick(&self) -> Option<u64> {
        self.deadlines.front().map(|(deadline, _)| *deadline)
    }

    /// The transaction has had its time with its entry, and has no place.
    pub fn fail(&mut self, route: &mut Route) {
        if let (Entries::Trusted(trusted), Some(entry)) = (&mut self.entries, route.entry.take()) {
            trusted.sort_by_key(|lane| *lane == entry);
        }
    }

    /// Whether it is for trusted validators alone, and none of them is linked.
    pub fn is_stranded(&self, tx: &Tx) -> bool {
        !self.is_for_all(tx) && self.next_entry().is_none()
    }

    fn is_for_all(&self, tx: &Tx) -> bool {
        self.entries == Entries::All || tx.is_public() && self.next_entry().is_none()
    }

    fn next_entry(&self) -> Option<LaneIndex> {
        let Entries::Trusted(trusted) = &self.entries else { return None };
        trusted.iter().copied().find(|lane| self.links.contains(lane))
    }

    fn send(&self, tx: &mut Tx, out: &mut Vec<Action>) {
        let entry = tx.route.entry.filter(|lane| self.links.contains(lane)).or(self.next_entry());
        if std::mem::replace(&mut tx.route.entry, entry) != entry {
            tx.route.since = None;
        }
        let to = if self.is_for_all(tx) { self.lanes.clone() } else { Vec::from_iter(entry) };
        self.send_to(to, tx, out);
    }

    fn send_to(&self, to: Vec<LaneIndex>, tx: &mut Tx, out: &mut Vec<Action>) {
        if !to.is_empty() && !tx.route.is_corrected && !tx.is_entrusted {
            tx.route.is_due = false;
            tx.route.awaited.extend(to.iter().filter(|lane| self.links.contains(lane)));
            out.push(Action::Forward { to, body: tx.body.clone() });
        }
    }

    /// Why it will never be taken, if a trusted validator says so, or more than can be faulty.
    fn refusal_of(&self, tx: &Tx) -> Option<Refusal> {
        let doubted = if self.is_for_all(tx) { self.max_faulty } else { 0 };
        tx.route.refusal.filter(|_| tx.route.refused_by.len() > doubted)
    }
}

impl Route {
    pub fn new(checked_in: BlockNumber, replaces: Vec<TxHash>) -> Self {
        Self { checked_in, replaces, is_untaken: true, ..Self::default() }
    }

    /// So many more `blocks` are final. While it has an entry, says whether the next block should
    /// show that the entry has done its work.
    pub fn has_had_its_time(
        &mut self,
        blocks: BlockNumber,
        horizon: BlockNumber,
        now: Now,
    ) -> Option<bool> {
        // Finality leaps after an outage, and for a node that catches up. Neither gave it a chance.
        self.age += blocks.min(REVIEW_BLOCKS);
        self.entry?;
        let since = *self.since.get_or_insert(now.uptime);
        Some(since + ENTRY_MICROS <= now.uptime || self.age >= horizon)
    }

    fn is_here_alone(&self) -> bool {
        self.is_untaken && self.awaited.is_empty()
    }
}

impl Tx {
    /// On a node without a lane: whether it came by gossip or from the node's own off-chain worker.
    /// Neither is a client's secret, and neither sender is promised anything.
    pub(super) fn is_public(&self) -> bool {
        self.peer.is_some()
    }
}

impl Pool {
    /// Does nothing on a validator.
    pub(super) fn forward(&self, tx: &mut Tx, out: &mut Vec<Action>) {
        if let Some(forwarding) = &self.forwarding {
            forwarding.send(tx, out);
        }
    }

    /// Keeps the answer for a transaction that was just accepted back, if a validator has got it.
    pub(super) fn await_entry(&mut self, hash: TxHash, now: Now, out: &mut Vec<Action>) {
        let (Some(forwarding), Some(tx)) = (&mut self.forwarding, self.txs.get_mut(&hash)) else {
            return;
        };
        if !tx.is_public() && !tx.route.awaited.is_empty() {
            let deadline = now.uptime + ANSWER_MICROS;
            tx.route.deadline = Some(deadline);
            forwarding.deadlines.push_back((deadline, hash));
            out.push(Action::Undecided(hash));
        } else {
            self.replace(hash, Route::is_here_alone, out);
        }
    }

    /// Takes a validator's answer. `best` was that validator's best block.
    pub fn answered(
        &mut self,
        by: LaneIndex,
        hash: TxHash,
        best: BlockNumber,
        result: Result<(), Refusal>,
        out: &mut Vec<Action>,
    ) {
        let (Some(forwarding), Some(tx)) = (&mut self.forwarding, self.txs.get_mut(&hash)) else {
            return;
        };
        let (is_public, is_for_all) = (tx.is_public(), forwarding.is_for_all(tx));
        let route = &mut tx.route;
        let was_asked = is_for_all || route.entry == Some(by) || route.awaited.contains(&by);
        if !route.is_untaken || !was_asked {
            return;
        }
        let refusal = match result {
            Ok(()) | Err(Refusal::Duplicate) => return self.taken(hash, out),
            Err(refusal) => refusal,
        };
        let stale = Refusal::Invalid(InvalidTransaction::Stale.into());
        let is_final = match refusal {
            // It may have been sent before, and executed.
            _ if route.deadline.is_none() && [Refusal::Settled, stale].contains(&refusal) => return,
            Refusal::NonceTaken | Refusal::Settled => true,
            // Otherwise the validator has yet to import the block that the transaction needs.
            Refusal::Invalid(_) => best >= route.checked_in,
            _ => false,
        };
        route.awaited.remove(&by);
        if is_final {
            route.refused_by.insert(by);
            route.refusal = Some(refusal);
        } else if !is_public {
            (route.setback, route.is_due, forwarding.has_setbacks) = (Some(refusal), true, true);
        }
        if let Some(refusal) = forwarding.refusal_of(tx).filter(|_| tx.route.is_here_alone()) {
            self.refuse(hash, refusal, out);
        }
    }

    /// A validator has taken it. The client's answer stands, and so does its correction.
    pub(super) fn taken(&mut self, hash: TxHash, out: &mut Vec<Action>) {
        let Some(Tx { route, .. }) = self.txs.get_mut(&hash) else { return };
        (route.is_untaken, route.is_due) = (false, false);
        out.extend(route.deadline.take().map(|_| Action::Decided(hash)));
        self.replace(hash, |_| true, out);
    }

    /// Gives the clients their answers where the entry's is overdue.
    pub(super) fn decide_overdue(&mut self, now: Now, out: &mut Vec<Action>) {
        let is_due = |(deadline, _): &mut (u64, TxHash)| *deadline <= now.uptime;
        while let Some(forwarding) = &mut self.forwarding {
            let Some((deadline, hash)) = forwarding.deadlines.pop_front_if(is_due) else { break };
            let Some(tx) = self.txs.get_mut(&hash) else { continue };
            if tx.route.deadline.take_if(|at| *at == deadline).is_none() {
                continue;
            }
            let is_full = |setback: &Refusal| matches!(setback, Refusal::Full | Refusal::OverQuota);
            let full = tx.route.setback.filter(|it| is_full(it) && tx.route.is_here_alone());
            match forwarding.refusal_of(tx).or(full) {
                Some(refusal) => self.refuse(hash, refusal, out),
                None => out.push(Action::Decided(hash)),
            }
        }
    }

    /// Gives a validator whose link just opened what it may have.
    pub fn link(&mut self, lane: LaneIndex, out: &mut Vec<Action>) {
        let Some(forwarding) = &mut self.forwarding else { return };
        forwarding.links.insert(lane);
        self.for_each_unsettled(|forwarding, tx| {
            if forwarding.is_for_all(tx) {
                forwarding.send_to(vec![lane], tx, out);
            } else if tx.route.entry.is_none_or(|entry| entry == lane) {
                forwarding.send(tx, out);
            }
        });
    }

    /// Gives what was with a validator whose link just closed to the next trusted one.
    pub fn unlink(&mut self, lane: LaneIndex, out: &mut Vec<Action>) {
        let Some(forwarding) = &mut self.forwarding else { return };
        forwarding.links.remove(&lane);
        self.for_each_unsettled(|forwarding, tx| {
            if tx.route.entry == Some(lane) {
                tx.route.setback = None;
                forwarding.send(tx, out);
            }
        });
    }

    /// A finalized block has made room, or has brought a validator up to date.
    pub(super) fn forward_after_setbacks(&mut self, now: Now, out: &mut Vec<Action>) {
        if !self.forwarding.as_ref().is_some_and(|forwarding| forwarding.has_setbacks) {
            return;
        }
        let mut are_left = false;
        self.for_each_unsettled(|forwarding, tx| {
            // A client may be told of the setback only if no copy is on its way.
            let is_late = tx.route.deadline.is_some_and(|at| at < now.uptime + LAST_TRY_MICROS);
            if tx.route.is_due && is_late {
                are_left = true;
            } else if std::mem::take(&mut tx.route.is_due) {
                forwarding.send(tx, out);
            }
        });
        self.forwarding.iter_mut().for_each(|forwarding| forwarding.has_setbacks = are_left);
    }

    pub fn concern(&self) -> Option<Concern> {
        self.forwarding.as_ref()?.next_entry().is_none().then_some(Concern::NoEntry)
    }

    /// A transaction has ended. What it was to replace goes on.
    pub(super) fn reinstate(&mut self, route: &Route) {
        for old in &route.replaces {
            if let Some(tx) = self.txs.get_mut(old) {
                tx.route.is_corrected = false;
            }
        }
    }

    /// Ends those that `hash` corrects, as far as `may_end` says.
    fn replace(&mut self, hash: TxHash, may_end: fn(&Route) -> bool, out: &mut Vec<Action>) {
        let replaces = self.txs.get(&hash).map(|tx| tx.route.replaces.clone());
        for old in replaces.unwrap_or_default() {
            let is_open = |tx: &Tx| !matches!(tx.state, State::Settled) && tx.route.is_corrected;
            if self.txs.get(&old).is_some_and(|tx| is_open(tx) && may_end(&tx.route)) {
                if let Some(tx) = self.remove(&old) {
                    self.revoke(old, &tx, Ending::Replaced(hash), out);
                }
            }
        }
    }

    fn refuse(&mut self, hash: TxHash, refusal: Refusal, out: &mut Vec<Action>) {
        self.forget(hash, out);
        out.push(Action::Ended(hash, Ending::Refused(refusal)));
    }

    fn for_each_unsettled(&mut self, mut visit: impl FnMut(&Forwarding, &mut Tx)) {
        let Some(forwarding) = &self.forwarding else { return };
        for hash in self.hashes_in_order().copied().collect::<Vec<_>>() {
            if let Some(tx) = self.txs.get_mut(&hash) {
                visit(forwarding, tx);
            }
        }
    }
}
