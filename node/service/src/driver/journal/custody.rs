//! For which validator sets the journal knows all that a lane key has signed.

use super::moment::{Moment, Present};
use crate::chain::blocks::SetStart;
use codec::{Decode, Encode};
use fairlane_primitives::LaneKey;
use std::collections::BTreeMap;

/// What the journal knows of a key's signatures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Encode, Decode)]
pub(crate) enum Knowledge {
    /// Nothing from before it got the key. Any set that begins later will do.
    #[default]
    #[codec(index = 0)]
    New,
    /// It may be an old copy. The chain may be one too, and then its next set's id has been used.
    #[codec(index = 1)]
    Doubted,
    /// All, from [`Trust::first_set`] on.
    #[codec(index = 2)]
    Whole,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Encode, Decode)]
pub(crate) struct Trust {
    pub knowledge: Knowledge,
    /// The key signs in no earlier set.
    pub first_set: u64,
}

pub(super) type Trusts = BTreeMap<LaneKey, Trust>;

#[derive(Default)]
pub(super) struct Custody {
    /// The lane keys in the keystore. This part is stored.
    pub trusts: Trusts,
    /// Since when this run has known all that each signs.
    since: BTreeMap<LaneKey, Moment>,
    /// The times that an older format had for that. They count for this run alone.
    pub inherited: BTreeMap<LaneKey, u64>,
}

impl Custody {
    /// A key that leaves the keystore may sign elsewhere, so it is new when it returns.
    pub fn note_keys(&mut self, keys: &[LaneKey], present: Present) {
        self.trusts.retain(|key, _| keys.contains(key));
        self.since.retain(|key, _| keys.contains(key));
        self.inherited.retain(|key, _| keys.contains(key));
        for key in keys {
            self.trusts.entry(key.clone()).or_default();
            self.since.entry(key.clone()).or_insert(present.moment());
        }
    }

    /// Answers for each key from the set `id` on, if nobody can have signed in it unseen.
    /// `has_renewed` says whether a key has used up its renewal.
    pub fn note_set(
        &mut self,
        (id, start): (u64, SetStart),
        has_renewed: impl Fn(&LaneKey) -> bool,
        present: Present,
    ) {
        for (key, trust) in &mut self.trusts {
            let Some(since) = self.since.get(key).filter(|_| !present.is_slow()) else { continue };
            let inherited = self.inherited.get(key).map_or(u64::MAX, |at| present.slots(*at));
            let after = present.slot_after(*since).min(inherited);
            let is_fresh = match (start, trust.knowledge) {
                (SetStart::Pending | SetStart::Unknown, _) | (_, Knowledge::Whole) => false,
                // The key signs there in any case. An old block says nothing of today's runtime.
                (SetStart::Untracked, _) => present.finalized >= after,
                (SetStart::Slot(first), Knowledge::New) => first >= after,
                // A renewal's id is its slot. An older runtime counts on, and can do no better.
                (SetStart::Slot(first), Knowledge::Doubted) => {
                    first >= after && (id >= after || has_renewed(key))
                }
            };
            if is_fresh {
                *trust = Trust { knowledge: Knowledge::Whole, first_set: trust.first_set.max(id) };
            }
        }
    }

    /// The keys may have signed more than the journal has. Returns whether that is news.
    pub fn doubt(&mut self) -> bool {
        let whole = self.trusts.iter_mut().filter(|(_, trust)| trust.knowledge == Knowledge::Whole);
        let mut is_news = false;
        for (key, trust) in whole {
            (trust.knowledge, is_news) = (Knowledge::Doubted, true);
            self.since.remove(key);
            self.inherited.remove(key);
        }
        is_news
    }

    pub fn since(&self, key: &LaneKey) -> Option<u64> {
        self.since.get(key).map(|moment| moment.uptime)
    }
}
