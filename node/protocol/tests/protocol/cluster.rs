//! Validators joined by a queue of messages, with a runtime that knows only accounts and nonces.

use crate::chain::Chain;
use codec::Encode;
use fairlane_primitives::{
    api::{Progress, Sealing, Settings, Verdict},
    testing::{pair, Committee},
    Footprint, Header, LaneHead, LaneIndex, LaneKey, LaneLog, LaneSignature, Nonce, Tempo, TxHash,
};
use fairlane_protocol::{
    Action, Body, Config, Crypto, Entries, Event, Message, Node, Now, Record, Refusal,
};
use sp_core::H256;
use sp_runtime::{
    traits::{BlakeTwo256, Hash},
    transaction_validity::{InvalidTransaction, TransactionSource},
};
use std::{collections::VecDeque, sync::Arc};

pub const CHAIN: H256 = H256::repeat_byte(1);
pub const MILLIS: u64 = 1000;

pub fn tx(account: u8, nonce: u8) -> Body {
    Arc::new(vec![account, nonce, 0])
}

pub fn hash(body: &Body) -> TxHash {
    BlakeTwo256::hash(body)
}

/// Account 0 cannot pay.
pub fn verdict(body: &Body) -> Verdict {
    let nonce = u16::from_le_bytes([body[1], body[2]]);
    let tag = |nonce: u16| vec![(body[0], nonce).encode()];
    match body[0] {
        0 => Verdict::Invalid(InvalidTransaction::Payment.into()),
        _ => Verdict::Valid(Footprint {
            requires: nonce.checked_sub(1).map(tag).unwrap_or_default(),
            provides: tag(nonce),
            nonce: Some(Nonce { account: vec![body[0]], own: nonce.into(), next: 0 }),
            ..Footprint::default()
        }),
    }
}

/// For sets too large to verify each vote.
pub struct Trusting;

impl Crypto for Trusting {
    fn is_vote(&self, _: &Header, _: &LaneKey, _: &LaneSignature) -> bool {
        true
    }
}

/// A node with default flags on a built-in chain. It has leave to sign: `signing.rs` tests how it
/// gets that.
pub fn shipped(n: usize, lane: usize) -> Config {
    let settings = Settings {
        validators: Committee::new(n, CHAIN).set,
        capacity: 16384,
        lane_stamps_per_block: (32768 / n as u32).min(2048),
        lane_microblocks_per_block: 1024 / n as u32,
        max_transaction_bytes: 3_866_624,
        horizon: 512,
    };
    let mut config = Config::new(CHAIN, settings, Some(pair(lane)), BlakeTwo256::hash);
    config.past.has_signed = true;
    config
}

/// For looking at one step of a lane: small limits, and slots of a second.
pub fn config(n: usize, lane: usize) -> Config {
    let mut config = shipped(n, lane);
    let settings = &mut config.settings;
    (settings.capacity, settings.horizon) = (400, 32);
    (settings.lane_stamps_per_block, settings.lane_microblocks_per_block) = (1000, 1000);
    config.tempo = Tempo::new(1000);
    config
}

/// A node without a lane, beside four validators.
pub fn observer(entries: Entries) -> Config {
    let mut config = shipped(4, 9);
    config.entries = entries;
    config
}

/// A finalized block with an empty queue.
pub fn finalized(number: u64, heads: Vec<LaneHead>, settled: &[Body]) -> Event {
    let (executed, discarded) = (settled.iter().map(hash).collect(), Vec::new());
    Event::Finalized { number, heads, executed, discarded, sealing: Some(Sealing::default()) }
}

pub struct Cluster {
    pub chain: Chain,
    /// By lane, the index of its key.
    members: Vec<usize>,
    pub config: fn(usize, usize) -> Config,
    crypto: &'static dyn Crypto,
    pub nodes: Vec<Node>,
    pub journals: Vec<Vec<Record>>,
    pub now: Now,
    /// From, to, message.
    pub wire: VecDeque<(LaneIndex, LaneIndex, Message)>,
    /// All messages that were delivered.
    pub delivered: Vec<(LaneIndex, LaneIndex, Message)>,
    /// Nodes that neither hear nor are heard.
    pub cut_off: Vec<LaneIndex>,
    /// A node, and a lane whose microblocks do not reach it.
    pub deaf_to: Option<(LaneIndex, LaneIndex)>,
    /// Chooses messages that go to `kept`, and are not delivered.
    pub keeps: fn(LaneIndex, LaneIndex, &Message) -> bool,
    pub kept: Vec<(LaneIndex, LaneIndex, Message)>,
    /// Whether checks are answered at once. Otherwise they go to `other`.
    pub checks: bool,
    /// What answers them.
    pub runtime: fn(&Body) -> Verdict,
    /// The block that they are answered at.
    best: u64,
    /// The actions that the cluster does not carry out.
    pub other: Vec<(LaneIndex, Action)>,
}

impl Cluster {
    pub fn new(n: usize) -> Self {
        Self::with(n, config)
    }

    pub fn shipped(n: usize) -> Self {
        Self::with(n, shipped)
    }

    /// Delivers what was kept, and keeps no more.
    pub fn release(&mut self) {
        self.keeps = |_, _, _| false;
        self.wire.extend(self.kept.drain(..));
    }

    /// The number that `lane`'s owner last gave `body`.
    pub fn number(&self, lane: LaneIndex, body: &Body) -> Option<u64> {
        self.journals[usize::from(lane)].iter().rev().find_map(|record| match record {
            Record::Stamped { body: stamped, number, .. } if stamped == body => Some(*number),
            Record::Listed { hashes, numbers, .. } => {
                numbers[hashes.iter().position(|tx| *tx == hash(body))?]
            }
            _ => None,
        })
    }

    /// The counter in `lane`'s newest microblock.
    pub fn published(&self, lane: LaneIndex) -> u64 {
        let counters = self.journals[usize::from(lane)].iter().map(|record| match record {
            Record::Sealed { payload, .. } => payload.next,
            _ => 0,
        });
        counters.max().unwrap_or(0)
    }

    /// The position of `lane`'s newest microblock.
    pub fn sealed(&self, lane: usize) -> Option<u64> {
        self.nodes[lane].snapshot().iter().rev().find_map(|record| match record {
            Record::Sealed { header, .. } => Some(header.position),
            _ => None,
        })
    }

    /// The milliseconds until `is_done`.
    pub fn time_until(&mut self, is_done: impl Fn(&Self) -> bool) -> u64 {
        let has_passed = |_: &u64| {
            self.run(1);
            is_done(self)
        };
        (1..5000).find(has_passed).expect("it never happened")
    }

    pub fn with(n: usize, config: fn(usize, usize) -> Config) -> Self {
        Self::with_crypto(n, config, &())
    }

    pub fn with_crypto(
        n: usize,
        config: fn(usize, usize) -> Config,
        crypto: &'static dyn Crypto,
    ) -> Self {
        let now = Now { clock: 1 << 40, uptime: 0 };
        let nodes =
            (0..n).map(|lane| Node::start_with(&config(n, lane), crypto, &[], now).0).collect();
        let (wire, delivered, cut_off, other) = Default::default();
        Self {
            chain: Chain::new(Committee::new(n, CHAIN).set),
            members: (0..n).collect(),
            config,
            crypto,
            keeps: |_, _, _| false,
            kept: Vec::new(),
            nodes,
            journals: vec![Vec::new(); n],
            now,
            wire,
            delivered,
            cut_off,
            deaf_to: None,
            checks: true,
            runtime: verdict,
            best: 0,
            other,
        }
    }

    /// Gives `lane`'s node an event and a tick.
    pub fn feed(&mut self, lane: LaneIndex, event: Event) {
        if let Event::Best { number, .. } = event {
            self.best = number;
        }
        for event in [event, Event::Tick] {
            let actions = self.nodes[usize::from(lane)].handle(self.now, event);
            self.perform(lane, actions);
        }
    }

    pub fn submit(&mut self, lane: LaneIndex, body: &Body) -> Option<Result<bool, Refusal>> {
        let source = TransactionSource::External;
        self.feed(lane, Event::Submitted { ticket: 0, body: body.clone(), source });
        let index =
            self.other.iter().position(|(_, action)| matches!(action, Action::Answer { .. }))?;
        let (_, Action::Answer { result, .. }) = self.other.remove(index) else { return None };
        Some(result.map(|(_, ready)| ready))
    }

    /// Delivers everything, for `millis` of virtual time.
    pub fn run(&mut self, millis: u64) {
        for _ in 0..millis {
            self.pass_a_millisecond();
            while let Some((from, to, message)) = self.wire.pop_front() {
                if (self.keeps)(from, to, &message) {
                    self.kept.push((from, to, message));
                    continue;
                }
                let about = match &message {
                    Message::Disperse { header, .. } => Some(header.lane),
                    Message::Certified { certified, .. } => Some(certified.header.lane),
                    Message::Chunk { lane, .. } => Some(*lane),
                    _ => None,
                };
                let is_heard = about.is_none_or(|lane| self.deaf_to != Some((to, lane)));
                if is_heard && !self.cut_off.contains(&from) && !self.cut_off.contains(&to) {
                    self.delivered.push((from, to, message.clone()));
                    self.feed(to, Event::Received { from, message });
                }
            }
        }
    }

    /// Lets time pass until there is a message, and delivers it. `false` if none comes.
    pub fn deliver_one(&mut self) -> bool {
        for _ in 0..50 {
            if let Some((from, to, message)) = self.wire.pop_front() {
                self.feed(to, Event::Received { from, message });
                return true;
            }
            self.pass_a_millisecond();
        }
        false
    }

    fn pass_a_millisecond(&mut self) {
        self.now = Now { clock: self.now.clock + MILLIS, uptime: self.now.uptime + MILLIS };
        for lane in 0..self.nodes.len() {
            if self.nodes[lane].next_tick().is_some_and(|at| at <= self.now.uptime) {
                self.feed(lane as LaneIndex, Event::Tick);
            }
        }
    }

    pub fn restart(&mut self, lane: LaneIndex) {
        self.start(lane);
        self.feed(lane, Event::Tick);
    }

    /// The same without a tick, so that the finalized block can come first, as it does in a node.
    pub fn start(&mut self, lane: LaneIndex) {
        let index = usize::from(lane);
        let mut config = (self.config)(self.nodes.len(), self.members[index]);
        config.settings.validators = self.chain.set.clone();
        let (node, actions) =
            Node::start_with(&config, self.crypto, &self.journals[index], self.now);
        self.nodes[index] = node;
        self.perform(lane, actions);
    }

    /// Begins the next validator set, of the keys `members`. What was on the wire is lost.
    pub fn change_set(&mut self, members: &[usize]) {
        let snapshot = |member| {
            let lane = self.members.iter().position(|old| old == member);
            lane.map_or(Vec::new(), |lane| self.nodes[lane].snapshot())
        };
        self.journals = members.iter().map(snapshot).collect();
        self.members = members.to_vec();
        self.chain.change_set(members);
        self.wire.clear();
        self.kept.clear();
        let idle = |_| Node::start(&observer(Entries::Nobody), &[], self.now).0;
        self.nodes = members.iter().map(idle).collect();
        for lane in self.lanes() {
            self.start(lane);
            self.tell_finalized(lane);
        }
    }

    pub fn lanes(&self) -> std::ops::Range<LaneIndex> {
        0..self.nodes.len() as LaneIndex
    }

    /// The validators that would put `body` in a block, or give it to a peer.
    pub fn readers(&self, body: &Body) -> Vec<LaneIndex> {
        let has_body = |lane: &_| self.nodes[usize::from(*lane)].body(&hash(body)).is_some();
        self.lanes().filter(has_body).collect()
    }

    /// How many pieces were sent after a vote.
    pub fn shared_pieces(&self) -> usize {
        let sent = self.delivered.iter().chain(&self.kept).chain(&self.wire);
        sent.filter(|(.., message)| matches!(message, Message::Piece { .. })).count()
    }

    /// What the runtime would read in the first block, if `author` built it.
    pub fn logs(&self, author: LaneIndex) -> Vec<LaneLog> {
        let n = self.nodes.len();
        let genesis = Progress {
            heads: vec![LaneHead::default(); n],
            room: vec![2048; n],
            ..Default::default()
        };
        let batch = self.nodes[usize::from(author)].batch(0, &genesis).unwrap_or_default();
        let set = Committee::new(n, CHAIN).set;
        let verified = batch
            .lanes
            .iter()
            .map(|lane| lane.verify(&batch.hashes, CHAIN, &set, LaneHead::default()));
        verified.collect::<Result<_, _>>().unwrap()
    }

    /// That of a block in which no lane has advanced.
    pub fn progress(&self) -> Progress {
        Progress { heads: vec![LaneHead::default(); self.nodes.len()], ..Default::default() }
    }

    /// The heads after all that node 0 has.
    pub fn heads(&self) -> Vec<LaneHead> {
        let mut heads = vec![LaneHead::default(); self.nodes.len()];
        self.logs(0).into_iter().for_each(|log| heads[usize::from(log.lane)] = log.head);
        heads
    }

    /// Finalizes all that node 0 has, as block `number`.
    pub fn finalize(&mut self, number: u64, settled: &[Body]) {
        let heads = self.heads();
        self.chain.executed.extend(settled.iter().map(hash));
        self.lanes().for_each(|lane| self.feed(lane, finalized(number, heads.clone(), settled)));
    }

    /// All that `lane`'s microblocks stamp, in order.
    pub fn stamps(&self, lane: LaneIndex) -> Vec<TxHash> {
        let stamps = self.journals[usize::from(lane)].iter().flat_map(|record| match record {
            Record::Sealed { stamped, .. } => &stamped[..],
            _ => &[],
        });
        stamps.copied().collect()
    }

    /// Its own clients' transactions on their way.
    pub fn stamped(&self, lane: LaneIndex) -> Vec<TxHash> {
        self.nodes[usize::from(lane)].stamped().collect()
    }

    pub fn perform(&mut self, lane: LaneIndex, actions: Vec<Action>) {
        let mut answers = Vec::new();
        for action in actions {
            match action {
                Action::Store(record) => self.journals[usize::from(lane)].push(record),
                Action::Send { to, message } => {
                    self.wire.extend(to.into_iter().map(|to| (lane, to, message.clone())))
                }
                Action::Check { tx, body, .. } if self.checks => answers.push(Event::Checked {
                    tx,
                    at: self.best,
                    verdict: (self.runtime)(&body),
                }),
                Action::Locate(txs) => answers.push(Event::Located(
                    txs.into_iter().map(|tx| (tx, self.chain.place(&tx))).collect(),
                )),
                action => self.other.push((lane, action)),
            }
        }
        for event in answers {
            let actions = self.nodes[usize::from(lane)].handle(self.now, event);
            self.perform(lane, actions);
        }
    }
}
