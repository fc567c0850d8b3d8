//! Blocks without limits. Each records what a peer has rebuilt, places what the median rule releases
//! from that, and executes what `2f + 1` correct validators can read.

use crate::{places::Places, shortcuts};
use fairlane_primitives::{
    api::{Place, Sealing},
    LaneHead, TxHash,
};
use fairlane_protocol::Event;
use sp_core::H256;
use std::collections::{BTreeSet, VecDeque};

/// How many blocks come after one before it is final.
const FINALITY_LAG: usize = 2;

#[derive(Default)]
pub struct Chain {
    number: u64,
    pub heads: Vec<LaneHead>,
    /// Each lane's microblocks that no author could record yet, with their roots.
    unrecorded: Vec<VecDeque<(H256, LaneHead)>>,
    unplaced: Vec<usize>,
    queue: BTreeSet<usize>,
    /// How many groups have executed.
    executed: usize,
    unfinalized: VecDeque<Event>,
    /// By group, in the finalized block.
    places: Vec<Place>,
}

impl Chain {
    pub fn new(validators: usize) -> Self {
        let heads = vec![LaneHead::default(); validators];
        Self { heads, unrecorded: vec![VecDeque::new(); validators], ..Self::default() }
    }

    /// Takes a new group.
    pub fn expect(&mut self, id: usize) {
        self.unplaced.push(id);
        self.places.resize(id + 1, Place::Short);
    }

    pub fn sealed(&mut self, lane: usize, root: H256, head: LaneHead) {
        self.unrecorded[lane].push_back((root, head));
    }

    pub fn place(&self, tx: &TxHash) -> Place {
        self.places[shortcuts::id_of(tx.as_bytes())]
    }

    /// Adds a block, and returns the one that becomes final. Only the first `correct` lanes count, and
    /// `spread` has all the groups that have become readable, in that order.
    pub fn grow(
        &mut self,
        places: &Places,
        correct: usize,
        spread: &[(usize, u64)],
    ) -> Option<Event> {
        for (unrecorded, head) in self.unrecorded.iter_mut().zip(&mut self.heads) {
            while let Some((_, next)) =
                unrecorded.pop_front_if(|(root, _)| shortcuts::is_rebuilt(root))
            {
                *head = next;
            }
        }
        let counters = Vec::from_iter(self.heads[..correct].iter().map(|head| head.next));
        self.queue.extend(self.unplaced.extract_if(.., |id| places.is_fixed(*id, &counters)));
        let readable = &spread[std::mem::replace(&mut self.executed, spread.len())..];
        readable.iter().for_each(|(id, _)| assert!(self.queue.remove(id), "it had no place"));

        self.number += 1;
        let queue = self.queue.iter().copied().map(shortcuts::hash_of).collect();
        self.unfinalized.push_back(Event::Finalized {
            number: self.number,
            heads: self.heads.clone(),
            discarded: Vec::new(),
            executed: readable.iter().map(|(id, _)| shortcuts::hash_of(*id)).collect(),
            // Nobody withholds a body here.
            sealing: Some(Sealing { queue, patience: u32::MAX, ..Sealing::default() }),
        });
        let is_final = self.unfinalized.len() > FINALITY_LAG;
        let finalized = self.unfinalized.pop_front_if(|_| is_final)?;
        if let Event::Finalized { executed, sealing: Some(sealing), .. } = &finalized {
            for (txs, place) in [(&sealing.queue, Place::InLine), (executed, Place::Settled)] {
                txs.iter().for_each(|tx| self.places[shortcuts::id_of(tx.as_bytes())] = place);
            }
        }
        Some(finalized)
    }
}
