//! Imitater: every validator's chain of certified, erasure-coded microblocks.

mod backoff;
mod batch;
mod flight;
mod journal;
mod lane;
mod naming;
mod pace;
mod repair;
mod reservations;
mod retrieval;
mod sealing;
mod stamping;
mod voting;
mod vouching;
mod words;

use crate::{
    handover::Supply,
    limits::{BUSY_TRANSACTIONS, RETAINED_BLOCKS},
    parcels::Parcels,
    Action, BlockNumber, Body, Code, Config, Crypto, Fault, Message, Now, Record, Timing,
};
use fairlane_primitives::{
    api::{Progress, Sealing},
    Equivocation, Header, LaneHead, LaneIndex, LanePair, TxHash, ValidatorSet, Word,
};
use lane::{Content, Lane};
use sp_core::H256;
use std::collections::{BTreeMap, VecDeque};

/// No lane gets this far, and sums and products of positions up to it cannot overflow.
const MAX_POSITION: u64 = 1 << 48;

pub(crate) struct Lanes {
    chain: H256,
    set: ValidatorSet,
    me: LaneIndex,
    pair: LanePair,
    hash: fn(&[u8]) -> TxHash,
    crypto: &'static dyn Crypto,
    code: Code,
    timing: Timing,
    horizon: BlockNumber,
    /// The best block's number.
    best: BlockNumber,
    /// The most hashes in a word.
    word_hashes: usize,
    /// The finalized blocks since this validator last sent its word.
    word_age: usize,

    /// Of the finalized block, without its queue.
    sealing: Option<Sealing>,
    /// The last finalized block whose runtime could not wait for sealed bodies.
    unsealed_in: Option<BlockNumber>,
    pub parcels: Parcels,
    /// Each validator's last, unless that is empty.
    words: BTreeMap<LaneIndex, Word>,
    lanes: Vec<Lane>,
    own: sealing::Own,
    vouching: vouching::Vouching,
    pace: pace::Pace,
    repair: repair::Repair,
    /// Whether a microblock was stored since [`Self::take_news`].
    has_news: bool,
    /// Whether a microblock waits for an [`Action::Locate`] that is still unanswered.
    is_locating: bool,
    /// The lanes' shown heads at recent finalized blocks, oldest first.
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
    pub fn new(config: &Config, crypto: &'static dyn Crypto) -> Option<Self> {
        let set = config.settings.validators.clone();
        let pair = config.key.clone()?;
        let n = set.keys.len();
        let me = set.lane_of(&sp_core::Pair::public(&pair))?;
        Some(Self {
            chain: config.chain,
            timing: config.timing,
            word_age: 0,
            word_hashes: config.settings.capacity as usize / n,
            sealing: None,
            unsealed_in: None,
            parcels: Parcels::new(config, me),
            words: BTreeMap::new(),
            me,
            set,
            pair,
            hash: config.hash,
            crypto,
            horizon: config.settings.horizon.into(),
            best: 0,
            vouching: vouching::Vouching::new(config.past),
            code: Code::new(n)?,
            lanes: (0..n).map(|_| Lane::default()).collect(),
            own: sealing::Own::new(config.settings.lane_stamps_per_block, n),
            pace: pace::Pace::new(n, config.timing),
            repair: repair::Repair::new(n, config.upload_megabits),
            has_news: false,
            is_locating: false,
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

    /// A body that every validator may have.
    pub fn body(&self, tx: &TxHash) -> Option<&Body> {
        self.parcels.body(tx).or_else(|| self.repair.fetched(tx))
    }

    pub fn equivocations(&self) -> impl Iterator<Item = &Equivocation> {
        self.lanes.iter().filter_map(|lane| lane.equivocation.as_deref())
    }

    /// How many microblocks and parcels are held, and their bytes.
    pub fn usage(&self) -> (usize, usize) {
        let slots = self.lanes.iter().flat_map(|lane| lane.slots.values());
        slots.fold(self.parcels.usage(), |(count, bytes), slot| (count + 1, bytes + slot.bytes()))
    }

    /// Whether new bodies are sealed. Until a finalized block says otherwise, they are.
    fn is_sealing(&self) -> bool {
        self.set.max_faulty() > 0 && (self.sealing.is_some() || self.unsealed_in.is_none())
    }

    fn has_just_begun_sealing(&self) -> bool {
        let finalized = self.history.back().map_or(0, |(number, _)| *number);
        self.unsealed_in.is_some_and(|last| finalized <= last + self.retained)
    }

    pub fn receive(
        &mut self,
        from: LaneIndex,
        message: Message,
        supply: &mut impl Supply,
        now: Now,
        out: &mut Vec<Action>,
    ) {
        if from == self.me || self.set.key(from).is_none() {
            return;
        }
        let result = match message {
            Message::Disperse { .. } if !self.may_sign() => {
                self.vouching.deferred.insert(from, message);
                Ok(())
            }
            Message::WantTestimony => {
                self.testify(from, out);
                Ok(())
            }
            Message::Testimony { position, proof, is_signing } => {
                self.on_testimony(from, (position, is_signing), proof)
            }
            Message::Disperse { header, signature, parent, chunk, parcel } => {
                let parts = (chunk, parcel.map(|parcel| *parcel));
                self.on_disperse(from, (header, signature), parent, parts, now, out)
            }
            Message::Reserve(names) => {
                self.on_reserve(from, &names, supply, now);
                Ok(())
            }
            Message::Piece { .. } | Message::Carried(_) | Message::Bodies(_) => {
                self.receive_from_anyone(message, supply, now, out);
                Ok(())
            }
            Message::Word(word) => self.on_word(from, word),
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
            Message::WantBodies(txs) => self.on_want_bodies(from, &txs, now, out),
        };
        out.extend(result.err().map(|fault| Action::Blame(from, fault)));
    }

    /// Takes the messages that prove themselves, whoever sends them.
    pub fn receive_from_anyone(
        &mut self,
        message: Message,
        supply: &mut impl Supply,
        now: Now,
        out: &mut Vec<Action>,
    ) {
        match message {
            Message::Piece { at, index, chunk } => {
                let voids = self.parcels.void_lanes().count();
                self.parcels.on_piece(at, (index, chunk), now.uptime, out);
                if self.parcels.void_lanes().count() > voids {
                    self.tend_word(false, out);
                }
            }
            Message::Carried(carried) => {
                let time = self.time(now);
                let stamp = |tx| Some(stamping::stamp_now(supply, tx, time));
                self.parcels.on_carried(*carried, stamp, now.uptime, out)
            }
            Message::Bodies(bodies) => self.on_bodies(bodies.into_inner()),
            _ => {}
        }
    }

    /// Whether there are so many transactions that blocks may come late.
    pub fn is_busy(&self, supply: &impl Supply) -> bool {
        supply.stamped_count() + self.parcels.counts().sum::<usize>() >= BUSY_TRANSACTIONS
    }

    /// How many transactions are on their way to a final block. The `f` fullest other lanes do not
    /// count, since faulty ones must not make the chain seem loaded.
    fn traffic(&self, supply: &impl Supply) -> usize {
        let mut others = Vec::from_iter(self.parcels.counts());
        others.sort_unstable();
        supply.stamped_count() + others.iter().rev().skip(self.set.max_faulty()).sum::<usize>()
    }

    pub fn best(&mut self, number: BlockNumber, progress: &Progress) {
        self.best = number;
        self.judge(progress.heads.get(usize::from(self.me)).map_or(0, |head| head.position));
        for (lane, head) in self.lanes.iter_mut().zip(&progress.heads) {
            lane.on_chain = head.position;
            lane.counter = lane.counter.max(head.next);
        }
        self.awaited = self.awaited.max(progress.awaited);
        self.own.is_set_ending = progress.heads.is_empty();
        self.follow_counters();
    }

    /// `settled` is what the newly finalized blocks have executed or discarded.
    pub fn finalized(
        &mut self,
        (number, heads): (BlockNumber, Vec<LaneHead>),
        settled: &[TxHash],
        sealing: Option<Sealing>,
        now: Now,
        out: &mut Vec<Action>,
    ) {
        if heads.len() != self.lanes.len() {
            return;
        }
        self.judge(heads.get(usize::from(self.me)).map_or(0, |head| head.position));
        self.parcels.finalized(
            (number, heads.clone()),
            settled,
            sealing.as_ref().unwrap_or(&Sealing::default()),
        );
        self.unsealed_in = if sealing.is_none() { Some(number) } else { self.unsealed_in };
        self.sealing = sealing.map(|sealing| Sealing { queue: Vec::new(), ..sealing });
        let has_moved = self.lanes.iter().zip(&heads).any(|(lane, head)| lane.finalized != *head);
        self.lanes.iter_mut().zip(&heads).for_each(|(lane, head)| lane.finalize(*head));
        self.catch_up_own();
        // A runtime that does not seal has checked the certificates.
        for lane in self.lanes.iter_mut().filter(|_| self.sealing.is_none()) {
            lane.shown = lane.finalized;
        }
        self.history.push_back((number, self.lanes.iter().map(|lane| lane.shown).collect()));

        let mut newest_old = None;
        while let Some((_, heads)) =
            self.history.pop_front_if(|(at, _)| *at + self.retained <= number)
        {
            newest_old = Some(heads);
        }
        if newest_old.is_some_and(|heads| self.prune(&heads)) {
            out.push(Action::Store(self.pruned_record()));
        }
        if has_moved {
            out.push(Action::Store(self.parcels.complete_record(self.set.id)));
        }
        self.parcels.open_due(now.uptime, out);
        self.parcels.spend(out);
        self.prune_parcels(out);
        self.parcels.carry(out);
        (self.own.is_window_full, self.is_locating) = (false, false);
        self.parcels.locate(out);
        self.parcels.age();
        self.parcels.mark(.., self.own.tip.next);
        self.awaited = self.awaited.max(self.parcels.awaited());
        self.follow_counters();
        self.parcels.measure(out);
        self.parcels.weigh_lanes();
        self.tend_word(true, out);
    }

    pub fn next_tick(&self) -> Option<u64> {
        let repairs = self.lanes.iter().filter_map(|lane| lane.repair.as_ref());
        let lapses = self.lanes.iter().filter_map(|lane| lane.reservations.next_tick());
        let timers = repairs.map(backoff::Backoff::due_at).chain(lapses);
        let own = self.own.next_tick().filter(|_| self.may_sign());
        timers.chain(own).chain(self.vouching.next_tick()).min()
    }

    /// Whether a microblock has come since the last call. Most messages complete none.
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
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
            lane.prune(*head);
        }
        rose
    }

    fn prune_parcels(&mut self, out: &mut Vec<Action>) {
        let lanes = &self.lanes;
        let pruned = |lane: LaneIndex| lanes.get(usize::from(lane)).map(|it| it.pruned.position);
        self.parcels.prune(|lane| pruned(lane).unwrap_or(u64::MAX), out);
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
