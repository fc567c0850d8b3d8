//! The real protocol. Checks pass at once, and what a peer rebuilt two seconds ago is final.

use crate::{links::Links, places::Places, shortcuts, Ledger, Outcome, Setup};
use codec::Encode;
use fairlane_primitives::{api::Verdict, max_faulty, LaneHead, LaneIndex, TxHash};
use fairlane_protocol::{Action, Event, Message, Node, Now, Record};
use sp_core::H256;
use sp_runtime::transaction_validity::TransactionSource;
use std::{
    collections::{HashMap, VecDeque},
    rc::Rc,
};

const FINALITY_LAG_SECONDS: usize = 2;
const BLOCK_MILLIS: u64 = 1000;
const MILLISECOND: u64 = 1000;
/// The clocks' reading at the start.
const EPOCH: u64 = 1 << 50;

/// At correct validators, after the warm-up.
#[derive(Default)]
struct Counts {
    repair_bytes: usize,
    reservations: usize,
    lapses: usize,
}

struct Run<'a> {
    setup: &'a Setup,
    now: u64,
    nodes: Vec<Node>,
    links: Links<'a, Rc<Message>>,
    ledger: Ledger<'a>,
    places: Places,
    counts: Counts,
    /// By lane and position, how much longer each chunk would be without groups.
    padding: HashMap<(LaneIndex, u64), usize>,
    /// What each lane's newest microblock stamps, and its counter.
    sealed: Vec<(Vec<TxHash>, u64)>,
    /// Each lane's microblocks that no author could record yet, with their roots.
    unrecorded: Vec<VecDeque<(H256, LaneHead)>>,
    /// Each lane's head on chain.
    heads: Vec<LaneHead>,
    /// For each recent second: the heads, and how many transactions were done.
    unfinalized: VecDeque<(Vec<LaneHead>, usize)>,
    settled: usize,
}

pub fn run(setup: &Setup) -> Outcome {
    let n = setup.validators;
    let start = |config| Node::start(&config, &[], Now::default()).0;
    let mut run = Run {
        setup,
        now: 0,
        nodes: shortcuts::configs(setup).map(start).collect(),
        links: Links::new(setup),
        ledger: Ledger::new(setup),
        places: Places::new(n),
        counts: Counts::default(),
        padding: HashMap::new(),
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
    let Run { ledger, places, counts, links, .. } = run;
    let link_bytes = setup.bytes_per_millisecond() as u64 * (setup.millis - setup.warmup_millis);
    let share = |bytes: f64| bytes / (link_bytes as f64 * (n - setup.faulty) as f64);
    Outcome {
        fixed_millis: ledger.median_until(|id, _| places.fixed_at(id).unwrap_or(u64::MAX)),
        repair_share: share(counts.repair_bytes as f64),
        idle_share: share(links.bytes_unused as f64),
        lapsed_share: counts.lapses as f64 / counts.reservations.max(1) as f64,
        intervals,
        ..ledger.outcome(links.bytes_received)
    }
}

impl Run<'_> {
    fn step(&mut self, now: u64) {
        self.now = now;
        for (from, to, message) in self.links.step(now) {
            let is_counted = now >= self.setup.warmup_millis && !self.setup.is_faulty(to);
            self.counts.reservations +=
                usize::from(is_counted && matches!(*message, Message::Reserve { .. }));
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
                    body: shortcuts::body(tx, self.setup.group),
                    source: TransactionSource::External,
                },
            );
        }
        if now.is_multiple_of(BLOCK_MILLIS) {
            self.finalize();
        }
        // A tick looks at every lane. A large set gets fewer, which can only delay it.
        let period = 1 + self.nodes.len() as u64 / 12;
        for id in 0..self.nodes.len() {
            if (now + id as u64).is_multiple_of(period) {
                self.handle(id, Event::Tick);
            }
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
        for (unrecorded, head) in self.unrecorded.iter_mut().zip(&mut self.heads) {
            while let Some((_, next)) =
                unrecorded.pop_front_if(|(root, _)| shortcuts::is_rebuilt(root))
            {
                *head = next;
            }
        }
        self.unfinalized.push_back((self.heads.clone(), self.ledger.done.len()));
        if self.unfinalized.len() > FINALITY_LAG_SECONDS {
            let (heads, done) = self.unfinalized.pop_front().unwrap();
            let settled = &self.ledger.done[std::mem::replace(&mut self.settled, done)..done];
            let settled: Vec<_> = settled.iter().map(|(id, _)| shortcuts::hash_of(*id)).collect();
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
        let now = Now { clock: EPOCH + self.now * MILLISECOND, uptime: self.now * MILLISECOND };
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
        let is_bulk = message.is_bulk_from(from as LaneIndex);
        let bytes = message.encoded_size() + self.padding_of(&message);
        if self.now >= self.setup.warmup_millis && !self.setup.is_faulty(from) {
            match message {
                Message::Certified { .. } if is_bulk => {
                    self.counts.repair_bytes += bytes * to.len()
                }
                Message::Lapsed => self.counts.lapses += to.len(),
                _ => {}
            }
        }
        let message = Rc::new(message);
        to.into_iter()
            .for_each(|to| self.links.send(from, to.into(), bytes, is_bulk, message.clone()));
    }

    fn padding_of(&self, message: &Message) -> usize {
        let header = match message {
            Message::Chunk { lane, position, .. } => return self.padding[&(*lane, *position)],
            Message::Disperse { header, .. } | Message::Reserve { header, .. } => header,
            Message::Certified { certified, chunk: Some(_) } => &certified.header,
            _ => return 0,
        };
        self.padding[&(header.lane, header.position)]
    }

    fn note(&mut self, id: usize, record: Record) {
        let is_correct = !self.setup.is_faulty(id);
        match record {
            Record::Stamped { body, number, .. } if is_correct => {
                self.ledger.held(shortcuts::id_of(&body), self.now);
                self.places.stamped(shortcuts::id_of(&body), id, number);
            }
            Record::Sealed { header, payload, stamped } => {
                let (position, next) = (header.position, payload.next);
                let (saved, needed) = (
                    shortcuts::bytes_saved(&payload, self.setup.group),
                    max_faulty(self.nodes.len()) + 1,
                );
                self.padding.insert((header.lane, position), saved.div_ceil(needed));
                let head = LaneHead { position, header: header.hash(), next };
                self.unrecorded[id].push_back((header.root, head));
                self.sealed[id] = (stamped, next);
                shortcuts::sealed(header.root, payload);
            }
            Record::Certified { .. } if is_correct => {
                let (stamped, next) = std::mem::take(&mut self.sealed[id]);
                self.places.certified(id, next, self.now);
                for tx in stamped {
                    self.ledger.finished(shortcuts::id_of(tx.as_bytes()), self.now);
                }
            }
            _ => {}
        }
    }
}
