//! How a node without a lane passes its clients' transactions on.
//!
//! Whoever gets a body can read it. So it goes to one trusted validator, its *entry*, and to the
//! others only when each trusted one has failed to give it a place on chain.

use super::{Pool, Tx};
use crate::{
    limits::{ENTRY_MICROS, ENTRY_REFUSALS},
    Action, Body, Concern, Now,
};
use fairlane_primitives::{LaneIndex, TxHash};
use std::collections::{BTreeMap, BTreeSet};

pub(super) struct Forwarding {
    lanes: Vec<LaneIndex>,
    /// By preference. One that fails goes to the end.
    trusted: Vec<LaneIndex>,
    /// For each link, whether its validator runs an older release.
    links: BTreeMap<LaneIndex, bool>,
    /// Whether any route may be refused.
    has_refusals: bool,
}

/// Where one transaction has been.
#[derive(Default)]
pub(super) struct Route {
    /// `None` while no trusted validator is linked.
    entry: Option<LaneIndex>,
    failed: Vec<LaneIndex>,
    /// The uptime from which its entry has had it, as of the first finalized block since.
    since: Option<u64>,
    refusals: u32,
    is_refused: bool,
}

impl Forwarding {
    pub fn new(lanes: usize, trusted: &[LaneIndex]) -> Self {
        let (lanes, mut known): (Vec<_>, Vec<_>) = ((0..lanes as LaneIndex).collect(), Vec::new());
        for lane in trusted {
            known.extend((lanes.contains(lane) && !known.contains(lane)).then_some(*lane));
        }
        Self { lanes, trusted: known, links: BTreeMap::new(), has_refusals: false }
    }

    /// Whether a transaction is still for trusted validators alone.
    pub fn is_private(&self, route: &Route) -> bool {
        route.failed.len() < self.trusted.len()
    }

    /// Sends `body` to its next entry, or to all if none is left.
    fn send(&self, body: &Body, route: &mut Route, out: &mut Vec<Action>) {
        let to = match self.is_private(route) {
            true => {
                route.entry = self.next_entry(&route.failed);
                Vec::from_iter(route.entry)
            }
            false => self.lanes.clone(),
        };
        out.extend((!to.is_empty()).then(|| Action::Forward { to, body: body.clone() }));
    }

    /// The transaction has had its time, and has no place.
    pub fn fail(&mut self, route: &mut Route) {
        (route.since, route.refusals) = (None, 0);
        match route.entry.take() {
            Some(entry) => {
                route.failed.push(entry);
                self.trusted.sort_by_key(|lane| *lane == entry);
            }
            None => route.failed.clone_from(&self.trusted),
        }
    }

    pub fn concern(&self) -> Option<(Option<LaneIndex>, Concern)> {
        match self.next_entry(&[]) {
            Some(entry) => self.links.get(&entry)?.then_some((Some(entry), Concern::Older)),
            None => Some((None, Concern::NoEntry)),
        }
    }

    fn next_entry(&self, failed: &[LaneIndex]) -> Option<LaneIndex> {
        let is_left = |lane: &LaneIndex| self.links.contains_key(lane) && !failed.contains(lane);
        let left = self.trusted.iter().copied().filter(is_left);
        // An older release would spread it in the clear.
        left.min_by_key(|lane| self.links.get(lane))
    }
}

impl Route {
    /// Whether the next block should show that its entry has done its work.
    pub fn has_had_its_time(&mut self, now: Now) -> bool {
        *self.since.get_or_insert(now.uptime) + ENTRY_MICROS <= now.uptime
    }
}

impl Pool {
    /// Does nothing on a validator.
    pub(super) fn forward(&self, tx: &mut Tx, out: &mut Vec<Action>) {
        if let Some(forwarding) = &self.forwarding {
            forwarding.send(&tx.body, &mut tx.route, out);
        }
    }

    /// Gives a validator whose link just opened what it may have.
    pub fn link(&mut self, lane: LaneIndex, is_older: bool, out: &mut Vec<Action>) {
        let Some(forwarding) = &mut self.forwarding else { return };
        forwarding.links.insert(lane, is_older);
        self.for_each_route(|forwarding, body, route| {
            if !forwarding.is_private(route) || route.entry == Some(lane) {
                out.push(Action::Forward { to: vec![lane], body: body.clone() });
            } else if route.entry.is_none() {
                forwarding.send(body, route, out);
                route.since.take_if(|_| route.entry.is_some());
            }
        });
    }

    /// Gives what was with a validator whose link just closed to the next trusted one.
    pub fn unlink(&mut self, lane: LaneIndex, out: &mut Vec<Action>) {
        let Some(forwarding) = &mut self.forwarding else { return };
        forwarding.links.remove(&lane);
        self.for_each_route(|forwarding, body, route| {
            if route.entry == Some(lane) && forwarding.next_entry(&route.failed).is_some() {
                forwarding.send(body, route, out);
            }
        });
    }

    /// An entry that is full has not failed. Anyone can fill it, and must not flush out a body so.
    pub fn refused(&mut self, by: LaneIndex, tx: &TxHash) {
        if let (Some(Tx { route, .. }), Some(forwarding)) =
            (self.txs.get_mut(tx), &mut self.forwarding)
        {
            let most = self.tempo.blocks(ENTRY_REFUSALS.into());
            route.is_refused |= route.entry == Some(by) && u64::from(route.refusals) < most;
            forwarding.has_refusals |= route.is_refused;
        }
    }

    /// A finalized block has made room. What came after a refused one may wait for it at the entry,
    /// and so gets its time again too.
    pub(super) fn forward_refused(&mut self, out: &mut Vec<Action>) {
        if !self.forwarding.as_mut().is_some_and(|it| std::mem::take(&mut it.has_refusals)) {
            return;
        }
        let mut full = BTreeSet::new();
        self.for_each_route(|forwarding, body, route| {
            if std::mem::take(&mut route.is_refused) {
                route.refusals += 1;
                full.insert(route.entry);
                forwarding.send(body, route, out);
            }
            route.since.take_if(|_| full.contains(&route.entry));
        });
    }

    pub fn concern(&self) -> Option<(Option<LaneIndex>, Concern)> {
        self.forwarding.as_ref()?.concern()
    }

    fn for_each_route(&mut self, mut visit: impl FnMut(&Forwarding, &Body, &mut Route)) {
        let Some(forwarding) = &self.forwarding else { return };
        for hash in self.hashes_in_order().copied().collect::<Vec<_>>() {
            if let Some(tx) = self.txs.get_mut(&hash) {
                visit(forwarding, &tx.body, &mut tx.route);
            }
        }
    }
}
