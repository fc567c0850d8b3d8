//! Sealed order: no `f` validators can read a client's transaction before its place is final.
//!
//! It looks at every block, and at all that correct validators send. A message counts from when it
//! leaves, so the check holds for any delay. A body is readable where it stands in plain text, or
//! where `f` validators have `f + 1` different chunks of what hides it.

use super::Checker;
use crate::{
    chain::BlockData,
    crypto, origin,
    workload::{spot, Sender},
    NodeId,
};
use codec::Encode;
use fairlane_primitives::{api::Note, TxHash};
use fairlane_protocol::{Chunk, Message, Origin, Record};
use std::collections::{BTreeMap, BTreeSet, HashMap};

const GUARANTEE: &str = "sealed order";
/// Enough of a body's first bytes to tell it from its rivals for a nonce.
const HEAD: usize = 48;
/// A node that restarts may have lost so many finalized blocks.
const LOST_BLOCKS: u64 = 2;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Open,
    Parcel,
}

#[derive(Default)]
pub(super) struct Secrecy {
    /// The clients' transactions, each with its first bytes.
    heads: HashMap<Sender, Vec<(TxHash, Vec<u8>)>>,
    senders: HashMap<TxHash, Sender>,
    /// The parts of correct validators' microblocks that have bodies, until they are readable.
    hidden: BTreeMap<(Origin, Part), Hidden>,
    /// The number of the first finalized block that seals.
    since: Option<u64>,
    /// Each victim with a rival that was made after it was read.
    reactions: Vec<(Sender, TxHash)>,
}

struct Hidden {
    entry: NodeId,
    max_faulty: usize,
    txs: Vec<TxHash>,
    /// Each receiver with the first bytes of a chunk, which tell that chunk from the others.
    shown: BTreeSet<(NodeId, [u8; 16])>,
}

impl Secrecy {
    pub fn watch(&mut self, tx: TxHash, body: &[u8]) {
        if let Some((sender, text)) = spot(body).next() {
            self.heads.entry(sender).or_default().push((tx, text[..text.len().min(HEAD)].to_vec()));
            self.senders.insert(tx, sender);
        }
    }

    fn spotted<'a>(&'a self, bytes: &'a [u8]) -> impl Iterator<Item = TxHash> + 'a {
        spot(bytes).flat_map(|(sender, text)| {
            let heads = self.heads.get(&sender).into_iter().flatten();
            heads.filter(|(_, head)| text.starts_with(head)).map(|(tx, _)| *tx)
        })
    }
}

impl Checker {
    /// A client gives `tx` to a correct node, whose finalized block has this number.
    pub fn entrusted(&mut self, tx: TxHash, finalized: u64) {
        let has_begun = |since| finalized >= since + LOST_BLOCKS;
        let seals = self.scenario.sealed_from == 0 || self.secrecy.since.is_some_and(has_begun);
        let is_secret = self.txs.entry(tx).or_default().is_secret.get_or_insert(true);
        *is_secret &= seals && self.scenario.validators > 3;
    }

    /// A faulty validator has `tx`, and not from the protocol.
    pub fn expose(&mut self, tx: TxHash) {
        self.txs.entry(tx).or_default().is_secret = Some(false);
    }

    pub fn reacted(&mut self, victim: Sender, rival: TxHash) {
        self.secrecy.reactions.push((victim, rival));
    }

    /// Whoever imports a block reads its turns, even if it is orphaned later.
    pub fn built(&mut self, author: NodeId, block: &BlockData) {
        for (tx, _) in &block.turns {
            self.read(*tx, || format!("node {author} put it in block {}", block.number));
        }
    }

    /// A correct validator of the set `set` sends `message`.
    pub fn shown(&mut self, set: u64, to: impl Iterator<Item = NodeId>, message: &Message) {
        for tx in Vec::from_iter(self.secrecy.spotted(&message.encode())) {
            self.read(tx, || "a message had it in plain text".into());
        }
        let (at, open, piece) = match message {
            Message::Disperse { header, chunk, parcel, .. } => {
                (origin(header), Some(chunk), parcel.as_ref().map(|parcel| &parcel.1))
            }
            Message::Certified { certified, chunk } => {
                (origin(&certified.header), chunk.as_ref(), None)
            }
            Message::Chunk { lane, position, chunk } => {
                (Origin { set, lane: *lane, position: *position }, Some(chunk), None)
            }
            Message::Piece { at, chunk, .. } => (*at, None, Some(chunk)),
            _ => return,
        };
        for to in to {
            for (part, chunk) in [(Part::Open, open), (Part::Parcel, piece)] {
                chunk.into_iter().for_each(|it| self.add_chunk((at, part), to, it));
            }
        }
    }

    /// Learns from a correct validator's records which of its chunks hide which transactions.
    pub(super) fn note_spread(&mut self, entry: NodeId, validators: usize, record: &Record) {
        let (key, txs) = match record {
            Record::Listed { at, seal: Some(_), hashes, bodies, .. } if !bodies.is_empty() => {
                ((*at, Part::Parcel), hashes.clone())
            }
            Record::Sealed { header, payload, .. } if !payload.bodies.is_empty() => {
                let hashes = payload.bodies.iter().map(|body| crypto::hash(body));
                ((origin(header), Part::Open), hashes.collect())
            }
            _ => return,
        };
        txs.iter().for_each(|tx| self.txs.entry(*tx).or_default().is_spread = true);
        let (max_faulty, shown) = ((validators - 1) / 3, BTreeSet::new());
        self.secrecy.hidden.insert(key, Hidden { entry, max_faulty, txs, shown });
    }

    /// Follows the places that a finalized block gives, and gives up.
    pub(super) fn note_places(&mut self, block: &BlockData) {
        if block.progress.sealing.is_some() {
            self.secrecy.since.get_or_insert(block.number);
        }
        let batches = block.notes.iter().flat_map(|note| match note {
            Note::Released { batches, .. } => &batches[..],
            _ => &[],
        });
        let placed = Vec::from_iter(batches.flatten().map(|(tx, _)| *tx));
        placed.iter().for_each(|tx| self.txs.entry(*tx).or_default().is_placed = true);
        self.report.placed_early += placed.iter().filter(|tx| self.is_early(tx)).count() as u64;
        for tx in &block.withheld {
            let history = self.txs.entry(*tx).or_default();
            history.is_placed = false;
            self.report.withheld_secrets += u64::from(history.is_secret == Some(true));
            let is_owed = history.is_secret == Some(true) && !history.is_excused;
            if history.is_read && history.executed.is_none() && is_owed {
                self.fail(GUARANTEE, format!("{tx} lost its place after it could be read"));
            }
        }
    }

    /// What the guarantee is for: a rival that was made for a victim does not execute before it.
    pub(super) fn check_reactions(&mut self) {
        for (victim, rival) in std::mem::take(&mut self.secrecy.reactions) {
            let Some(second) = self.txs.get(&rival).and_then(|it| it.executed) else { continue };
            let (victim, _) = self.secrecy.heads[&victim][0];
            self.report.reactions += 1;
            if self.txs[&victim].executed.is_none_or(|first| second < first) {
                self.fail(GUARANTEE, format!("{rival} was made for {victim}, and went first"));
            }
        }
    }

    /// Pools what the receiver has with what the faulty validators have, and then correct ones, up
    /// to `f` in all.
    fn add_chunk(&mut self, key: (Origin, Part), to: NodeId, chunk: &Chunk) {
        let Some(hidden) = self.secrecy.hidden.get_mut(&key) else { return };
        hidden.shown.insert((to, *chunk.data.first_chunk().unwrap_or(&[0; 16])));
        let faulty = (0..self.scenario.nodes()).filter(|node| !self.correct.contains(node));
        let others = faulty.chain(self.correct.iter().copied()).filter(|node| *node != to);
        let pool = [to].into_iter().chain(others).filter(|node| *node != hidden.entry);
        let pool = Vec::from_iter(pool.take(hidden.max_faulty));
        let pooled = hidden.shown.iter().filter(|(node, _)| pool.contains(node));
        if BTreeSet::from_iter(pooled.map(|(_, chunk)| chunk)).len() > hidden.max_faulty {
            for tx in self.secrecy.hidden.remove(&key).unwrap().txs {
                self.read(tx, || format!("nodes {pool:?} could rebuild it"));
            }
        }
    }

    fn read(&mut self, tx: TxHash, how: impl Fn() -> String) {
        let Some(history) = self.txs.get_mut(&tx).filter(|it| it.is_secret == Some(true)) else {
            return;
        };
        if std::mem::replace(&mut history.is_read, true) {
            return;
        }
        self.report.sealed += 1;
        if !history.is_placed {
            self.fail(GUARANTEE, format!("{tx} had no final place, and {}", how()));
        } else if self.is_early(&tx) {
            self.fail(
                GUARANTEE,
                format!("the nonce before {tx} had no final place, and {}", how()),
            );
        }
    }

    /// Whether `tx` would be parked, and so really run wherever its predecessor is placed later.
    fn is_early(&self, tx: &TxHash) -> bool {
        let sender = self.secrecy.senders.get(tx);
        let before = sender.and_then(|(account, nonce)| Some((*account, nonce.checked_sub(1)?)));
        let rivals = before.and_then(|sender| self.secrecy.heads.get(&sender));
        let is_unplaced = |tx| !self.txs[tx].is_placed && self.txs[tx].is_secret != Some(false);
        rivals.is_some_and(|rivals| rivals.iter().all(|(tx, _)| is_unplaced(tx)))
    }
}
