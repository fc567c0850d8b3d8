//! Validators tell each other what they have given up on, so that one block can carry a quorum's word.

use super::{send, Lanes};
use crate::{Action, Fault, Message};
use fairlane_primitives::{api::Progress, LaneIndex, Losses, TxHash, Word};
use std::{
    cell::LazyCell,
    collections::{BTreeSet, HashMap, HashSet},
};

/// A word is repeated after one more finalized block for each so many of its hashes. The longest
/// would otherwise fill a slow link.
const HASHES_PER_BLOCK: usize = 128;

impl Lanes {
    /// Signs what this validator has given up on now, and tells its peers if that is news. After a
    /// finalized block it may tell them again, since a message may be lost.
    pub fn tend_word(&mut self, is_new_block: bool, out: &mut Vec<Action>) {
        let Some(sealing) = &self.sealing else { return };
        let has_all_listings = self.peers().all(|index| {
            let lane = self.lane(index);
            self.is_shut(index) || lane.listed_through() >= lane.finalized.position
        });
        let has_body = |tx: &_| self.body(tx).is_some();
        let named = LazyCell::new(|| self.named_by_peers());
        let has_named = |tx: &_| named.get(tx).is_some_and(|count| *count > self.set.max_faulty());
        let void = self.parcels.void_lanes().filter_map(|(lane, is_new)| is_new.then_some(lane));
        let losses = Losses {
            round: sealing.round,
            hashes: self.parcels.lost(has_all_listings, has_body, has_named),
            void: BTreeSet::from_iter(void).into_iter().collect(),
        };
        self.word_age += usize::from(is_new_block);
        let repeats = self.word_age > losses.hashes.len() / HASHES_PER_BLOCK;
        let last = self.words.get(&self.me).map(|word| &word.losses);
        // An empty word takes the last one back.
        if last.map_or(losses.is_empty(), |last| *last == losses && !repeats) {
            return;
        }
        self.word_age = 0;
        let word = Word::sign(losses, (self.chain, self.set.id), self.me, &self.pair);
        send(out, self.peers(), Message::Word(word.clone()));
        self.keep_word(word);
    }

    pub(super) fn on_word(&mut self, from: LaneIndex, word: Word) -> Result<(), Fault> {
        let is_bounded = word.losses.hashes.len() <= self.word_hashes
            && word.losses.void.len() <= self.lanes.len();
        let is_signed = |key| word.is_signed_by(key, self.chain, self.set.id);
        if self.words.get(&from) == Some(&word) {
            return Ok(());
        }
        if word.by != from || !is_bounded || !self.set.key(from).is_some_and(is_signed) {
            return Err(Fault::Malformed);
        }
        self.keep_word(word);
        Ok(())
    }

    /// The words for a block on top of the one with `parent`, if they would change anything.
    pub fn words(&self, parent: &Progress) -> Option<Vec<Word>> {
        let sealing = parent.sealing.as_ref()?;
        let words = self.words.values().filter(|word| word.losses.round == sealing.round);
        let words = Vec::from_iter(words.cloned());
        let Losses { hashes, void, .. } = Losses::agreed(&words, &self.set, sealing.round);
        let hashes = HashSet::<_>::from_iter(hashes);
        let may_close = sealing.closed.len() < self.set.max_faulty();
        let has_effect = sealing.queue.iter().any(|tx| hashes.contains(tx))
            || may_close && void.iter().any(|lane| !sealing.closed.contains(lane));
        has_effect.then_some(words)
    }

    /// For each hash, how many peers have given up on it.
    fn named_by_peers(&self) -> HashMap<TxHash, usize> {
        let mut named = HashMap::new();
        for word in self.words.values().filter(|word| word.by != self.me) {
            let hashes = HashSet::<_>::from_iter(&word.losses.hashes);
            hashes.into_iter().for_each(|tx| *named.entry(*tx).or_default() += 1);
        }
        named
    }

    fn keep_word(&mut self, word: Word) {
        match word.losses.is_empty() {
            true => self.words.remove(&word.by),
            false => self.words.insert(word.by, word),
        };
    }
}
