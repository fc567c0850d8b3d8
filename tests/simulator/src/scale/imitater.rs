//! The real protocol. Checks pass at once, and what a peer rebuilt two seconds ago is final.

use super::{links::Links, Ledger, Outcome, Setup, TRANSACTION_BYTES};
use crate::{chain::GENESIS_HASH, crypto, MILLISECOND};
use codec::Encode;
use fairlane_primitives::{
    api::{Settings, Verdict},
    LaneHead, LaneIndex, TxHash, ValidatorSet,
};
use fairlane_protocol::{
    limits::MICROBLOCK_STAMPS, Action, Chunk, Code, Coded, Config, Event, Message, Node, Now,
    Payload, Record, Timing,
};
use sp_core::H256;
use sp_runtime::transaction_validity::TransactionSource;
use std::{
    cell::RefCell,
    collections::{BTreeMap, HashMap, VecDeque},
    rc::Rc,
};

const FINALITY_LAG_SECONDS: usize = 2;
/// Nodes keep what is settled for a number of blocks, so short ones save the simulation's memory.
const BLOCK_MILLIS: u64 = 100;

thread_local! {
    static DECODED: RefCell<HashMap<H256, (Payload, Coded)>> = RefCell::default();
}

/// Each microblock is decoded by the first validator that has the chunks for it.
fn decode_once(
    code: &Code,
    root: H256,
    chunks: &BTreeMap<LaneIndex, Chunk>,
    lane: LaneIndex,
) -> Option<(Payload, Chunk)> {
    DECODED.with_borrow_mut(|decoded| {
        let (payload, coded) = decoded.entry(root).or_insert_with(|| {
            let (bytes, coded) = code.decode(root, chunks).expect("nobody codes badly here");
            (Payload::open(&bytes).unwrap(), coded)
        });
        Some((payload.clone(), coded.chunk(lane)))
    })
}

/// A body starts with its index, and that is its hash.
fn body(index: usize) -> Vec<u8> {
    let mut body = TxHash::from_low_u64_le(index as u64).encode();
    body.resize(TRANSACTION_BYTES, 0);
    body
}

struct Run<'a> {
    setup: &'a Setup,
    now: u64,
    nodes: Vec<Node>,
    links: Links<'a, Rc<Message>>,
    ledger: Ledger<'a>,
    /// What each lane's newest microblock stamps.
    sealed: Vec<Vec<TxHash>>,
    /// Each lane's microblocks that no author could record yet, with their roots.
    unrecorded: Vec<VecDeque<(H256, LaneHead)>>,
    /// Each lane's head on chain.
    heads: Vec<LaneHead>,
    /// For each recent second: the heads, and how many transactions were done.
    unfinalized: VecDeque<(Vec<LaneHead>, usize)>,
    settled: usize,
}

pub fn run(setup: &Setup) -> Outcome {
    crypto::forget_votes();
    DECODED.take();
    let n = setup.validators;
    let settings = Settings {
        validators: ValidatorSet { id: 0, keys: (0..n).map(crypto::key).collect() },
        capacity: u32::MAX,
        lane_stamps_per_block: MICROBLOCK_STAMPS,
        lane_microblocks_per_block: 1,
        max_transaction_bytes: TRANSACTION_BYTES as u32,
        horizon: 256,
    };
    let start = |id| {
        let mut config =
            Config::new(GENESIS_HASH, settings.clone(), Some(crypto::pair(id)), |body| {
                TxHash::from_slice(&body[..32])
            });
        (config.is_vote, config.rebuild) = (crypto::is_vote, decode_once);
        config.timing = Some(Timing::default());
        Node::start(&config, &[], Now::default()).0
    };
    let mut run = Run {
        setup,
        now: 0,
        nodes: (0..n).map(start).collect(),
        links: Links::new(setup),
        ledger: Ledger::new(setup),
        sealed: vec![Default::default(); n],
        unrecorded: vec![Default::default(); n],
        heads: vec![LaneHead::default(); n],
        unfinalized: VecDeque::new(),
        settled: 0,
    };
    for (id, peer) in (0..n).flat_map(|id| (0..n).map(move |peer| (id, peer))) {
        run.handle(id, Event::Connected(peer as LaneIndex));
    }
    let mut intervals = Vec::new();
    for now in 0..setup.millis {
        run.step(now);
        intervals.extend(
            now.is_multiple_of(100).then(|| run.nodes[0].dispersal_interval() / MILLISECOND),
        );
    }
    run.ledger.outcome(run.links.bytes_received, intervals)
}

impl Run<'_> {
    fn step(&mut self, now: u64) {
        self.now = now;
        for (from, to, message) in self.links.step(now) {
            self.handle(
                to,
                Event::Received { from: from as LaneIndex, message: Rc::unwrap_or_clone(message) },
            );
        }
        for (tx, to) in self.ledger.send(now) {
            self.handle(
                to,
                Event::Submitted {
                    ticket: 0,
                    body: body(tx).into(),
                    source: TransactionSource::External,
                },
            );
        }
        if now.is_multiple_of(1000) {
            self.finalize();
        }
        for id in 0..self.nodes.len() {
            self.handle(id, Event::Tick);
            if self.setup.is_faulty(id) && now % 100 == id as u64 % 100 {
                self.ask_for_everything(id);
            }
        }
    }

    fn ask_for_everything(&mut self, id: usize) {
        let lane = (id + self.now as usize / 100) % self.nodes.len();
        let positions = vec![self.heads[lane].position.max(1); 32].try_into().unwrap();
        let correct = 0..(self.nodes.len() - self.setup.faulty) as LaneIndex;
        self.send(
            id,
            correct.collect(),
            Message::WantChunks { lane: lane as LaneIndex, positions },
        );
    }

    fn finalize(&mut self) {
        let is_rebuilt = |root: &H256| DECODED.with_borrow(|decoded| decoded.contains_key(root));
        for (unrecorded, head) in self.unrecorded.iter_mut().zip(&mut self.heads) {
            while let Some((_, next)) = unrecorded.pop_front_if(|(root, _)| is_rebuilt(root)) {
                *head = next;
            }
        }
        self.unfinalized.push_back((self.heads.clone(), self.ledger.done.len()));
        if self.unfinalized.len() > FINALITY_LAG_SECONDS {
            let (heads, done) = self.unfinalized.pop_front().unwrap();
            let settled = &self.ledger.done[std::mem::replace(&mut self.settled, done)..done];
            let settled: Vec<_> =
                settled.iter().map(|tx| TxHash::from_low_u64_le(*tx as u64)).collect();
            for id in 0..self.nodes.len() {
                self.handle(
                    id,
                    Event::Finalized {
                        number: self.now / BLOCK_MILLIS,
                        heads: heads.clone(),
                        settled: settled.clone(),
                    },
                );
            }
        }
    }

    fn handle(&mut self, id: usize, event: Event) {
        let now = Now { clock: (1 << 50) + self.now * MILLISECOND, uptime: self.now * MILLISECOND };
        let mut checked = Vec::new();
        for action in self.nodes[id].handle(now, event) {
            match action {
                Action::Check { tx, .. } => checked.push(tx),
                Action::Store(record) => self.note(id, record),
                Action::Send { message: Message::Chunk { .. }, .. } if self.setup.is_faulty(id) => {
                }
                Action::Send { to, message } => self.send(id, to, message),
                _ => {}
            }
        }
        // Last first, so that the node stamps them in one step.
        for tx in checked.into_iter().rev() {
            let verdict = Verdict::Valid { requires: Vec::new(), provides: Vec::new() };
            self.handle(id, Event::Checked { tx, at: 0, verdict });
        }
    }

    fn send(&mut self, from: usize, to: Vec<LaneIndex>, message: Message) {
        let (bytes, is_bulk, message) =
            (message.encoded_size(), message.is_bulk_from(from as LaneIndex), Rc::new(message));
        to.into_iter()
            .for_each(|to| self.links.send(from, to.into(), bytes, is_bulk, message.clone()));
    }

    fn note(&mut self, id: usize, record: Record) {
        let counts = !self.setup.is_faulty(id);
        match record {
            Record::Stamped { body, .. } if counts => {
                self.ledger.held(TxHash::from_slice(&body[..32]).to_low_u64_le() as usize, self.now)
            }
            Record::Sealed { header, payload, stamped } => {
                let (position, next) = (header.position, payload.next);
                let head = LaneHead { position, header: header.hash(), next };
                self.unrecorded[id].push_back((header.root, head));
                self.sealed[id] = stamped;
            }
            Record::Certified { .. } => {
                let stamped = std::mem::take(&mut self.sealed[id]);
                for tx in stamped.into_iter().filter(|_| counts) {
                    self.ledger.finished(tx.to_low_u64_le() as usize, self.now);
                }
            }
            _ => {}
        }
    }
}
