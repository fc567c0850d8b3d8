//! What the other tasks tell the monitor. None of them waits for it.

use crate::chain::blocks::{Best, Finalized};
use fairlane_primitives::{LaneHead, LaneIndex, TxHash, ValidatorSet};
use parking_lot::Mutex;
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

#[derive(Clone, Default)]
pub(crate) struct Signs(Arc<Mutex<Seen>>);

/// Each list has one entry per validator at most.
#[derive(Clone, Default)]
pub(crate) struct Seen {
    /// The set that the links are for. It is empty while fair ordering is off.
    pub set: ValidatorSet,
    /// This node's lane, while it signs.
    pub lane: Option<LaneIndex>,
    /// The linked lanes.
    pub links: BTreeSet<LaneIndex>,
    /// The lanes whose owners have sent anything since the last look.
    pub heard: BTreeSet<LaneIndex>,
    /// By how many microseconds this machine's clock is behind most peers', if that is too much.
    pub clock_error: Option<i64>,
    /// The finalized block's set, and its lanes' encoded accounts.
    pub accounts: (u64, Vec<Option<Vec<u8>>>),
    // Of the best block.
    pub best_set: Option<u64>,
    pub heads: Vec<LaneHead>,
    pub first_in_line: Option<TxHash>,
    /// Whether the runtime lets bodies stay sealed until their places are final.
    pub may_seal: bool,
    /// The lanes that are closed for a void microblock.
    pub closed: Vec<LaneIndex>,
    /// By the name of its source, a cause and a remedy.
    pub obstacles: BTreeMap<&'static str, String>,
}

impl Signs {
    pub fn note_links(
        &self,
        set: &ValidatorSet,
        lane: Option<LaneIndex>,
        links: impl Iterator<Item = LaneIndex>,
    ) {
        let mut seen = self.0.lock();
        seen.set.clone_from(set);
        (seen.lane, seen.links) = (lane, links.collect());
    }

    pub fn note_message(&self, from: LaneIndex) {
        self.0.lock().heard.insert(from);
    }

    pub fn note_clock(&self, error: Option<i64>) {
        self.0.lock().clock_error = error;
    }

    pub fn note_best(&self, best: &Best) {
        let mut seen = self.0.lock();
        seen.heads.clone_from(&best.progress.heads);
        (seen.best_set, seen.first_in_line) = (best.set, best.upcoming.first().copied());
        let sealing = best.progress.sealing.as_ref();
        seen.may_seal = sealing.is_some_and(|sealing| !sealing.draining);
        seen.closed = sealing.map(|sealing| sealing.closed.clone()).unwrap_or_default();
    }

    pub fn note_finalized(&self, finalized: &Finalized) {
        if let Some(settings) = &finalized.settings {
            self.0.lock().accounts = (settings.validators.id, finalized.accounts.clone());
        }
    }

    /// Sets or clears something that keeps this node from its work, as sentences with the cause and
    /// the remedy. The caller logs it. The monitor shows it, and logs none of its consequences.
    pub fn note_obstacle(&self, source: &'static str, text: Option<String>) {
        let obstacles = &mut self.0.lock().obstacles;
        match text {
            Some(text) => obstacles.insert(source, text),
            None => obstacles.remove(source),
        };
    }

    /// Whether the lanes that this node has links to are a quorum, with its own.
    pub fn has_quorum(&self) -> bool {
        let seen = self.0.lock();
        let own = seen.lane.filter(|lane| !seen.links.contains(lane));
        seen.links.len() + usize::from(own.is_some()) >= seen.set.quorum().max(1)
    }

    /// For the monitor alone: it forgets who was heard.
    pub fn take(&self) -> Seen {
        let mut seen = self.0.lock();
        Seen { heard: std::mem::take(&mut seen.heard), ..seen.clone() }
    }
}
