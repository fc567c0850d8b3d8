//! Retrieval (Imitater, Algorithm 2): on a certificate each validator sends its chunk to all, once.

use super::{lane::Content, send, Lanes};
use crate::{
    limits::{microblock_stamps, WINDOW_BYTES, WINDOW_POSITIONS},
    Action, CertifiedHeader, Chunk, Fault, Message, Now, Origin, Record,
};
use fairlane_primitives::LaneIndex;

impl Lanes {
    pub(super) fn on_certified(
        &mut self,
        from: LaneIndex,
        certified: CertifiedHeader,
        chunk: Option<Chunk>,
        now: Now,
        out: &mut Vec<Action>,
    ) -> Result<(), Fault> {
        if !self.is_ours(&certified.header) {
            return Err(Fault::Malformed);
        }
        let (lane, position) = (certified.header.lane, certified.header.position);
        if !self.retrieves(lane, position)? {
            return Ok(());
        }
        if self.lane(lane).slots.get(&position).is_none_or(|slot| slot.certified.is_none()) {
            let CertifiedHeader { header, certificate, countersignature } = &certified;
            let is_vote = |key: &_, signature: &_| self.crypto.is_vote(header, key, signature);
            certificate.verify_with(&self.set, is_vote).map_err(|_| Fault::Malformed)?;
            let is_owners =
                |key| self.crypto.is_vote(&header.as_certified(), key, countersignature);
            self.set.key(lane).filter(|key| is_owners(key)).ok_or(Fault::Malformed)?;
            self.adopt(certified, now, out);
        }
        match chunk {
            Some(chunk) => self.on_chunk(from, lane, position, chunk, now, out),
            None => Ok(()),
        }
    }

    pub(super) fn on_chunk(
        &mut self,
        from: LaneIndex,
        index: LaneIndex,
        position: u64,
        chunk: Chunk,
        now: Now,
        out: &mut Vec<Action>,
    ) -> Result<(), Fault> {
        self.check_lane(index)?;
        if !self.code.fits(&chunk) {
            return Err(Fault::Malformed);
        }
        if !self.retrieves(index, position)? {
            return Ok(());
        }
        let lane = self.lane(index);
        let slot = lane.slots.get(&position);
        if slot.is_some_and(|slot| slot.content.is_some() || slot.chunks.contains_key(&from)) {
            return Ok(());
        }
        let root = slot.and_then(|slot| slot.certified.as_ref()).map(|known| known.header.root);
        if root.is_some_and(|root| !self.crypto.is_chunk(&self.code, root, from, &chunk)) {
            return Err(Fault::Malformed);
        }
        let buffered = lane.buffered.get(&from).unwrap_or(&0) + chunk.data.len();
        if buffered > self.code.chunk_len(WINDOW_BYTES) {
            return Err(Fault::OutOfWindow);
        }
        // Nothing past `shown` is pruned, however far the chain's head goes.
        if root.is_none() && position > lane.shown.position + 2 * WINDOW_POSITIONS {
            return Ok(());
        }
        let lane = self.lane_mut(index);
        lane.buffered.insert(from, buffered);
        lane.slot(position).chunks.insert(from, chunk);
        self.try_decode(index, position, now, out);
        Ok(())
    }

    /// Sends this validator's chunk of a certified microblock to all who need it, unless it has.
    pub(super) fn share(
        &mut self,
        lane: LaneIndex,
        position: u64,
        chunk: Chunk,
        out: &mut Vec<Action>,
    ) {
        let slot = self.lane_mut(lane).slot(position);
        if slot.shared.is_none() {
            slot.shared = Some(chunk.clone());
            let to = self.peers().filter(|peer| *peer != lane);
            send(out, to, Message::Chunk { lane, position, chunk });
        }
    }

    pub(super) fn try_decode(
        &mut self,
        index: LaneIndex,
        position: u64,
        now: Now,
        out: &mut Vec<Action>,
    ) {
        let Some(slot) = self.lane(index).slots.get(&position) else { return };
        let (Some(certified), None) = (&slot.certified, &slot.content) else { return };
        if slot.chunks.len() + usize::from(slot.shared.is_some()) < self.code.needed() {
            return;
        }
        let (root, mine) = (certified.header.root, slot.shared.clone());
        let delay = slot.certified_at.map_or(0, |at| now.uptime.saturating_sub(at));
        let mut chunks = self.lane_mut(index).take_chunks(position);
        chunks.extend(mine.map(|chunk| (self.me, chunk)));

        let max_stamps = microblock_stamps(self.lanes.len()) as usize;
        let rebuilt = self.crypto.rebuild(&self.code, root, &chunks, self.me);
        match rebuilt.filter(|(payload, _)| payload.stamps() <= max_stamps) {
            Some((payload, mine)) => {
                self.repair.has_rebuilt = true;
                self.pace.rebuilt(index, delay);
                self.share(index, position, mine, out);
                self.store_content(index, position, Content::new(payload, self.hash, None));
            }
            None => {
                self.lane_mut(index).void_at = Some(position);
                out.push(Action::Store(Record::Void { set: self.set.id, lane: index, position }));
                self.parcels.condemn(Origin { set: self.set.id, lane: index, position }, out);
                self.tend_word(false, out);
            }
        }
    }

    /// Whether this validator collects chunks for a position. It goes further than it votes, since
    /// the quorum that certified it may have finalized more.
    fn retrieves(&self, index: LaneIndex, position: u64) -> Result<bool, Fault> {
        let lane = self.lane(index);
        if position.saturating_sub(lane.finalized.position) > 2 * WINDOW_POSITIONS {
            return Err(Fault::OutOfWindow);
        }
        Ok(index != self.me && position > lane.pruned.position && !lane.is_void(position))
    }

    /// Takes a verified certificate, and checks the chunks that came before it.
    fn adopt(&mut self, certified: CertifiedHeader, now: Now, out: &mut Vec<Action>) {
        let header = certified.header.clone();
        let (lane, position) = (header.lane, header.position);
        if let Some(signature) = certified.certificate.signature_of(lane) {
            self.lane_mut(lane).witness(&header, signature);
        }
        let early = self.lane_mut(lane).take_chunks(position);
        let slot = self.lane_mut(lane).slot(position);
        (slot.certified, slot.certified_at) = (Some(certified), Some(now.uptime));
        if let Some((_, chunk)) = slot.vote.clone().filter(|(voted, _)| *voted == header) {
            self.share(lane, position, chunk, out);
        }
        self.lane_mut(lane).note_shown();
        self.try_decode(lane, position, now, out);
        for (sender, chunk) in early {
            let fault = self.on_chunk(sender, lane, position, chunk, now, out).err();
            out.extend(fault.map(|fault| Action::Blame(sender, fault)));
        }
    }
}
