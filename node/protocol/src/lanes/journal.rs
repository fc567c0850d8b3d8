//! The lanes' part of the journal.

use super::{Lanes, MAX_POSITION};
use crate::{handover::Unsealed, Action, Now, Origin, Payload, Record};
use fairlane_primitives::{Header, TxHash};

impl Lanes {
    /// Replays the records of this chain and validator set, and the parcels of earlier sets. Returns
    /// this validator's stamps for what its peers have listed.
    pub fn restore(
        &mut self,
        records: &[Record],
        now: Now,
        out: &mut Vec<Action>,
    ) -> Vec<Unsealed> {
        let stamps = self.parcels.restore(records.iter());
        for record in records {
            match record {
                Record::Sealed { header, payload, stamped }
                    if self.is_ours(header)
                        && header.lane == self.me
                        && header.position > self.own.tip.position =>
                {
                    self.restore_own(header.clone(), payload.clone(), stamped.clone(), now);
                }
                Record::Certified { set, position, certificate }
                    if (*set, *position) == (self.set.id, self.own.tip.position) =>
                {
                    self.install_certificate(certificate.clone(), now);
                }
                Record::LastCertified(certified)
                    if self.is_ours(&certified.header) && certified.header.lane == self.me =>
                {
                    self.own.certified = Some((**certified).clone());
                }
                Record::Voted { header, chunk }
                    if self.is_ours(header) && header.lane != self.me =>
                {
                    let slot = self.lane_mut(header.lane).slot(header.position);
                    slot.vote = Some((header.clone(), chunk.clone()));
                }
                // Its owner may never show the certificate again, and the peers need it.
                Record::Listed { proof: Some(proof), .. }
                    if self.is_ours(&proof.certified.header) =>
                {
                    let header = &proof.certified.header;
                    let lane = self.lane_mut(header.lane);
                    if header.position > lane.pruned.position {
                        lane.slot(header.position).certified = Some(proof.certified.clone());
                    }
                }
                Record::Pruned { set, heads }
                    if *set == self.set.id
                        && heads.iter().all(|head| head.position <= MAX_POSITION) =>
                {
                    self.prune(heads);
                    self.catch_up_own();
                }
                Record::Complete { set, lanes } if *set == self.set.id => {
                    for (lane, position) in lanes {
                        if let Some(lane) = self.lanes.get_mut(usize::from(*lane)) {
                            lane.listed_before = *position;
                        }
                    }
                }
                Record::Void { set, lane, position }
                    if *set == self.set.id && self.check_lane(*lane).is_ok() =>
                {
                    self.lane_mut(*lane).void_at = Some(*position);
                }
                _ => {}
            }
        }
        for slot in self.lanes.iter_mut().flat_map(|lane| lane.slots.values_mut()) {
            let certified = slot.certified.as_ref().map(|known| &known.header);
            let vote = slot.vote.as_ref().filter(|(voted, _)| Some(voted) == certified);
            slot.shared = vote.map(|(_, chunk)| chunk.clone());
        }
        self.parcels.note_complete(self.me, u64::MAX);
        self.parcels.abandon_own_above(self.own.tip.position, out);
        self.judge(0);
        self.parcels.weigh_lanes();
        stamps
    }

    fn restore_own(
        &mut self,
        header: Header,
        mut payload: Payload,
        stamped: Vec<TxHash>,
        now: Now,
    ) {
        let at = Origin { set: header.set, lane: self.me, position: header.position };
        let parcel = self.parcels.own(at).map(|(seal, bodies)| {
            self.wrap(at.position, bodies, (seal.light.into(), seal.heavy.into()))
        });
        payload.listing = parcel.as_ref().map(|parcel| parcel.listing.clone());
        // Only its root says whether it was hidden.
        let mut coded = self.encode(header.position, &payload, false);
        if coded.root() != header.root {
            coded = self.encode(header.position, &payload, true);
        }
        self.install(header, (payload, stamped), (coded, parcel), now);
        // A journal of format 8 or less has such bodies here alone.
        let listed = self.listed(at);
        if let Some(listed) =
            listed.filter(|it| !it.bodies.is_empty() && !self.parcels.is_listed(at))
        {
            self.parcels.list(listed, |_, _, known| known, &mut Vec::new());
        }
    }

    pub fn snapshot(&self, records: &mut Vec<Record>) {
        let set = self.set.id;
        records.push(self.pruned_record());
        records.extend(self.own.certified.clone().map(Box::new).map(Record::LastCertified));
        self.parcels.snapshot(records);
        for (lane, held) in (0..).zip(&self.lanes) {
            records.extend(held.void_at.map(|position| Record::Void { set, lane, position }));
            for (&position, slot) in &held.slots {
                let Some((header, chunk)) = slot.vote.clone() else { continue };
                let content = slot.content.as_ref();
                let Some((payload, stamped)) =
                    content.and_then(|content| Some((&content.payload, content.stamped.clone()?)))
                else {
                    records.push(Record::Voted { header, chunk });
                    continue;
                };
                let payload = Payload { listing: None, ..payload.clone() };
                records.push(Record::Sealed { header, payload, stamped });
                if let Some(certified) = &slot.certified {
                    let certificate = certified.certificate.clone();
                    records.push(Record::Certified { set, position, certificate });
                }
            }
        }
    }

    /// The counter that this validator has published.
    pub fn published(&self) -> u64 {
        self.own.tip.next
    }
}
