//! The real protocol, with sealed parcels. Checks pass at once.

use crate::{
    chain::Chain, links::Links, pieces::Pieces, places::Places, shortcuts, Ledger, Outcome, Setup,
};
use codec::Encode;
use fairlane_primitives::{api::Verdict, max_faulty, LaneHead, LaneIndex};
use fairlane_protocol::{Action, Event, Listing, Message, Node, Now, Origin, Record};
use sp_runtime::transaction_validity::TransactionSource;
use std::{collections::HashMap, rc::Rc, sync::Arc};

const BLOCK_MILLIS: u64 = 500;
const MILLISECOND: u64 = 1000;
/// The clocks' reading at the start.
const EPOCH: u64 = 1 << 50;

/// At correct validators, after the warm-up.
#[derive(Default)]
struct Counts {
    repair_bytes: usize,
    stamps: usize,
    unreserved: usize,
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
    /// By lane, the listing for the microblock that it is about to seal.
    listings: Vec<Option<Listing>>,
    /// The groups that each lane's newest microblock is the first to stamp, and its counter.
    sealed: Vec<(Vec<usize>, u64)>,
    pieces: Pieces,
    chain: Chain,
}

pub fn run(setup: &Setup) -> Outcome {
    let n = setup.validators;
    let start = |config| Node::start_with(&config, &shortcuts::Trusting, &[], Now::default()).0;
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
        listings: vec![None; n],
        pieces: Pieces::new(n),
        chain: Chain::new(n),
    };
    for (id, peer) in (0..n).flat_map(|id| (0..n).map(move |peer| (id, peer))) {
        run.handle(id, Event::Connected(peer as LaneIndex));
    }
    (0..setup.millis).for_each(|now| run.step(now));
    let Run { ledger, places, counts, links, .. } = run;
    let link_bytes = setup.bytes_per_millisecond() as u64 * (setup.millis - setup.warmup_millis);
    let share = |bytes: f64| bytes / (link_bytes as f64 * (n - setup.faulty) as f64);
    Outcome {
        fixed_millis: ledger.median_until(|id, _| places.fixed_at(id).unwrap_or(u64::MAX)),
        repair_share: share(counts.repair_bytes as f64),
        idle_share: share(links.bytes_unused as f64),
        lapsed_share: counts.unreserved as f64 / counts.stamps.max(1) as f64,
        ..ledger.outcome(links.bytes_received)
    }
}

impl Run<'_> {
    fn step(&mut self, now: u64) {
        self.now = now;
        for (from, to, message) in self.links.step(now) {
            if let Message::Piece { at, .. } = *message {
                self.add_piece(to, at);
                continue;
            }
            self.handle(
                to,
                Event::Received { from: from as LaneIndex, message: Rc::unwrap_or_clone(message) },
            );
        }
        for (tx, to) in self.ledger.send(now) {
            self.chain.expect(tx);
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
        let positions = vec![self.chain.heads[lane].position.max(1); 32].try_into().unwrap();
        // The owner would charge its budget for a chunk without the padding.
        let correct = (0..self.nodes.len() - self.setup.faulty).filter(|peer| *peer != lane);
        self.send(
            id,
            correct.map(|peer| peer as LaneIndex).collect(),
            Message::WantChunks { lane: lane as LaneIndex, positions },
        );
    }

    fn finalize(&mut self) {
        let correct = self.nodes.len() - self.setup.faulty;
        if let Some(finalized) = self.chain.grow(&self.places, correct, &self.ledger.spread) {
            (0..self.nodes.len()).for_each(|id| self.handle(id, finalized.clone()));
        }
    }

    fn add_piece(&mut self, id: usize, at: Origin) {
        if !self.setup.is_faulty(id) {
            self.pieces.add(id, at).iter().for_each(|group| self.ledger.held(*group, self.now));
        }
    }

    fn handle(&mut self, id: usize, event: Event) {
        let now = Now { clock: EPOCH + self.now * MILLISECOND, uptime: self.now * MILLISECOND };
        let (mut checked, mut sought) = (Vec::new(), Vec::new());
        for action in self.nodes[id].handle(now, event) {
            match action {
                Action::Check { tx, .. } => checked.push(tx),
                Action::Store(record) => self.note(id, record),
                Action::Locate(txs) => sought.extend(txs),
                Action::Send { message: Message::Chunk { .. } | Message::Piece { .. }, .. }
                    if self.setup.is_faulty(id) => {}
                Action::Send { to, message } => self.send(id, to, message),
                _ => {}
            }
        }
        if !sought.is_empty() {
            let places = sought.into_iter().map(|tx| (tx, self.chain.place(&tx)));
            self.handle(id, Event::Located(places.collect()));
        }
        // Last first, so that the node stamps them in one step.
        for tx in checked.into_iter().rev() {
            let verdict = Verdict::Valid(Default::default());
            self.handle(id, Event::Checked { tx, at: 0, verdict });
        }
    }

    fn send(&mut self, from: usize, to: Vec<LaneIndex>, mut message: Message) {
        let is_bulk = message.is_bulk_from(from as LaneIndex);
        self.pad(from, &mut message);
        let names = if let Message::Reserve(names) = &message { names.len() } else { 0 };
        let bytes = message.encoded_size() + shortcuts::hashes_saved(names, self.setup.group);
        match message {
            Message::Certified { .. } if is_bulk && self.is_counted(from) => {
                self.counts.repair_bytes += bytes * to.len()
            }
            // A validator's own piece counts once it has opened the parcel.
            Message::Piece { at, .. } => self.add_piece(from, at),
            _ => {}
        }
        let message = Rc::new(message);
        to.into_iter()
            .for_each(|to| self.links.send(from, to.into(), bytes, is_bulk, message.clone()));
    }

    fn is_counted(&self, id: usize) -> bool {
        self.now >= self.setup.warmup_millis && !self.setup.is_faulty(id)
    }

    /// Makes the chunks that an owner sends as long as they would be without groups. Its peers then
    /// pass them on at that length, and charge it to the budget for repair.
    fn pad(&self, from: usize, message: &mut Message) {
        let (header, chunk) = match message {
            Message::Disperse { header, chunk, .. } => (&*header, chunk),
            Message::Certified { certified, chunk: Some(chunk) } => (&certified.header, chunk),
            _ => return,
        };
        if usize::from(header.lane) == from {
            let len = chunk.data.len() + self.padding[&(header.lane, header.position)];
            Arc::make_mut(&mut chunk.data).resize(len, 0);
        }
    }

    fn note(&mut self, id: usize, record: Record) {
        let is_correct = !self.setup.is_faulty(id);
        match record {
            Record::Listed { at, seal, hashes, .. } if usize::from(at.lane) == id => {
                self.pieces.expect(at, hashes.iter().map(|tx| shortcuts::id_of(tx.as_bytes())));
                let (seal, hashes) = (seal.expect("it is sealed"), hashes.try_into().unwrap());
                self.listings[id] = Some(Listing { seal, hashes });
            }
            Record::Listed { numbers, .. } if self.is_counted(id) => {
                // A reserved number is from before this moment.
                for number in numbers.into_iter().flatten() {
                    self.counts.stamps += 1;
                    self.counts.unreserved += usize::from(number >= EPOCH + self.now * MILLISECOND);
                }
            }
            Record::Sealed { header, mut payload, stamped } => {
                payload.listing = self.listings[id].take();
                let (position, next) = (header.position, payload.next);
                let (saved, needed) = (
                    shortcuts::bytes_saved(&payload, self.setup.group),
                    max_faulty(self.nodes.len()) + 1,
                );
                self.padding.insert((header.lane, position), saved.div_ceil(needed));
                let head = LaneHead { position, header: header.hash(), next };
                self.chain.sealed(id, header.root, head);
                let groups = stamped.iter().map(|tx| shortcuts::id_of(tx.as_bytes()));
                let first = groups.zip(payload.numbers()).filter(|(group, number)| {
                    is_correct && self.places.stamped(*group, id, *number)
                });
                self.sealed[id] = (first.map(|(group, _)| group).collect(), next);
                shortcuts::sealed(header.root, payload);
            }
            Record::Certified { .. } if is_correct => {
                let (stamped, next) = std::mem::take(&mut self.sealed[id]);
                self.places.certified(id, next, self.now);
                stamped.into_iter().for_each(|group| self.ledger.finished(group, self.now));
            }
            _ => {}
        }
    }
}
