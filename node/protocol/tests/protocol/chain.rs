//! A chain for the cluster: the real table and median rule, a queue, and validators' words.

use crate::cluster::*;
use fairlane_primitives::{
    api::{Place, Progress, Sealing},
    ordering::{Median, Rule, Table},
    testing::pair,
    LaneHead, LaneIndex, Losses, TxHash, ValidatorSet,
};
use fairlane_protocol::{Action, Event, Standing};
use sp_core::Pair;

/// The finalized blocks for which a validator waits for a body of which it knows nothing.
pub const PATIENCE: u32 = 5;

pub struct Chain {
    pub set: ValidatorSet,
    table: Table,
    pub heads: Vec<LaneHead>,
    pub number: u64,
    pub queue: Vec<TxHash>,
    pub executed: Vec<TxHash>,
    /// How many of those the finalized block has.
    finalized: usize,
    /// What had its turn, and waits for a predecessor.
    pub parked: Vec<TxHash>,
    /// Whether authors execute anything.
    pub executes: bool,
    /// Without its queue. `None` for a runtime that cannot wait for sealed bodies.
    pub sealing: Option<Sealing>,
}

impl Chain {
    pub fn new(set: ValidatorSet) -> Self {
        Self {
            table: Table::new(set.keys.len(), set.max_faulty()),
            heads: vec![LaneHead::default(); set.keys.len()],
            set,
            number: 0,
            queue: Vec::new(),
            executed: Vec::new(),
            finalized: 0,
            parked: Vec::new(),
            executes: true,
            sealing: Some(Sealing { patience: PATIENCE, ..Sealing::default() }),
        }
    }

    /// The queue stays, and the stamps go.
    pub fn change_set(&mut self, members: &[usize]) {
        let keys = members.iter().map(|member| pair(*member).public()).collect();
        let new = Self::new(ValidatorSet { id: self.set.id + 1, keys });
        (self.set, self.table, self.heads) = (new.set, new.table, new.heads);
    }

    pub fn place(&self, tx: &TxHash) -> Place {
        match () {
            () if self.executed.contains(tx) => Place::Settled,
            () if self.parked.contains(tx) => Place::Parked,
            () if self.queue.contains(tx) || self.table.median(tx).is_some() => Place::InLine,
            () if self.table.contains(tx) => Place::Short,
            () => Place::Unknown,
        }
    }

    /// Says that the best block is final.
    pub fn finality(&self) -> Event {
        let Progress { heads, sealing, .. } = self.progress();
        let (executed, discarded) = (self.executed[self.finalized..].to_vec(), Vec::new());
        Event::Finalized { number: self.number, heads, executed, discarded, sealing }
    }

    pub fn progress(&self) -> Progress {
        let with_queue = |sealing| Sealing { queue: self.queue.clone(), ..sealing };
        Progress {
            heads: self.heads.clone(),
            room: vec![u32::MAX; self.heads.len()],
            awaited: self.table.medians().map(|(median, _)| median).max(),
            discarded: Vec::new(),
            sealing: self.sealing.clone().map(with_queue),
        }
    }
}

impl Cluster {
    pub fn on_old_runtime(mut self) -> Self {
        self.chain.sealing = None;
        self.finalize_best();
        self
    }

    /// Makes the next best block, with all that `lane`'s owner can put in it.
    pub fn author(&mut self, lane: LaneIndex) {
        let (node, chain) = (&self.nodes[usize::from(lane)], &mut self.chain);
        let parent = chain.progress();
        let batch = node.batch(chain.set.id, &parent).unwrap_or_default();
        for update in &batch.lanes {
            let head = &mut chain.heads[usize::from(update.lane)];
            let log = update.verify(&batch.hashes, CHAIN, &chain.set, *head).unwrap();
            assert_eq!(update.certificate.countersignature().is_some(), chain.sealing.is_some());
            *head = log.head;
            let placed = [&chain.queue, &chain.executed, &chain.parked];
            let is_placed = |tx: &_| placed.iter().any(|txs| txs.contains(tx));
            chain.table.extend(log.lane, &log.stamps, head.next, u64::MAX, is_placed).unwrap();
        }
        chain.queue.extend(Median.release(&mut chain.table).into_iter().flatten());
        if let Some((words, sealing)) =
            node.words(chain.set.id, &parent).zip(chain.sealing.as_mut())
        {
            let lost = Losses::agreed(&words, &chain.set, sealing.round);
            chain.queue.retain(|tx| !lost.hashes.contains(tx));
            sealing.closed.extend(lost.void);
            sealing.round += 1;
        }
        let can_run = |tx: &&TxHash| chain.executes && node.body(tx).is_some();
        let count = chain.queue.iter().take_while(can_run).count();
        chain.executed.extend(chain.queue.drain(..count));
        chain.number += 1;

        let (number, progress, upcoming) = (chain.number, chain.progress(), chain.queue.clone());
        let best = Event::Best { number, progress, upcoming };
        self.lanes().for_each(|lane| self.feed(lane, best.clone()));
        self.run(50);
    }

    /// Tells one validator that the best block is final.
    pub fn tell_finalized(&mut self, lane: LaneIndex) {
        self.feed(lane, self.chain.finality());
        let is_review = |(_, action): &mut (_, Action)| matches!(action, Action::Review(_));
        for (lane, action) in Vec::from_iter(self.other.extract_if(.., is_review)) {
            let Action::Review(txs) = action else { unreachable!() };
            let standing = |(tx, _)| (tx, Standing { place: self.chain.place(&tx), valid: true });
            self.feed(lane, Event::Reviewed(txs.into_iter().map(standing).collect()));
        }
    }

    pub fn finalize_best(&mut self) {
        self.lanes().for_each(|lane| self.tell_finalized(lane));
        self.chain.finalized = self.chain.executed.len();
        self.run(50);
    }

    /// Authors and finalizes so many blocks. The validators that are not cut off take turns.
    pub fn blocks(&mut self, count: u64) {
        for _ in 0..count {
            let authors = Vec::from_iter(self.lanes().filter(|lane| !self.cut_off.contains(lane)));
            self.author(authors[self.chain.number as usize % authors.len()]);
            self.finalize_best();
        }
    }
}
