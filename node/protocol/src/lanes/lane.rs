//! What a validator holds of one lane.

use super::{backoff::Backoff, reservations::Reservations};
use crate::{handover::Learned, payload::BodyRef, CertifiedHeader, Chunk, Payload};
use fairlane_primitives::{Equivocation, Header, LaneHead, LaneIndex, LaneSignature, TxHash};
use std::collections::BTreeMap;

#[derive(Default)]
pub(super) struct Lane {
    /// The head in the finalized block, where the window starts.
    pub finalized: LaneHead,
    /// An older finalized head. `slots` holds nothing up to it.
    pub pruned: LaneHead,
    /// The head's position in the best block.
    pub on_chain: u64,
    pub slots: BTreeMap<u64, Slot>,
    /// The position at which the lane ended, if it has.
    pub void_at: Option<u64>,
    /// The first proof that its owner signed twice.
    pub equivocation: Option<Box<Equivocation>>,
    /// The highest counter and stamp seen in it.
    pub counter: u64,
    pub last_stamp: Option<u64>,
    /// The bytes in `Slot::chunks`, by sender.
    pub buffered: BTreeMap<LaneIndex, usize>,
    /// Runs while something is missing.
    pub repair: Option<Backoff>,
    pub reservations: Reservations,
    /// Every position up to this is decoded or finalized.
    complete: u64,
    /// The pool has had every position up to this, and `delivered_bodies` of the next.
    delivered: u64,
    delivered_bodies: usize,
}

/// One position.
#[derive(Default)]
pub(super) struct Slot {
    /// What this validator signed, and its chunk of that.
    pub vote: Option<(Header, Chunk)>,
    /// The owner's signature on that header, unless this validator has restarted since.
    pub proposal: Option<LaneSignature>,
    pub certified: Option<CertifiedHeader>,
    /// The uptime at which that came from a peer.
    pub certified_at: Option<u64>,
    /// This validator's chunk of the certified microblock. It has been sent to all.
    pub shared: Option<Chunk>,
    /// Peers' chunks, until the microblock is decoded. Verified once it is certified.
    pub chunks: BTreeMap<LaneIndex, Chunk>,
    pub content: Option<Content>,
}

pub(super) struct Content {
    pub payload: Payload,
    /// The hashes of its bodies.
    pub hashes: Vec<TxHash>,
    /// What it stamps, if it is this validator's own.
    pub stamped: Option<Vec<TxHash>>,
}

impl Content {
    pub fn new(payload: Payload, hash: fn(&[u8]) -> TxHash, stamped: Option<Vec<TxHash>>) -> Self {
        Self { hashes: payload.bodies.iter().map(|body| hash(body)).collect(), payload, stamped }
    }
}

impl Slot {
    pub fn bytes(&self) -> usize {
        let own = self.vote.as_ref().map(|(_, chunk)| chunk).or(self.shared.as_ref());
        let chunks = own.into_iter().chain(self.chunks.values()).map(|chunk| chunk.data.len());
        let bodies = self.content.iter().flat_map(|content| &content.payload.bodies);
        chunks.chain(bodies.map(|body| body.len())).sum()
    }
}

impl Lane {
    pub fn slot(&mut self, position: u64) -> &mut Slot {
        self.slots.entry(position).or_default()
    }

    pub fn content(&self, position: u64) -> Option<&Content> {
        self.slots.get(&position)?.content.as_ref()
    }

    pub fn is_void(&self, position: u64) -> bool {
        self.void_at.is_some_and(|void_at| void_at <= position)
    }

    /// Keeps a proof if the owner has signed `header`, and another one for its position.
    pub fn witness(&mut self, header: &Header, signature: &LaneSignature) {
        let Some(slot) = self.slots.get(&header.position) else { return };
        let voted = slot.vote.as_ref().map(|(voted, _)| voted).zip(slot.proposal.as_ref());
        let certified = slot
            .certified
            .as_ref()
            .and_then(|known| Some((&known.header, known.certificate.signature_of(header.lane)?)));
        if let Some((other, on_other)) =
            voted.into_iter().chain(certified).find(|(h, _)| *h != header)
        {
            let (first, second) =
                ((other.clone(), on_other.clone()), (header.clone(), signature.clone()));
            self.equivocation.get_or_insert(Box::new(Equivocation { first, second }));
            self.reservations.forfeit();
        }
    }

    /// The chunk bytes that this validator has voted for above `position`.
    pub fn voted_bytes_above(&self, position: u64) -> usize {
        let votes = self.slots.range(position + 1..).filter_map(|(_, slot)| slot.vote.as_ref());
        votes.map(|(_, chunk)| chunk.data.len()).sum()
    }

    /// Where a peer's window of bytes starts. It does not move while the pool has no room for
    /// the lane's bodies, which slows a flooding lane to its share.
    pub fn byte_window_start(&self) -> u64 {
        self.finalized.position.min(self.delivered)
    }

    /// Takes a position's buffered chunks.
    pub fn take_chunks(&mut self, position: u64) -> BTreeMap<LaneIndex, Chunk> {
        let chunks = self.slots.get_mut(&position).map(|slot| std::mem::take(&mut slot.chunks));
        let chunks = chunks.unwrap_or_default();
        for (sender, chunk) in &chunks {
            *self.buffered.entry(*sender).or_default() -= chunk.data.len();
        }
        chunks
    }

    pub fn store(&mut self, position: u64, content: Content) {
        self.counter = self.counter.max(content.payload.next);
        self.last_stamp = self.last_stamp.max(content.payload.last_number());
        self.slot(position).content = Some(content);
        self.note_complete();
    }

    pub fn finalize(&mut self, head: LaneHead) {
        if head.position > self.finalized.position {
            self.finalized = head;
            self.complete = self.complete.max(head.position);
            self.note_complete();
        }
    }

    /// Drops everything up to `head`, and returns the contents.
    pub fn prune(&mut self, head: LaneHead) -> impl Iterator<Item = Content> {
        self.finalize(head);
        if head.position > self.pruned.position {
            self.pruned = head;
        }
        if head.position > self.delivered {
            (self.delivered, self.delivered_bodies) = (head.position, 0);
        }
        let old: Vec<_> = self.slots.range(..=head.position).map(|(at, _)| *at).collect();
        let contents = old.into_iter().filter_map(|position| {
            self.take_chunks(position);
            self.slots.remove(&position)?.content
        });
        contents.collect::<Vec<_>>().into_iter()
    }

    /// The positions that this validator knows of and has not decoded. With each come the peers
    /// that alone claim that it exists, or none if it is proven to.
    pub fn missing(&self) -> impl Iterator<Item = (u64, Vec<LaneIndex>)> + '_ {
        let ahead = || self.slots.range(self.complete + 1..).rev();
        let certified = ahead().find(|(_, slot)| slot.certified.is_some());
        let proven = certified.map_or(0, |(position, _)| *position).max(self.on_chain);
        let gaps =
            (self.complete + 1..=proven).filter(|position| self.content(*position).is_none());
        let claimed = self.slots.range(proven.max(self.complete) + 1..);
        let claimed = claimed.filter(|(_, slot)| !slot.chunks.is_empty());
        gaps.map(|position| (position, Vec::new()))
            .chain(
                claimed.map(|(position, slot)| (*position, slot.chunks.keys().copied().collect())),
            )
            .take_while(|(position, _)| !self.is_void(*position))
    }

    /// Whether all up to `position` is decoded or finalized.
    pub fn is_complete(&self, position: u64) -> bool {
        position <= self.complete
    }

    /// Whether a microblock was rebuilt after one that was not.
    pub fn has_gap(&self) -> bool {
        self.slots.range(self.complete + 1..).any(|(_, slot)| slot.content.is_some())
    }

    /// The next body in lane order. A microblock that was finalized before this validator could
    /// decode it is passed over: its owner offers again what got too few stamps.
    pub fn peek(&mut self, lane: LaneIndex) -> Option<Learned> {
        loop {
            self.reservations.close_through(self.delivered);
            let position = self.delivered + 1;
            if self.is_void(position) {
                return None;
            }
            let done = match self.content(position) {
                Some(Content { payload, hashes, .. }) => {
                    let index = self.delivered_bodies;
                    if let Some((body, tx)) = payload.bodies.get(index).zip(hashes.get(index)) {
                        let at = BodyRef { lane, position, index: index as u16 };
                        let (body, checked_at) = (body.clone(), payload.checked_at);
                        let reserved = self.reservations.covering(position);
                        return Some(Learned { tx: *tx, body, at, checked_at, reserved });
                    }
                    position
                }
                None if position <= self.finalized.position => {
                    let next_slot = self.slots.range(position + 1..).next();
                    next_slot.map_or(u64::MAX, |(at, _)| at - 1).min(self.finalized.position)
                }
                None => return None,
            };
            (self.delivered, self.delivered_bodies) = (done, 0);
        }
    }

    /// How many microblocks are voted for or certified, and still to be rebuilt.
    pub fn backlog(&self) -> usize {
        let is_open = |slot: &&Slot| {
            (slot.vote.is_some() || slot.certified.is_some()) && slot.content.is_none()
        };
        self.slots.range(self.complete + 1..).map(|(_, slot)| slot).filter(is_open).count()
    }

    pub fn pop(&mut self) {
        self.delivered_bodies += 1;
    }

    fn note_complete(&mut self) {
        while self.content(self.complete + 1).is_some() {
            self.complete += 1;
            self.repair = None;
        }
    }
}
