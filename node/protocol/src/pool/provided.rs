//! The tags of the stamped and unsettled transactions, and the runs that they form.
//!
//! A run is transactions that each need one before, such as an account's consecutive nonces. Each
//! was valid by itself, yet the first can leave the rest unable to pay, and nobody pays for a skip.

use super::Tag;
use std::collections::HashMap;

/// Names a run: the number of its first stamp.
pub(super) type RunId = u64;

#[derive(Default)]
pub(super) struct Provided {
    /// How many transactions provide each tag, and the run of the first.
    tags: HashMap<Tag, (u32, RunId)>,
    run_lengths: HashMap<RunId, usize>,
}

impl Provided {
    pub fn contains(&self, tag: &Tag) -> bool {
        self.tags.contains_key(tag)
    }

    pub fn contains_all(&self, tags: &[Tag]) -> bool {
        tags.iter().all(|tag| self.contains(tag))
    }

    /// The run that a transaction with these needs would continue.
    pub fn run_of(&self, requires: &[Tag]) -> Option<RunId> {
        requires.iter().find_map(|tag| self.tags.get(tag)).map(|(_, run)| *run)
    }

    pub fn run_length(&self, requires: &[Tag]) -> usize {
        self.run_of(requires).and_then(|run| self.run_lengths.get(&run)).copied().unwrap_or(0)
    }

    pub fn insert(&mut self, provides: &[Tag], run: RunId) {
        *self.run_lengths.entry(run).or_default() += 1;
        for tag in provides {
            self.tags.entry(tag.clone()).or_insert((0, run)).0 += 1;
        }
    }

    pub fn remove(&mut self, provides: &[Tag], run: RunId) {
        match self.run_lengths.get_mut(&run) {
            Some(length) if *length > 1 => *length -= 1,
            _ => _ = self.run_lengths.remove(&run),
        }
        for tag in provides {
            match self.tags.get_mut(tag) {
                Some((count, _)) if *count > 1 => *count -= 1,
                _ => _ = self.tags.remove(tag),
            }
        }
    }
}
