//! Asking for what a restart or a lossy link made this validator miss, and answering within a budget.

use super::{backoff::Backoff, send, Lanes};
use crate::{
    limits::{
        LANE_BODY_BYTES, MAX_UPLOAD_MEGABITS, REPAIR_BODIES, REPAIR_BYTES_PER_SECOND,
        REPAIR_POSITIONS, UPLOAD_MEGABITS,
    },
    Action, Body, Bucket, Fault, Message, Now,
};
use codec::Encode;
use fairlane_primitives::{LaneIndex, TxHash};
use sp_core::bounded::BoundedVec;
use std::collections::{BTreeMap, BTreeSet};

const SECOND: u64 = 1_000_000;
/// What a request costs apart from its answer.
const REQUEST_BYTES: usize = 256;

pub(super) struct Repair {
    /// For each peer.
    bytes_per_second: u64,
    /// By peer, the bytes that it has been sent lately.
    sent: BTreeMap<LaneIndex, Bucket>,
    /// The first in line that no parcel has, with those that came since.
    wanted: BTreeMap<TxHash, Option<Body>>,
    /// Whether a microblock was rebuilt since the last tick.
    pub has_rebuilt: bool,
    megabits: u64,
    /// When this validator's link will have carried its pieces. Its peers send as many.
    pieces_until: u64,
}

impl Repair {
    pub fn new(validators: usize, upload_megabits: u32) -> Self {
        let link = u64::from(upload_megabits.clamp(1, MAX_UPLOAD_MEGABITS));
        let for_all = REPAIR_BYTES_PER_SECOND * link / u64::from(UPLOAD_MEGABITS);
        let bytes_per_second = (for_all / validators.max(1) as u64).max(1);
        let (sent, wanted) = Default::default();
        Self { bytes_per_second, sent, wanted, has_rebuilt: false, megabits: link, pieces_until: 0 }
    }

    pub fn fetched(&self, tx: &TxHash) -> Option<&Body> {
        self.wanted.get(tx)?.as_ref()
    }

    /// Charges `peer`, unless it is a second in debt. One answer may be larger than that.
    fn spend(&mut self, peer: LaneIndex, bytes: usize, now: Now) -> Result<(), Fault> {
        let sent = self.sent.entry(peer).or_default();
        if sent.drain(now.uptime, (self.bytes_per_second, SECOND)).level() > self.bytes_per_second {
            return Err(Fault::Greedy);
        }
        sent.add(bytes as u64, u64::MAX);
        Ok(())
    }
}

impl Lanes {
    /// Asks for the microblocks that have been missing for a while.
    ///
    /// On congested links, while others arrive, one that its own lane has not overtaken is likely to
    /// be in the peers' queues. So is one behind the pieces of a finalized block. Asking for it would
    /// only lengthen the queues.
    pub fn repair_lanes(&mut self, now: Now, out: &mut Vec<Action>) {
        let patience = self.pace.patience();
        let has_rebuilt = std::mem::take(&mut self.repair.has_rebuilt) && self.pace.is_congested();
        let bits = 8 * std::mem::take(&mut self.parcels.shared_bytes) as u64;
        let pieces_until = self.repair.pieces_until.max(now.uptime) + bits / self.repair.megabits;
        self.repair.pieces_until = pieces_until;
        let is_flowing = has_rebuilt || pieces_until > now.uptime + patience / 4;
        for index in self.peers() {
            let lane = self.lane_mut(index);
            if lane.missing().next().is_none() {
                lane.repair = None;
                continue;
            }
            let is_queued = is_flowing && !lane.has_gap();
            let timer = lane.repair.get_or_insert_with(|| Backoff::new(now, patience));
            if is_queued {
                timer.defer(pieces_until + patience);
            }
            if !timer.fire(now) {
                continue;
            }
            let (positions, claims): (Vec<_>, Vec<_>) =
                lane.missing().take(REPAIR_POSITIONS as usize).unzip();
            // A mere claim must not make this validator write to everyone.
            let to: BTreeSet<_> = match claims.iter().any(Vec::is_empty) {
                true => self.peers().collect(),
                false => claims.into_iter().flatten().collect(),
            };
            let positions = BoundedVec::truncate_from(positions);
            send(out, to, Message::WantChunks { lane: index, positions });
        }
    }

    /// Asks for the bodies of `upcoming` that should have come by now.
    pub fn fetch_bodies(&mut self, upcoming: Vec<TxHash>, now: Now, out: &mut Vec<Action>) {
        let unlisted = upcoming.into_iter().filter(|tx| self.parcels.body(tx).is_none());
        let found = unlisted.take(REPAIR_BODIES as usize).map(|tx| (tx, self.body(&tx).cloned()));
        let found: Vec<_> = found.collect();
        let recent = now.uptime.saturating_sub(self.pace.patience());
        let lacking = found.iter().filter(|(_, body)| body.is_none()).map(|(tx, _)| *tx);
        let lacking = match self.is_sealing() {
            true => self.parcels.overdue(lacking, recent),
            false => lacking.collect(),
        };
        self.repair.wanted = found.into_iter().collect();
        if !lacking.is_empty() {
            send(out, self.peers(), Message::WantBodies(BoundedVec::truncate_from(lacking)));
        }
    }

    pub(super) fn on_want_chunks(
        &mut self,
        from: LaneIndex,
        lane: LaneIndex,
        positions: &[u64],
        now: Now,
        out: &mut Vec<Action>,
    ) -> Result<(), Fault> {
        self.check_lane(lane)?;
        self.repair.spend(from, REQUEST_BYTES, now)?;
        for position in positions {
            let Some(slot) = self.lane(lane).slots.get(position) else { continue };
            let Some(certified) = slot.certified.clone() else { continue };
            let message = Message::Certified { certified, chunk: slot.shared.clone() };
            if self.repair.spend(from, message.encoded_size(), now).is_err() {
                break;
            }
            send(out, [from], message);
        }
        Ok(())
    }

    pub(super) fn on_want_bodies(
        &mut self,
        from: LaneIndex,
        txs: &[TxHash],
        now: Now,
        out: &mut Vec<Action>,
    ) -> Result<(), Fault> {
        self.repair.spend(from, REQUEST_BYTES, now)?;
        for message in Vec::from_iter(self.parcels.answer(txs, |tx| self.body(tx).cloned())) {
            self.repair.spend(from, message.encoded_size(), now)?;
            send(out, [from], message);
        }
        Ok(())
    }

    pub(super) fn on_bodies(&mut self, bodies: Vec<Body>) {
        let wanted = &mut self.repair.wanted;
        let mut held: usize = wanted.values().flatten().map(|body| body.len()).sum();
        for body in bodies {
            if let Some(slot @ None) = wanted.get_mut(&(self.hash)(&body)) {
                if held < LANE_BODY_BYTES {
                    held += body.len();
                    *slot = Some(body);
                }
            }
        }
    }
}
