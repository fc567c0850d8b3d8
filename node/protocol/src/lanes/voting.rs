//! Dispersal, as a peer's microblock reaches this validator (Imitater, Algorithm 1, lines 8-12).

use super::{send, Lanes};
use crate::{
    limits::{WINDOW_BYTES, WINDOW_POSITIONS},
    Action, CertifiedHeader, Chunk, Fault, Message, Now, Origin, Record, Seal,
};
use fairlane_primitives::{Header, LaneIndex, LaneSignature};

impl Lanes {
    pub(super) fn on_disperse(
        &mut self,
        from: LaneIndex,
        (header, signature): (Header, LaneSignature),
        parent: Option<Box<CertifiedHeader>>,
        (chunk, parcel): (Chunk, Option<(Seal, Chunk)>),
        now: Now,
        out: &mut Vec<Action>,
    ) -> Result<(), Fault> {
        if !self.is_ours(&header) || header.lane != from {
            return Err(Fault::Malformed);
        }
        let position = header.position;
        let lane = self.lane(from);
        if position <= lane.finalized.position || lane.void_at.is_some() || self.is_shut(from) {
            return Ok(());
        }
        if position - lane.finalized.position > WINDOW_POSITIONS {
            return Err(Fault::OutOfWindow);
        }
        let is_signed =
            self.set.key(from).is_some_and(|key| self.crypto.is_vote(&header, key, &signature));
        let is_whole = self.code.seal_in(&chunk) == parcel.as_ref().map(|(seal, _)| seal.digest())
            && parcel.iter().all(|(seal, piece)| seal.has_piece(&self.code, self.me, piece));
        if !is_signed
            || !is_whole
            || !self.crypto.is_chunk(&self.code, header.root, self.me, &chunk)
        {
            return Err(Fault::Malformed);
        }

        let slot = lane.slots.get(&position);
        let voted = slot.and_then(|slot| slot.vote.as_ref()).map(|(voted, _)| voted);
        let certified = slot.and_then(|slot| slot.certified.as_ref()).map(|known| &known.header);
        if voted.into_iter().chain(certified).any(|known| *known != header) {
            self.lane_mut(from).witness(&header, &signature);
            return Err(Fault::Equivocated(position));
        }
        let at = Origin { set: self.set.id, lane: from, position };
        if certified.is_some() {
            // The certificate overtook it. No vote is needed, but the chunk and the piece are.
            if let Some((seal, piece)) = parcel.filter(|_| !self.parcels.has_piece(at)) {
                self.parcels.keep(at, seal, piece, out);
            }
            self.share(from, position, chunk, out);
            self.try_decode(from, position, now, out);
            return Ok(());
        }
        if voted.is_none() {
            let bytes = lane.voted_bytes_above(lane.byte_window_start()) + chunk.data.len();
            let has_room = |(seal, _): &(Seal, Chunk)| {
                self.is_sealing() && self.parcels.has_room(from, self.parcels.demand_of(seal))
            };
            if bytes > self.code.chunk_len(WINDOW_BYTES) || !parcel.iter().all(has_room) {
                return Err(Fault::OutOfWindow);
            }
            if !self.follows_certified(&header, parent, now, out)? {
                return Ok(());
            }
            if let Some((seal, piece)) = parcel {
                self.parcels.keep(at, seal, piece, out);
            }
            self.lane_mut(from).slot(position).vote = Some((header.clone(), chunk.clone()));
            out.push(Action::Store(Record::Voted { header: header.clone(), chunk }));
        }
        self.lane_mut(from).slot(position).proposal = Some(signature);
        send(
            out,
            [from],
            Message::Vote { position, signature: self.crypto.sign(&header, &self.pair) },
        );
        Ok(())
    }

    /// Whether this validator has seen the certificate of `header`'s parent. So a certificate shows
    /// that correct validators know all before it, and no lane has a gap that nobody can fill.
    fn follows_certified(
        &mut self,
        header: &Header,
        parent: Option<Box<CertifiedHeader>>,
        now: Now,
        out: &mut Vec<Action>,
    ) -> Result<bool, Fault> {
        if let Some(parent) = parent {
            if (parent.header.lane, parent.header.position) != (header.lane, header.position - 1) {
                return Err(Fault::Malformed);
            }
            self.on_certified(header.lane, *parent, None, now, out)?;
        }
        let lane = self.lane(header.lane);
        let known = if header.position - 1 == lane.shown.position {
            Some(lane.shown.header)
        } else {
            let slot = lane.slots.get(&(header.position - 1));
            slot.and_then(|slot| slot.certified.as_ref()).map(|parent| parent.header.hash())
        };
        match known {
            Some(hash) if hash != header.parent => Err(Fault::Malformed),
            known => Ok(known.is_some() && lane.void_at.is_none()),
        }
    }
}
