//! Brings a validator the listing of a parcel that nobody repairs any more: its set has ended, or its
//! microblock was pruned while that validator was away.
//!
//! Otherwise a liar could show a certificate to one validator as the set ends. A part of the parcel
//! would get a place, and its owner alone could supply the bodies, or withhold them.

use super::{lane_id, Listed, Parcels};
use crate::{limits::REPAIR_POSITIONS, merkle, Action, Listing, Message, Origin, Proof, Record};
use fairlane_primitives::{TxHash, ValidatorSet};
use sp_core::bounded::BoundedVec;
use std::collections::BTreeMap;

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
        let mut holding = BTreeMap::<_, u32>::new();
        for (at, held) in self.unspent().filter(|(_, held)| held.bodies.is_empty()) {
            let is_earlier = at.set < self.set.id;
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

    /// A parcel that was listed late gets no stamp, unless a part of it holds the queue by the stamp
    /// of a validator that was in time.
    pub(super) fn is_late(&self, at: Origin) -> bool {
        let late = self.held.get(&at).filter(|held| held.is_late);
        late.is_some_and(|held| self.holds_the_queue_for(&held.hashes) < self.patience)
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
