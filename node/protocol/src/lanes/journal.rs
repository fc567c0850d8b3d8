//! The lanes' part of the journal.

use super::{Lanes, MAX_POSITION};
use crate::{Now, Record};

impl Lanes {
    /// Replays the records of this chain and validator set.
    pub fn restore(&mut self, records: &[Record], now: Now) {
        for record in records.iter().cloned() {
            match record {
                Record::Sealed { header, payload, stamped }
                    if self.is_ours(&header)
                        && header.lane == self.me
                        && header.position > self.own.tip.position =>
                {
                    // Only its root says whether it was hidden.
                    let mut coded = (self.encode(header.position, &payload, false), false);
                    if coded.0.root() != header.root {
                        coded = (self.encode(header.position, &payload, true), true);
                    }
                    self.install(header, (payload, stamped), coded, now);
                }
                Record::Certified { set, position, certificate }
                    if (set, position) == (self.set.id, self.own.tip.position) =>
                {
                    self.install_certificate(certificate, now);
                }
                Record::Voted { header, chunk }
                    if self.is_ours(&header) && header.lane != self.me =>
                {
                    let slot = self.lane_mut(header.lane).slot(header.position);
                    slot.vote = Some((header, chunk));
                }
                Record::Pruned { set, heads }
                    if set == self.set.id
                        && heads.iter().all(|head| head.position <= MAX_POSITION) =>
                {
                    self.prune(&heads);
                    self.catch_up_own();
                }
                Record::Void { set, lane, position }
                    if set == self.set.id && self.check_lane(lane).is_ok() =>
                {
                    self.lane_mut(lane).void_at = Some(position);
                }
                _ => {}
            }
        }
    }

    pub fn snapshot(&self, records: &mut Vec<Record>) {
        let set = self.set.id;
        records.push(self.pruned_record());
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
                records.push(Record::Sealed { header, payload: payload.clone(), stamped });
                if let Some(certified) = &slot.certified {
                    let certificate = certified.certificate.clone();
                    records.push(Record::Certified { set, position, certificate });
                }
            }
        }
    }

    /// The position of this validator's newest microblock.
    pub fn sealed(&self) -> u64 {
        self.own.tip.position
    }

    /// The counter that this validator has published.
    pub fn published(&self) -> u64 {
        self.own.tip.next
    }
}
