//! Rebuilds bodies from what the faulty validators receive, as early as that is possible.

use super::Context;
use crate::origin;
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{Body, Chunk, Code, Message, Origin, Parcel, Payload};
use sp_core::H256;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Reader {
    open_parts: BTreeMap<Origin, Puzzle>,
    parcels: BTreeMap<Origin, Puzzle>,
}

#[derive(Default)]
struct Puzzle {
    /// With the size of the set that it was coded for.
    root: Option<(H256, usize)>,
    chunks: BTreeMap<LaneIndex, Chunk>,
    is_read: bool,
}

impl Puzzle {
    /// Adds a chunk. Returns the code and the root once, when there are enough.
    fn add(&mut self, index: LaneIndex, chunk: &Chunk) -> Option<(Code, H256)> {
        self.chunks.insert(index, chunk.clone());
        let (root, n) =
            self.root.filter(|(_, n)| !self.is_read && self.chunks.len() > (n - 1) / 3)?;
        self.is_read = true;
        Some((Code::new(n)?, root))
    }
}

impl Reader {
    /// The microblock whose bodies `message` has made readable, with those bodies.
    pub fn take(
        &mut self,
        context: &Context,
        from: LaneIndex,
        message: &Message,
    ) -> Option<(Origin, Vec<Body>)> {
        let (set, n) = (context.finalized.settings.validators.id, context.members.len());
        match message {
            Message::Disperse { header, parcel: Some(parcel), .. } => {
                self.parcels.entry(origin(header)).or_default().root = Some((parcel.0.root, n));
                self.add_piece(origin(header), context.lane, &parcel.1)
            }
            Message::Piece { at, index, chunk } => self.add_piece(*at, *index, chunk),
            Message::Disperse { header, chunk, .. } => {
                self.open_parts.entry(origin(header)).or_default().root = Some((header.root, n));
                self.add_chunk(origin(header), context.lane, chunk)
            }
            Message::Certified { certified, chunk: Some(chunk) } => {
                self.add_chunk(origin(&certified.header), from, chunk)
            }
            &Message::Chunk { lane, position, ref chunk } => {
                self.add_chunk(Origin { set, lane, position }, from, chunk)
            }
            Message::Bodies(bodies) => {
                Some((Origin { set, lane: from, position: 0 }, bodies.to_vec()))
            }
            _ => None,
        }
    }

    fn add_piece(
        &mut self,
        at: Origin,
        index: LaneIndex,
        piece: &Chunk,
    ) -> Option<(Origin, Vec<Body>)> {
        let puzzle = self.parcels.entry(at).or_default();
        let (code, root) = puzzle.add(index, piece)?;
        Some((at, Parcel::unwrap(&code, root, &puzzle.chunks)?))
    }

    fn add_chunk(
        &mut self,
        at: Origin,
        index: LaneIndex,
        chunk: &Chunk,
    ) -> Option<(Origin, Vec<Body>)> {
        let puzzle = self.open_parts.entry(at).or_default();
        let (code, root) = puzzle.add(index, chunk)?;
        Some((at, Payload::open(&code.decode(root, &puzzle.chunks)?.0)?.bodies.into_inner()))
    }
}
