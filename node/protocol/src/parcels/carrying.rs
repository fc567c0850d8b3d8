//! Brings a validator the listing of a parcel that nobody repairs any more: its set has ended, or its
//! microblock was pruned while that validator was away.
//!
//! Otherwise a liar could show a certificate to one validator as the set ends. A part of the parcel
//! would get a place, and its owner alone could supply the bodies, or withhold them.
//!
//! For the same reason pieces outlast stamps. A parcel gets stamps for a quarter of the horizon after
//! its set, those count for one horizon, and those who have heard of it keep it a quarter longer.

use super::{lane_id, Fate, Held, Listed, Parcels};
use crate::{limits::REPAIR_POSITIONS, merkle, Action, Listing, Message, Origin, Proof, Record};
use fairlane_primitives::{TxHash, ValidatorSet};
use sp_core::bounded::BoundedVec;
use std::collections::{BTreeMap, BTreeSet};

impl Parcels {
    /// Tells the peers of the parcels that this validator still waits for: of an earlier set's at ever
    /// longer intervals, and of any that keeps the queue waiting before they give it up. Those who
    /// have left the set may hold the pieces.
    ///
    /// A lane opens in order, so only its first few count as keeping the queue waiting. A long queue
    /// would otherwise fill the links, and the words that end the wait would never arrive.
    pub fn carry(&mut self, out: &mut Vec<Action>) {
        self.note_members(out);
        let ended = self.members.range(..self.set.id).map(|(set, _)| *set);
        for set in Vec::from_iter(ended.filter(|set| !self.ended.contains_key(set))) {
            self.store(Record::Ended { set, block: self.finalized }, out);
        }
        let is_due = |(at, held): &(Origin, &Held)| !held.is_late && self.has_long_ended(at.set);
        for at in Vec::from_iter(self.unspent().filter(is_due).map(|(at, _)| at)) {
            self.store(Record::Late(at), out);
        }
        let mut holding = BTreeMap::<_, u32>::new();
        for (at, held) in self.unspent() {
            let is_earlier = at.set < self.set.id;
            // Its owner may have given the pieces to this validator alone.
            let lacks_place = || is_earlier && !self.fates(held).all(Fate::is_placed);
            if !held.bodies.is_empty() && !lacks_place() {
                continue;
            }
            let waited = self.holds_the_queue_for(&held.hashes);
            let rank = holding.entry(lane_id(at)).or_default();
            *rank += u32::from(waited > 0);
            let is_holding = waited > 0 && *rank <= REPAIR_POSITIONS;
            let is_due = is_earlier && (held.overtime + 1).is_power_of_two()
                || is_holding && waited.is_multiple_of(self.patience / 2);
            if let Some((seal, proof)) = held.seal.zip(held.proof.clone()).filter(|_| is_due) {
                let hashes = BoundedVec::truncate_from(held.hashes.clone());
                let message = Message::Carried(Box::new((Listing { seal, hashes }, *proof)));
                out.push(Action::Send { to: self.peers().collect(), message: message.clone() });
                out.extend(is_earlier.then_some(Action::SendOutside(message)));
            }
        }
    }

    /// Whether a listing from `set` would be late now.
    pub(super) fn has_long_ended(&self, set: u64) -> bool {
        self.ended.get(&set).is_some_and(|block| block + self.horizon / 4 < self.finalized)
    }

    /// Whether a stamp that was in time for a parcel of `set` may still count. Not in this set, where
    /// all hear of a parcel that gets one.
    pub(super) fn may_have_stamps(&self, set: u64) -> bool {
        self.ended.get(&set).is_some_and(|block| block + self.horizon / 2 * 3 >= self.finalized)
    }

    /// The parcels that this validator stamps. A late one is among them only while it keeps the queue
    /// waiting, or holds up a later one that does: a validator that was in time has stamped that.
    pub(super) fn worth_stamps(&self) -> BTreeSet<Origin> {
        let live = || self.unspent().filter(|(at, _)| !self.is_void(*at));
        let late = live().filter(|(_, held)| held.is_late);
        let late = BTreeSet::from_iter(late.map(|(at, _)| lane_id(at)));
        let holding = live().filter(|(at, held)| {
            late.contains(&lane_id(*at)) && self.holds_the_queue_for(&held.hashes) >= self.patience
        });
        let mut last = BTreeMap::new();
        last.extend(holding.map(|(at, _)| (lane_id(at), at.position)));
        let is_awaited = |at: &Origin| last.get(&lane_id(*at)) >= Some(&at.position);
        live().filter(|(at, held)| !held.is_late || is_awaited(at)).map(|(at, _)| at).collect()
    }

    /// The most finalized blocks for which one of `txs` has been queued without its body.
    fn holds_the_queue_for(&self, txs: &[TxHash]) -> u32 {
        let lacking = txs.iter().filter(|tx| self.body(tx).is_none());
        lacking.filter_map(|tx| self.waited.get(tx).copied()).max().unwrap_or(0)
    }

    /// Lists an earlier set's parcel if this validator has a piece of it, and any other if a part of
    /// it keeps the queue waiting. `stamp` gives a hash a number, if this node has a lane.
    ///
    /// In this set such a listing is always late. Its lane would have spread the certificate, and
    /// this does not, so a stamp could place a hash that the others know nothing of.
    pub fn on_carried(
        &mut self,
        (listing, proof): (Listing, Proof),
        mut stamp: impl FnMut(TxHash) -> Option<u64>,
        uptime: u64,
        out: &mut Vec<Action>,
    ) {
        let header = &proof.certified.header;
        let at = Origin { set: header.set, lane: header.lane, position: header.position };
        let Some(keys) = self.members.get(&at.set) else { return };
        let set = ValidatorSet { id: at.set, keys: keys.clone() };
        let is_late = at.set == self.set.id || self.has_long_ended(at.set);
        let is_awaited = self.holds_the_queue_for(&listing.hashes) > self.patience / 8;
        // Nobody has the pieces of one that is long spent.
        let is_recent = self.complete.get(&lane_id(at)).is_some_and(|last| *last < at.position);
        let is_wanted = match self.held.get(&at) {
            Some(held) if !held.hashes.is_empty() => false,
            Some(held) if held.seal == Some(listing.seal) => is_awaited || at.set < self.set.id,
            _ => is_awaited && is_recent && !self.has_long_ended(at.set),
        };
        let is_proven = is_wanted
            && listing.is_sound()
            && (header.chain, header.root)
                == (self.chain, merkle::joined(&proof.tree, &listing.seal.digest()))
            && proof.certified.certificate.verify(header, &set).is_ok();
        if !is_proven {
            return;
        }
        if is_late {
            self.store(Record::Late(at), out);
        }
        let (seal, hashes) = (Some(listing.seal), listing.hashes.into_inner());
        let listed = Listed { at, seal, hashes, bodies: Vec::new(), proof: Some(Box::new(proof)) };
        let stamp = |_, tx, known: Option<u64>| match is_late {
            true => known,
            false => known.or_else(|| stamp(tx)),
        };
        self.list(listed, stamp, out);
        let last = self.extend_complete(lane_id(at), 0);
        self.store(Record::Complete { set: at.set, lanes: vec![(at.lane, last)] }, out);
        self.open_due(uptime, out);
        self.rebuild(at, uptime, out);
    }
}
