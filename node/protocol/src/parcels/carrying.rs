//! Brings a validator the listing of a parcel from an earlier set, whose lanes nobody repairs any more.
//!
//! Otherwise a liar could show a certificate to one validator as the set ends. A part of the parcel
//! would get a place, and its owner alone could supply the bodies, or withhold them.

use super::{lane_id, Parcels};
use crate::{merkle, Action, Listing, Message, Origin, Proof, Record};
use fairlane_primitives::{LaneIndex, TxHash, ValidatorSet};
use sp_core::{bounded::BoundedVec, H256};

impl Parcels {
    /// Tells the peers of those that this validator still waits for, at ever longer intervals.
    pub fn carry(&self, out: &mut Vec<Action>) {
        let to = Vec::from_iter((0..self.set.keys.len() as LaneIndex).filter(|it| *it != self.me));
        for (_, held) in self.unspent().filter(|(at, _)| at.set < self.set.id) {
            let is_due = held.bodies.is_empty() && (held.chances + 1).is_power_of_two();
            if let Some((seal, proof)) = held.seal.zip(held.proof.clone()).filter(|_| is_due) {
                let hashes = BoundedVec::truncate_from(held.hashes.clone());
                let message = Message::Carried(Box::new((Listing { seal, hashes }, *proof)));
                out.push(Action::Send { to: to.clone(), message });
            }
        }
    }

    /// Whether such a parcel was listed here so late that the peers may have dropped their pieces. It
    /// gets no stamp, unless a part of it holds the queue by the stamp of one that was in time.
    pub(super) fn is_late(&self, at: Origin) -> bool {
        let held = self.held.get(&at).filter(|_| at.set < self.set.id);
        let holds_the_queue = |tx| {
            self.body(tx).is_none() && self.waited.get(tx).is_some_and(|it| *it >= self.patience)
        };
        held.is_some_and(|held| {
            held.age.saturating_sub(held.chances) > self.horizon / 4
                && !held.hashes.iter().any(holds_the_queue)
        })
    }

    /// Lists such a parcel if this validator has a piece of it. `stamp` gives a hash a number.
    pub fn on_carried(
        &mut self,
        (listing, proof): (Listing, Proof),
        chain: H256,
        mut stamp: impl FnMut(TxHash) -> u64,
        out: &mut Vec<Action>,
    ) -> Option<Origin> {
        let header = &proof.certified.header;
        let at = Origin { set: header.set, lane: header.lane, position: header.position };
        let held =
            self.held.get(&at).filter(|held| held.hashes.is_empty() && at.set < self.set.id)?;
        let set = ValidatorSet { id: at.set, keys: self.members.get(&at.set)?.clone() };
        let is_proven = held.seal == Some(listing.seal)
            && listing.is_sound()
            && (header.chain, header.root)
                == (chain, merkle::joined(&proof.tree, &listing.seal.digest()))
            && proof.certified.certificate.verify(header, &set).is_ok();
        if !is_proven {
            return None;
        }
        let number = |tx: &TxHash| match self.known.get(tx) {
            Some(known) if known.fate.is_placed() || known.number.is_some() => known.number,
            _ => (!self.is_late(at)).then(|| stamp(*tx)),
        };
        let record = Record::Listed {
            at,
            validators: held.validators,
            owner: set.key(at.lane).cloned(),
            seal: Some(listing.seal),
            numbers: listing.hashes.iter().map(number).collect(),
            hashes: listing.hashes.into_inner(),
            bodies: Vec::new(),
            proof: Some(Box::new(proof)),
        };
        self.store(record, out);
        let last = self.extend_complete(lane_id(at), 0);
        self.store(Record::Complete { set: at.set, lanes: vec![(at.lane, last)] }, out);
        Some(at)
    }
}
