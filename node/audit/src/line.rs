//! What the chain remembers as released: first what has had its turn, and then the queue.

use fairlane_primitives::TxHash;
use std::collections::{HashMap, VecDeque};

#[derive(Clone, Copy)]
pub struct Placed {
    pub tx: TxHash,
    /// Unknown for a place from before the audit's first block.
    pub block: Option<u32>,
}

/// A place that the validators have given up is a hole, as on chain.
#[derive(Default)]
pub struct Line {
    places: VecDeque<Option<Placed>>,
    /// How many of `places` have left the queue.
    done: usize,
    /// How many came before `places`.
    forgotten: usize,
    /// Each hash's index, which counts the forgotten.
    indices: HashMap<TxHash, usize>,
}

impl Line {
    pub fn new(released: Vec<Option<TxHash>>, done: usize) -> Self {
        let mut line = Self { done: done.min(released.len()), ..Self::default() };
        released.into_iter().for_each(|tx| line.push(tx.map(|tx| Placed { tx, block: None })));
        line
    }

    pub fn push(&mut self, place: Option<Placed>) {
        self.indices.extend(place.map(|place| (place.tx, self.forgotten + self.places.len())));
        self.places.push_back(place);
    }

    /// With the holes.
    pub fn queue_length(&self) -> usize {
        self.places.len() - self.done
    }

    pub fn is_released(&self, tx: &TxHash) -> bool {
        self.indices.contains_key(tx)
    }

    pub fn is_queued(&self, tx: &TxHash) -> bool {
        self.indices.get(tx).is_some_and(|index| *index >= self.forgotten + self.done)
    }

    /// Takes holes and the `passed` off the queue's front, and returns what is first then.
    pub fn trim(&mut self, passed: &[TxHash]) -> Option<TxHash> {
        loop {
            match self.places.get(self.done)? {
                Some(place) if !passed.contains(&place.tx) => return Some(place.tx),
                _ => self.done += 1,
            }
        }
    }

    pub fn pop(&mut self, passed: &[TxHash]) -> Option<Placed> {
        self.trim(passed)?;
        self.done += 1;
        *self.places.get(self.done - 1)?
    }

    /// Leaves a hole in the place of `tx`, and returns whether it had a place.
    pub fn strike(&mut self, tx: &TxHash) -> bool {
        let Some(index) = self.indices.remove(tx) else { return false };
        self.places.get_mut(index - self.forgotten).and_then(Option::take).is_some()
    }

    /// Forgets the oldest `count` that have left the queue, and returns their hashes.
    pub fn forget(&mut self, count: usize) -> Vec<TxHash> {
        let count = count.min(self.done);
        (self.done, self.forgotten) = (self.done - count, self.forgotten + count);
        let gone: Vec<_> = self.places.drain(..count).flatten().map(|place| place.tx).collect();
        gone.iter().for_each(|tx| _ = self.indices.remove(tx));
        gone
    }
}
