//! Rebuilds the peers' bodies as early as the bytes allow, and keeps asking for more of those.

use crate::{hash, Outbox, Seat};
use fairlane_primitives::{LaneIndex, TxHash};
use fairlane_protocol::{Body, Chunk, Message, Parcel};
use sp_core::{bounded::BoundedVec, bytes::to_hex, H256};
use std::collections::{BTreeMap, VecDeque};

/// The most unread microblocks, and the most unread hashes. The oldest goes first.
const UNREAD: usize = 256;

/// A position and a lane.
type Place = (u64, LaneIndex);

/// A root, and the chunks under it by their owners.
type Part = (H256, BTreeMap<LaneIndex, Chunk>);

pub struct Reader<'a> {
    seat: &'a Seat,
    open_parts: BTreeMap<Place, Part>,
    parcels: BTreeMap<Place, Part>,
    unread: VecDeque<TxHash>,
}

impl<'a> Reader<'a> {
    pub fn new(seat: &'a Seat) -> Self {
        let (open_parts, parcels, unread) = Default::default();
        Self { seat, open_parts, parcels, unread }
    }

    pub fn receive(&mut self, from: LaneIndex, message: Message, out: &mut Outbox) {
        let Seat { lane: me, pair, .. } = self.seat;
        match message {
            Message::Disperse { header, chunk, parcel, .. } => {
                // The sooner the certificate, the sooner the peers share their chunks.
                let (position, signature) = (header.position, header.sign(pair));
                out.push((Some(from), Message::Vote { position, signature }));
                keep(&mut self.open_parts, (position, from), header.root);
                if let Some((seal, piece)) = parcel.map(|parcel| *parcel) {
                    keep(&mut self.parcels, (position, from), seal.root);
                    self.add_piece((position, from), *me, piece);
                }
                self.add_chunk((position, from), *me, chunk, out);
            }
            Message::Certified { certified, chunk: Some(chunk) } => {
                self.add_chunk((certified.header.position, certified.header.lane), from, chunk, out)
            }
            Message::Chunk { lane, position, chunk } => {
                self.add_chunk((position, lane), from, chunk, out)
            }
            Message::Piece { at, index, chunk } => {
                self.add_piece((at.position, at.lane), index, chunk)
            }
            Message::Bodies(bodies) => self.report(&bodies),
            _ => {}
        }
    }

    /// Asks every peer for the bodies that it knows only by their hashes.
    pub fn ask(&self, out: &mut Outbox) {
        let hashes = BoundedVec::truncate_from(self.unread.iter().copied().collect());
        out.extend((!hashes.is_empty()).then_some((None, Message::WantBodies(hashes))));
    }

    fn add_chunk(&mut self, at: Place, owner: LaneIndex, chunk: Chunk, out: &mut Outbox) {
        let Some((root, chunks)) = self.open_parts.get_mut(&at) else { return };
        chunks.insert(owner, chunk);
        let Some((payload, _)) = self.seat.code.rebuild(*root, chunks, self.seat.lane) else {
            return;
        };
        self.open_parts.remove(&at);
        let sealed = payload.listing.iter().flat_map(|listing| listing.hashes.iter().copied());
        let hashes = Vec::from_iter(sealed.chain(payload.bodies.iter().map(|body| hash(body))));
        for tx in &hashes {
            println!("listed {tx:?}");
            self.unread.push_back(*tx);
        }
        self.unread.drain(..self.unread.len().saturating_sub(UNREAD));
        self.report(&payload.bodies);
        if !hashes.is_empty() {
            self.ask(out);
        }
    }

    fn add_piece(&mut self, at: Place, owner: LaneIndex, piece: Chunk) {
        let Some((root, pieces)) = self.parcels.get_mut(&at) else { return };
        pieces.insert(owner, piece);
        if let Some(bodies) = Parcel::unwrap(&self.seat.code, *root, pieces) {
            self.parcels.remove(&at);
            self.report(&bodies);
        }
    }

    /// It may print a body twice, if a peer's answer and a piece cross.
    fn report(&mut self, bodies: &[Body]) {
        for body in bodies {
            let read = hash(body);
            self.unread.retain(|tx| *tx != read);
            println!("read {}", to_hex(body, false));
        }
    }
}

fn keep(parts: &mut BTreeMap<Place, Part>, at: Place, root: H256) {
    if parts.len() == UNREAD {
        parts.pop_first();
    }
    parts.entry(at).or_insert((root, BTreeMap::new()));
}
