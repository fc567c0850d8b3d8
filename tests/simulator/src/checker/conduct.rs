//! What a correct validator may sign, send and hold.

use super::{Checker, Violation};
use crate::{NodeId, Time, SECOND};
use fairlane_primitives::{Header, LaneIndex, LaneSignature};
use fairlane_protocol::{
    limits::{
        BUNDLE_BYTES, POOL_TRANSACTIONS, REPAIR_BYTES_PER_SECOND, RETAINED_BLOCKS, WINDOW_BYTES,
        WINDOW_POSITIONS,
    },
    Fault, Message, Origin, Usage,
};
use sp_core::H256;
use std::collections::{BTreeSet, HashMap, HashSet};

#[derive(Default)]
pub(super) struct Conduct {
    /// By set, voter, lane's owner and position. Ed25519 gives one signature per header.
    votes: HashMap<(u64, NodeId, NodeId, u64), LaneSignature>,
    /// By set, lane and position.
    certified: HashMap<(u64, LaneIndex, u64), H256>,
    /// By sender, since it last started: set, receiver, lane and position.
    chunks: HashMap<NodeId, HashSet<(u64, NodeId, LaneIndex, u64)>>,
    /// The same for pieces. All but the first are repair.
    pieces: HashMap<NodeId, BTreeSet<(NodeId, Origin)>>,
    /// By sender, since it last started, and receiver.
    repair_bytes: HashMap<NodeId, HashMap<NodeId, u64>>,
    lanes: HashMap<(u64, NodeId), LaneIndex>,
    /// By set, owner and position: the header that a validator whose disk goes back has sent.
    offered: HashMap<(u64, NodeId, u64), H256>,
}

impl Checker {
    pub fn started(&mut self, node: NodeId) {
        self.report.starts += 1;
        self.conduct.chunks.remove(&node);
        self.conduct.pieces.remove(&node);
        self.conduct.repair_bytes.remove(&node);
    }

    pub fn messages(&self) -> u64 {
        self.report.messages
    }

    pub fn sent(
        &mut self,
        from: NodeId,
        to: NodeId,
        set: u64,
        message: &Message,
        bytes: usize,
        now: Time,
    ) {
        if !self.correct.contains(&from) {
            return;
        }
        self.report.messages += 1;
        match message {
            Message::Disperse { header, signature, .. } => {
                self.conduct.lanes.insert((set, from), header.lane);
                self.voted((set, from, from, header.position), signature)
            }
            Message::Vote { position, signature } => {
                self.voted((set, from, to, *position), signature)
            }
            Message::Chunk { lane, position, .. } => {
                let sent = self.conduct.chunks.entry(from).or_default();
                if !sent.insert((set, to, *lane, *position)) {
                    self.fail("totality", format!("node {from} sent node {to} one chunk twice"));
                }
            }
            Message::Certified { certified, .. } => {
                let (header, hash) = (&certified.header, certified.header.hash());
                if *self
                    .conduct
                    .certified
                    .entry((set, header.lane, header.position))
                    .or_insert(hash)
                    != hash
                {
                    self.fail(
                        "agreement",
                        format!("lane {} has two certificates at one position", header.lane),
                    );
                }
                if self.conduct.lanes.get(&(set, from)) != Some(&header.lane) {
                    self.repaired(from, to, bytes, now);
                }
            }
            Message::Piece { at, .. } => {
                let is_again = !self.conduct.pieces.entry(from).or_default().insert((to, *at));
                if is_again {
                    self.repaired(from, to, bytes, now);
                }
            }
            Message::Bodies(_) => self.repaired(from, to, bytes, now),
            _ => {}
        }
    }

    /// A header of such a validator has reached a peer. With more faults, the one peer that has got
    /// its last header may not be among those who answer.
    pub fn offered(&mut self, from: NodeId, header: &Header) {
        let key = (header.set, from, header.position);
        let first = *self.conduct.offered.entry(key).or_insert(header.hash());
        if first != header.hash()
            && self.scenario.has_good_links()
            && self.scenario.adversaries.len() == 1
        {
            self.fail("one header per position", format!("(set, owner, position) = {key:?}"));
        }
    }

    pub fn blamed(&mut self, node: NodeId, culprit: NodeId, fault: Fault) {
        let is_grave = !matches!(fault, Fault::OutOfWindow | Fault::Greedy);
        if self.correct.contains(&node) {
            self.report.faults_noticed += 1;
            if is_grave && self.correct.contains(&culprit) {
                self.fail(
                    "agreement",
                    format!("node {node} says that correct node {culprit} {fault}"),
                );
            }
        }
    }

    pub fn check_memory(&mut self, node: NodeId, usage: Usage) {
        let lanes = self.scenario.nodes() as u64;
        let retained = self.scenario.tempo().blocks(RETAINED_BLOCKS);
        // Two windows ahead of the finalized head, and at most one for each retained block.
        let positions = lanes * WINDOW_POSITIONS * (2 + retained);
        // Where blocks are full of bytes, the retained ones count: their bodies, and a chunk of each.
        let has_long_ones = self.scenario.client.is_some_and(|kind| kind.sends_long_ones())
            || matches!(self.scenario.load, crate::Load::Burst(_));
        let blocks = if has_long_ones { retained as usize } else { 0 };
        let retained_bytes = blocks * self.scenario.block_bytes as usize / 2 * 3;
        let within = usage.transactions <= 2 * POOL_TRANSACTIONS
            && usage.microblocks as u64 <= positions
            && usage.microblock_bytes <= lanes as usize * WINDOW_BYTES + retained_bytes;
        self.report.most_pooled = self.report.most_pooled.max(usage.transactions);
        self.report.most_waiting = self.report.most_waiting.max(usage.waiting);
        self.report.most_held = self.report.most_held.max(usage.microblock_bytes);
        if self.correct.contains(&node) && !within {
            self.fail("bounded memory", format!("node {node} holds {usage:?}"));
        }
    }

    /// With no faulty validator and nothing to do, nothing is sent and nothing is held.
    pub fn check_idle(&mut self, messages_before: u64, all_empty: bool) -> Result<(), Violation> {
        if self.report.messages != messages_before {
            self.fail("idle silence", "messages were sent with nothing to order".into());
        }
        if !all_empty {
            self.fail("bounded memory", "a node still holds something when all is settled".into());
        }
        self.verdict()
    }

    fn voted(&mut self, key: (u64, NodeId, NodeId, u64), signature: &LaneSignature) {
        if self.conduct.votes.entry(key).or_insert_with(|| signature.clone()) != signature {
            self.fail("one vote per position", format!("(set, voter, owner, position) = {key:?}"));
        }
    }

    fn repaired(&mut self, from: NodeId, to: NodeId, bytes: usize, now: Time) {
        let total = self.conduct.repair_bytes.entry(from).or_default().entry(to).or_default();
        // The last answer may overdraw the budget, or the longest body would never fit.
        let before = std::mem::replace(total, *total + bytes as u64);
        if before + bytes.min(BUNDLE_BYTES) as u64
            > REPAIR_BYTES_PER_SECOND / self.scenario.validators as u64 * (now / SECOND + 2)
        {
            self.fail("totality", format!("node {to} made node {from} exceed its repair budget"));
        }
    }
}
