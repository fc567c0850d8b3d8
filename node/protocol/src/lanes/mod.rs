//! Imitater: every validator's chain of certified, erasure-coded microblocks.

mod backoff;
mod batch;
mod flight;
mod journal;
mod lane;
mod pace;
mod repair;
mod reservations;
mod retrieval;
mod roster;
mod sealing;
mod voting;

use crate::{
    handover::Learned, hiding::Secret, limits::RETAINED_BLOCKS, Action, BlockNumber, Body, Code,
    Concern, Config, Fault, Message, Now, Record, Step, Timing,
};
use fairlane_primitives::{
    api::Progress, Equivocation, Header, LaneHead, LaneIndex, LaneKey, LanePair, LaneSignature,
    TxHash, ValidatorSet,
};
use lane::{Content, Lane};
use sp_core::H256;
use std::collections::{hash_map::Entry, HashMap, VecDeque};

/// No lane gets this far, and sums and products of positions up to it cannot overflow.
const MAX_POSITION: u64 = 1 << 48;

pub(crate) struct Lanes {
    chain: H256,
    set: ValidatorSet,
    me: LaneIndex,
    pair: LanePair,
    hash: fn(&[u8]) -> TxHash,
    is_vote: fn(&Header, &LaneKey, &LaneSignature) -> bool,
    sign: fn(&Header, &LanePair) -> LaneSignature,
    code: Code,
    is_chunk: crate::coding::Verify,
    rebuild: crate::coding::Rebuild,
    /// `None` if No reaction is off, or there is no peer to hide from.
    timing: Option<Timing>,
    skipped: Option<Step>,
    secret: Secret,

    roster: roster::Roster,
    lanes: Vec<Lane>,
    own: sealing::Own,
    pace: pace::Pace,
    repair: repair::Repair,
    /// The bodies in retained microblocks, and how many of those hold each.
    bodies: HashMap<TxHash, (Body, u32)>,
    /// Whether a microblock was stored since [`Self::take_news`].
    has_news: bool,
    /// The heads of recent finalized blocks, oldest first.
    history: VecDeque<(BlockNumber, Vec<LaneHead>)>,
    /// For how many blocks it goes back.
    retained: BlockNumber,
    /// A correct validator's counter has reached this.
    vouched: u64,
    /// A transaction waits until the counters are above this.
    awaited: Option<u64>,
}

impl Lanes {
    /// `None` unless the configuration has a key that owns a lane.
    pub fn new(config: &Config) -> Option<Self> {
        let set = config.settings.validators.clone();
        let pair = config.key.clone()?;
        let n = set.keys.len();
        let me = set.lane_of(&sp_core::Pair::public(&pair))?;
        Some(Self {
            chain: config.chain,
            timing: config.timing.filter(|_| n > 1),
            skipped: config.skipped,
            secret: Secret::of(&pair),
            roster: roster::Roster::new(&set, me),
            me,
            set,
            pair,
            hash: config.hash,
            is_vote: config.is_vote,
            sign: config.sign,
            is_chunk: config.is_chunk,
            rebuild: config.rebuild,
            code: Code::new(n)?,
            lanes: (0..n).map(|_| Lane::default()).collect(),
            own: sealing::Own::new(config.settings.lane_stamps_per_block, n),
            pace: pace::Pace::new(n, config.timing.unwrap_or_default()),
            repair: repair::Repair::new(n, config.upload_megabits),
            bodies: HashMap::new(),
            has_news: false,
            history: VecDeque::new(),
            retained: config.tempo.blocks(RETAINED_BLOCKS),
            vouched: 0,
            awaited: None,
        })
    }

    pub fn me(&self) -> LaneIndex {
        self.me
    }

    pub fn set_id(&self) -> u64 {
        self.set.id
    }

    pub fn peers(&self) -> impl Iterator<Item = LaneIndex> {
        let me = self.me;
        (0..self.lanes.len() as LaneIndex).filter(move |lane| *lane != me)
    }

    /// The lowest number for a transaction that arrives now. A slow clock follows the others'
    /// counters, but only as far as a correct validator has come.
    pub fn time(&self, now: Now) -> u64 {
        now.clock.max(self.vouched)
    }

    /// This validator's counter in the finalized block.
    pub fn recorded(&self) -> u64 {
        self.lane(self.me).finalized.next
    }

    pub fn body(&self, tx: &TxHash) -> Option<&Body> {
        self.bodies.get(tx).map(|(body, _)| body).or_else(|| self.repair.fetched(tx))
    }

    pub fn equivocations(&self) -> impl Iterator<Item = &Equivocation> {
        self.lanes.iter().filter_map(|lane| lane.equivocation.as_deref())
    }

    /// How many microblocks and bytes are held.
    pub fn usage(&self) -> (usize, usize) {
        let slots = self.lanes.iter().flat_map(|lane| lane.slots.values());
        slots.fold((0, 0), |(count, bytes), slot| (count + 1, bytes + slot.bytes()))
    }

    pub fn unlink(&mut self, peer: LaneIndex) {
        self.roster.unlinked(peer);
    }

    pub fn concerns(&self, now: Now) -> Vec<(LaneIndex, Concern)> {
        self.timing.map(|timing| self.roster.concerns(timing, now)).unwrap_or_default()
    }

    /// `number` is the lowest for what arrives now. `own_body` finds the pool's disclosed bodies.
    pub fn receive<'a>(
        &mut self,
        from: LaneIndex,
        message: Message,
        (now, number): (Now, u64),
        own_body: impl Fn(&TxHash) -> Option<&'a Body>,
        out: &mut Vec<Action>,
    ) {
        if from == self.me || self.set.key(from).is_none() {
            return;
        }
        self.roster.heard(from);
        let result = match message {
            Message::Disperse { header, signature, parent, chunk } => {
                self.on_disperse(from, (header, signature), parent, chunk, now, out).map(drop)
            }
            Message::Reserve { header, signature, parent, chunk } => {
                let at = (from, header.position);
                let voted = self.on_disperse(from, (header, signature), parent, chunk, now, out);
                if voted == Ok(true) {
                    self.reserve(at, number, now, out);
                }
                voted.map(drop)
            }
            Message::Seen(position) => {
                self.timing
                    .iter()
                    .for_each(|timing| self.roster.voted(from, position, *timing, now));
                Ok(())
            }
            Message::Lapsed => {
                self.roster.lapsed(from, now);
                Ok(())
            }
            Message::Greeting { timing, is_answer } => {
                self.roster.greeted(from, timing);
                if let Some(timing) = self.timing.filter(|_| !is_answer) {
                    send(out, [from], Message::Greeting { timing, is_answer: true });
                }
                Ok(())
            }
            Message::Vote { position, signature } => {
                self.on_vote(from, position, signature, now, out)
            }
            Message::Certified { certified, chunk } => {
                self.on_certified(from, certified, chunk, now, out)
            }
            Message::Chunk { lane, position, chunk } => {
                self.on_chunk(from, lane, position, chunk, now, out)
            }
            Message::WantChunks { lane, positions } => {
                self.on_want_chunks(from, lane, &positions, now, out)
            }
            Message::WantBodies(txs) => self.on_want_bodies(from, &txs, now, own_body, out),
            Message::Bodies(bodies) => {
                self.on_bodies(bodies.into_inner());
                Ok(())
            }
        };
        out.extend(result.err().map(|fault| Action::Blame(from, fault)));
    }

    pub fn best(&mut self, progress: &Progress) {
        for (lane, head) in self.lanes.iter_mut().zip(&progress.heads) {
            lane.on_chain = head.position;
            lane.counter = lane.counter.max(head.next);
        }
        self.awaited = self.awaited.max(progress.awaited);
        self.own.is_set_ending = progress.heads.is_empty();
        self.follow_counters();
    }

    pub fn finalized(&mut self, number: BlockNumber, heads: Vec<LaneHead>, out: &mut Vec<Action>) {
        if heads.len() != self.lanes.len() {
            return;
        }
        self.lanes.iter_mut().zip(&heads).for_each(|(lane, head)| lane.finalize(*head));
        self.catch_up_own();
        self.history.push_back((number, heads));

        let mut newest_old = None;
        while let Some((_, heads)) =
            self.history.pop_front_if(|(at, _)| *at + self.retained <= number)
        {
            newest_old = Some(heads);
        }
        if newest_old.is_some_and(|heads| self.prune(&heads)) {
            out.push(Action::Store(self.pruned_record()));
        }
    }

    pub fn next_tick(&self) -> Option<u64> {
        let repairs = self.lanes.iter().filter_map(|lane| lane.repair.as_ref());
        let lapses = self.lanes.iter().filter_map(|lane| lane.reservations.next_tick());
        let opening = self.timing.and_then(|timing| self.roster.opens_at(timing));
        let timers = repairs.map(backoff::Backoff::due_at).chain(lapses).chain(opening);
        timers.chain(self.own.next_tick()).min()
    }

    /// The pause that the adaptive rate puts between this validator's microblocks.
    pub fn interval(&self) -> u64 {
        self.pace.interval()
    }

    /// Whether a microblock has come since the last call. Most messages complete none.
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    /// The next body of a peer's lane that the pool has not had. See [`Self::pop_learned`].
    pub fn peek_learned(&mut self, lane: LaneIndex) -> Option<Learned> {
        self.lane_mut(lane).peek(lane)
    }

    pub fn pop_learned(&mut self, lane: LaneIndex) {
        self.lane_mut(lane).pop();
    }

    /// Only for an index that is known to be in the set.
    fn lane(&self, lane: LaneIndex) -> &Lane {
        &self.lanes[usize::from(lane)]
    }

    fn lane_mut(&mut self, lane: LaneIndex) -> &mut Lane {
        &mut self.lanes[usize::from(lane)]
    }

    fn check_lane(&self, lane: LaneIndex) -> Result<(), Fault> {
        self.set.key(lane).map(drop).ok_or(Fault::Malformed)
    }

    fn is_ours(&self, header: &Header) -> bool {
        (header.chain, header.set) == (self.chain, self.set.id)
            && self.check_lane(header.lane).is_ok()
            && (1..=MAX_POSITION).contains(&header.position)
    }

    /// Keeps a microblock's content, and notes how far it takes its lane.
    fn store_content(&mut self, lane: LaneIndex, position: u64, content: Content) {
        for (hash, body) in content.hashes.iter().zip(&content.payload.bodies) {
            self.bodies.entry(*hash).or_insert_with(|| (body.clone(), 0)).1 += 1;
        }
        self.lane_mut(lane).store(position, content);
        self.has_news = true;
        self.follow_counters();
    }

    /// If all correct validators stamp a transaction, `f + 1` lanes have a stamp at or above its
    /// median. So counters must pass the `(f + 1)`-th highest last stamp, and liars alone cannot
    /// keep an idle chain busy.
    fn follow_counters(&mut self) {
        let rank = self.set.max_faulty();
        let ranked = |of: fn(&Lane) -> Option<u64>| {
            let mut values: Vec<_> = self.lanes.iter().map(of).collect();
            *values.select_nth_unstable_by(rank, |a, b| b.cmp(a)).1
        };
        let (last_stamp, counter) = (ranked(|lane| lane.last_stamp), ranked(|l| Some(l.counter)));
        self.awaited = self.awaited.max(last_stamp);
        let past_awaited = self.awaited.map(|number| number.saturating_add(1));
        self.vouched = self.vouched.max(counter.max(past_awaited).unwrap_or(0));
    }

    /// Drops everything up to `heads`, and returns whether any lane's floor rose.
    fn prune(&mut self, heads: &[LaneHead]) -> bool {
        let mut rose = false;
        for (lane, head) in self.lanes.iter_mut().zip(heads) {
            rose |= head.position > lane.pruned.position;
            for hash in lane.prune(*head).flat_map(|content| content.hashes) {
                if let Entry::Occupied(mut entry) = self.bodies.entry(hash) {
                    entry.get_mut().1 -= 1;
                    if entry.get().1 == 0 {
                        entry.remove();
                    }
                }
            }
        }
        rose
    }

    fn pruned_record(&self) -> Record {
        Record::Pruned { set: self.set.id, heads: self.lanes.iter().map(|l| l.pruned).collect() }
    }
}

fn send(out: &mut Vec<Action>, to: impl IntoIterator<Item = LaneIndex>, message: Message) {
    let to: Vec<_> = to.into_iter().collect();
    if !to.is_empty() {
        out.push(Action::Send { to, message });
    }
}
