//! What a validator holds of one lane.

use super::{backoff::Backoff, reservations::Reservations};
use crate::{limits::WINDOW_POSITIONS, CertifiedHeader, Chunk, Payload};
use fairlane_primitives::{Equivocation, Header, LaneHead, LaneIndex, LaneSignature, TxHash};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub(super) struct Lane {
    /// The head in the finalized block, where the window starts.
    pub finalized: LaneHead,
    /// The newest finalized head for which a certificate has come, its own or a later one.
    ///
    /// A faulty owner can record microblocks whose certificates it hides, or that have none. Until it
    /// shows one, its lane gets no votes and nothing is pruned.
    pub shown: LaneHead,
    /// An older one of those. `slots` holds nothing up to it.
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
    /// The lowest number for the next hash that it lists, which keeps the lane's order.
    pub next_number: u64,
    /// The positions that are decoded, and whose hashes have yet to be stamped.
    pub unlisted: BTreeSet<u64>,
    /// Every position up to this was listed before the last restart.
    pub listed_before: u64,
    /// Every position up to this is decoded, or no longer needed.
    complete: u64,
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
        let hashes = match &payload.listing {
            Some(listing) => listing.hashes.to_vec(),
            None => payload.bodies.iter().map(|body| hash(body)).collect(),
        };
        Self { hashes, payload, stamped }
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
        }
    }

    /// The chunk bytes that this validator has voted for above `position`.
    pub fn voted_bytes_above(&self, position: u64) -> usize {
        let votes = self.slots.range(position + 1..).filter_map(|(_, slot)| slot.vote.as_ref());
        votes.map(|(_, chunk)| chunk.data.len()).sum()
    }

    /// Where a peer's window of bytes starts. It does not move while unsealed bodies wait for room,
    /// which slows a flooding lane to its share.
    pub fn byte_window_start(&self) -> u64 {
        self.unlisted.first().map_or(u64::MAX, |first| first - 1).min(self.finalized.position)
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
        if content.stamped.is_none() && !content.hashes.is_empty() {
            self.unlisted.insert(position);
        }
        self.slot(position).content = Some(content);
        self.note_complete();
    }

    pub fn finalize(&mut self, head: LaneHead) {
        if head.position > self.finalized.position {
            self.finalized = head;
            self.complete = self.complete.max(head.position.min(self.listed_before));
            self.note_complete();
        }
    }

    pub fn note_shown(&mut self) {
        let mut from_head = self.slots.range(self.finalized.position..);
        if self.complete >= self.finalized.position
            || from_head.any(|(_, it)| it.certified.is_some())
        {
            self.shown = self.finalized;
        }
    }

    /// Drops everything up to `head`.
    pub fn prune(&mut self, head: LaneHead) {
        self.finalize(head);
        if head.position > self.pruned.position {
            self.pruned = head;
        }
        if head.position > self.shown.position {
            self.shown = head;
        }
        while let Some(position) = self.slots.keys().next().filter(|at| **at <= head.position) {
            let position = *position;
            self.take_chunks(position);
            self.slots.remove(&position);
            self.unlisted.remove(&position);
        }
        self.complete = self.complete.max(head.position);
        self.note_complete();
    }

    /// The positions that this validator knows of and has not decoded. With each come the peers
    /// that alone claim that it exists, or none if it is proven to.
    ///
    /// A request names only the first few, and a faulty validator can claim or record any number of
    /// false ones. So the last vote comes first, and the claims last. Finalized ones come newest
    /// first: the peers may have dropped the oldest.
    pub fn missing(&self) -> impl Iterator<Item = (u64, Vec<LaneIndex>)> + '_ {
        let newest = |is_wanted: fn(&Slot) -> bool| {
            let mut ahead = self.slots.range(self.complete + 1..).rev();
            ahead.find(|(_, slot)| is_wanted(slot)).map(|(position, _)| *position)
        };
        let recorded = self.complete.max(self.finalized.position);
        let certified = newest(|slot| slot.certified.is_some()).unwrap_or(0);
        let proven = certified.max(self.on_chain).max(recorded);
        let voted = newest(|slot| slot.vote.is_some()).filter(|position| *position <= proven);
        let oldest = self.complete.max(recorded.saturating_sub(WINDOW_POSITIONS));
        let others = (recorded + 1..=proven).chain((oldest + 1..=recorded).rev());
        let gaps = voted.into_iter().chain(others.filter(move |at| Some(*at) != voted));
        let gaps = gaps.filter(|at| self.content(*at).is_none()).map(|at| (at, Vec::new()));
        let claimed = self.slots.range(proven + 1..).filter(|(_, slot)| !slot.chunks.is_empty());
        gaps.chain(claimed.map(|(at, slot)| (*at, slot.chunks.keys().copied().collect())))
            .filter(|(position, _)| !self.is_void(*position))
    }

    /// The next position whose hashes can be stamped. It waits for the positions before it, unless
    /// those are finalized: this validator may never get them.
    pub fn next_to_list(&self) -> Option<u64> {
        let first = *self.unlisted.first()?;
        let mut before = self.complete.max(self.finalized.position) + 1..first;
        before.all(|position| self.content(position).is_some()).then_some(first)
    }

    /// What the microblocks list that are not stamped yet, and that the finalized block is past.
    pub fn overtaken_hashes(&self) -> impl Iterator<Item = TxHash> + '_ {
        let overtaken = self.unlisted.range(..self.finalized.position);
        overtaken.filter_map(|position| self.content(*position)).flat_map(|it| it.hashes.clone())
    }

    /// The position up to which every microblock is decoded and stamped, or no longer needed.
    pub fn listed_through(&self) -> u64 {
        self.unlisted.first().map_or(u64::MAX, |first| first - 1).min(self.complete)
    }

    /// Whether a microblock was rebuilt after one that was not.
    pub fn has_gap(&self) -> bool {
        self.slots.range(self.complete + 1..).any(|(_, slot)| slot.content.is_some())
    }

    /// How many microblocks are voted for or certified, and still to be rebuilt.
    pub fn backlog(&self) -> usize {
        let is_open = |slot: &&Slot| {
            (slot.vote.is_some() || slot.certified.is_some()) && slot.content.is_none()
        };
        let ahead = self.slots.range(self.complete.max(self.finalized.position) + 1..);
        ahead.map(|(_, slot)| slot).filter(is_open).count()
    }

    fn note_complete(&mut self) {
        while self.content(self.complete + 1).is_some() {
            self.complete += 1;
            self.repair = None;
        }
        self.note_shown();
    }
}
