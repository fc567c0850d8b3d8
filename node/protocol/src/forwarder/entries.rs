//! Where one transaction has been, and who may get it next.
//!
//! Whoever gets a body can read it. So it goes only to the [`Entries`] that the operator has named,
//! and waits while none of them is there.

use crate::{admission::Taken, review::Review, Action, BlockNumber, Entries, Refusal};
use fairlane_primitives::{LaneIndex, TxHash, ValidatorSet};
use std::collections::BTreeSet;

pub(super) struct Route {
    pub taken: Taken,
    /// Whether it came by gossip or from the node's own off-chain worker. Neither is a client's
    /// secret, and neither sender is promised anything.
    pub is_public: bool,
    /// The pool's age when it came.
    pub born: BlockNumber,
    /// The block in which this node last found it valid.
    pub checked_in: BlockNumber,
    /// Set once it has had its turn here, and so should have had it at its entry.
    pub review: Option<Review>,
    /// The trusted validator that has it now.
    pub entry: Option<LaneIndex>,
    /// The uptime from which that entry has had it, as of the first finalized block since.
    pub since: Option<u64>,
    /// While its client's answer is kept back, the uptime at which that ends.
    pub deadline: Option<u64>,
    /// Whether no validator is known to have taken it. After that, only the chain says how it ends.
    pub is_untaken: bool,
    /// Those who got it and have not answered. Each may have taken it.
    pub awaited: BTreeSet<LaneIndex>,
    /// Those who will never take it, and the last one's reason.
    pub refused_by: BTreeSet<LaneIndex>,
    pub refusal: Option<Refusal>,
    /// The last refusal that may pass, and whether it is to be sent again for that.
    pub setback: Option<Refusal>,
    pub is_due: bool,
    /// Those with its nonce that it replaces, once it is taken.
    pub replaces: Vec<TxHash>,
    /// Whether a correction of it is on its way. It then stays here, or it could undo that.
    pub is_corrected: bool,
}

impl Route {
    /// Of a transaction from the journal, which does not say where it has been.
    pub fn new(taken: Taken) -> Self {
        Self {
            taken,
            is_public: false,
            born: 0,
            checked_in: 0,
            review: None,
            entry: None,
            since: None,
            deadline: None,
            is_untaken: false,
            awaited: BTreeSet::new(),
            refused_by: BTreeSet::new(),
            refusal: None,
            setback: None,
            is_due: false,
            replaces: Vec::new(),
            is_corrected: false,
        }
    }

    pub fn is_here_alone(&self) -> bool {
        self.is_untaken && self.awaited.is_empty()
    }
}

pub(super) struct Validators {
    count: LaneIndex,
    max_faulty: usize,
    /// A trusted validator that fails goes to the end of its list.
    entries: Entries,
    pub links: BTreeSet<LaneIndex>,
}

impl Validators {
    pub fn new(set: &ValidatorSet, entries: Entries) -> Self {
        let (count, max_faulty) = (set.keys.len() as LaneIndex, set.max_faulty());
        Self { count, max_faulty, entries, links: BTreeSet::new() }
    }

    pub fn are_named(&self) -> bool {
        self.entries != Entries::Nobody
    }

    pub fn next_entry(&self) -> Option<LaneIndex> {
        let Entries::Trusted(trusted) = &self.entries else { return None };
        trusted.iter().copied().find(|lane| self.links.contains(lane))
    }

    pub fn is_for_all(&self, route: &Route) -> bool {
        self.entries == Entries::All || route.is_public && self.next_entry().is_none()
    }

    /// The transaction has had its time with its entry, and has no place.
    pub fn fail(&mut self, route: &mut Route) {
        if let (Entries::Trusted(trusted), Some(entry)) = (&mut self.entries, route.entry.take()) {
            trusted.sort_by_key(|lane| *lane == entry);
        }
    }

    pub fn send(&self, route: &mut Route, out: &mut Vec<Action>) {
        let entry = route.entry.filter(|lane| self.links.contains(lane)).or(self.next_entry());
        if std::mem::replace(&mut route.entry, entry) != entry {
            route.since = None;
        }
        let to =
            if self.is_for_all(route) { (0..self.count).collect() } else { Vec::from_iter(entry) };
        self.send_to(to, route, out);
    }

    pub fn send_to(&self, to: Vec<LaneIndex>, route: &mut Route, out: &mut Vec<Action>) {
        if !to.is_empty() && !route.is_corrected && !route.taken.is_entrusted {
            route.is_due = false;
            route.awaited.extend(to.iter().filter(|lane| self.links.contains(lane)));
            out.push(Action::Forward { to, body: route.taken.body.clone() });
        }
    }

    /// Why it will never be taken, if a trusted validator says so, or more than can be faulty.
    pub fn refusal_of(&self, route: &Route) -> Option<Refusal> {
        let doubted = if self.is_for_all(route) { self.max_faulty } else { 0 };
        route.refusal.filter(|_| route.refused_by.len() > doubted)
    }
}
