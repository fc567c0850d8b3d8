//! Which number a stamp gets, and which stamps and bodies may leave in the next microblock.
//!
//! Whatever arrives takes the number of that moment: a client's transaction before its check, and a
//! peer's when it is named. So nothing waits in line behind a check or a microblock.

use super::{journal, Load, Pool, Stamped, State, Tx};
use crate::{
    handover::{Bounds, Outgoing, Supply, Unsealed},
    limits::{BUNDLE_BYTES, MICROBLOCK_BODIES},
    payload::BodyRef,
    room::{footprint, room_of},
    Action, BlockNumber,
};
use fairlane_primitives::{LaneIndex, TxHash};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

#[derive(Default)]
pub(super) struct Numbers {
    /// Above every number that has been taken.
    counter: u64,
    /// The counter in the newest microblock. No later stamp is below it.
    published: u64,
    /// Above every stamp for a client, so that clients keep their order.
    next_own: u64,
    /// Above the stamp of every body that has left.
    next_spread: u64,
    /// The stamps for peers' hashes, until they are published. The peers' windows bound them.
    blind: BTreeMap<u64, Unsealed>,
}

impl Numbers {
    /// Keeps `count` numbers free for what arrives at `time`, and returns the first.
    pub fn take(&mut self, time: u64, count: usize) -> u64 {
        let first = self.counter.max(time);
        self.counter = first.saturating_add(count as u64);
        first
    }

    pub fn note_own(&mut self, number: u64) {
        self.next_own = self.next_own.max(number.saturating_add(1));
        self.counter = self.counter.max(self.next_own);
    }

    pub fn is_published(&self, number: u64) -> bool {
        number < self.published
    }
}

impl Pool {
    pub fn is_stamped(&self, tx: &TxHash) -> bool {
        matches!(self.txs.get(tx), Some(Tx { state: State::Stamped(_), .. }))
    }

    /// Drops the unpublished stamps for peers' hashes that no longer need one. After the horizon,
    /// such a stamp could queue a transaction again.
    pub fn retain_blind(&mut self, is_needed: impl Fn(&TxHash) -> bool) {
        self.numbers.blind.retain(|_, stamp| is_needed(&stamp.tx));
    }

    /// Stamps `tx`, which is not in the pool, and then all that waited for it.
    pub(super) fn stamp(&mut self, hash: TxHash, tx: Tx, earliest: u64, out: &mut Vec<Action>) {
        let mut next = VecDeque::from([(hash, tx)]);
        while let Some((hash, mut tx)) = next.pop_front() {
            let number = self.free_number(earliest.max(self.numbers.next_own));
            let run = match &tx.state {
                State::Waiting(wait) => self.provided.run_of(wait.requires()),
                State::Stamped(stamped) => Some(stamped.run),
                State::Settled => None,
            };
            tx.state = State::Stamped(Stamped::new(number, run.unwrap_or(number)));
            if !self.is_observer() {
                out.push(Action::Store(journal::stamp_record(&tx, number)));
            }
            let woken: BTreeSet<_> =
                tx.provides.iter().flat_map(|tag| self.waiting.blocked_on(tag)).collect();
            self.insert(hash, tx);
            for hash in woken {
                if let Some(tx) = self.take_if_unblocked(&hash) {
                    out.push(Action::Ready(hash));
                    next.push_back((hash, tx));
                }
            }
        }
    }

    /// The first from `wanted` on that may still be published, and that no stamp has.
    fn free_number(&self, wanted: u64) -> u64 {
        let is_taken = |number: &u64| {
            self.stamps.contains_key(number) || self.numbers.blind.contains_key(number)
        };
        let mut candidates = wanted.max(self.numbers.published)..u64::MAX;
        candidates.find(|number| !is_taken(number)).unwrap_or(u64::MAX)
    }

    /// Gives a body that has waited for the lane's window a number that can still be published.
    fn renumber(&mut self, hash: TxHash, time: u64, out: &mut Vec<Action>) -> Option<u64> {
        let mut tx = self.remove(&hash)?;
        let number = self.numbers.take(time, 1);
        if let State::Stamped(stamped) = &mut tx.state {
            stamped.number = number;
        }
        out.push(Action::Store(journal::stamp_record(&tx, number)));
        self.insert(hash, tx);
        Some(number)
    }
}

impl Supply for Pool {
    fn best(&self) -> BlockNumber {
        self.best
    }

    fn horizon(&self) -> BlockNumber {
        self.horizon
    }

    fn is_busy(&self) -> bool {
        self.load.count + self.backlog.others().sum::<usize>() >= crate::limits::BUSY_TRANSACTIONS
    }

    fn traffic(&self) -> usize {
        self.on_their_way()
    }

    fn unspread_count(&self) -> usize {
        self.unspread.len()
    }

    fn unspread(&self) -> Vec<Outgoing> {
        let (mut load, limit) =
            (Load::default(), Load { count: MICROBLOCK_BODIES as usize, bytes: BUNDLE_BYTES });
        let fits = |(_, tx): &(TxHash, &Tx)| {
            let fits = load.count == 0 || load.fits(&tx.body, limit);
            load.add(&tx.body);
            fits
        };
        let txs = self.unspread.values().filter_map(|hash| Some((*hash, self.txs.get(hash)?)));
        let outgoing = |(hash, tx): (TxHash, &Tx)| {
            let room = footprint(&tx.provides).as_ref().map_or(0, room_of);
            Outgoing { tx: hash, body: tx.body.clone(), room }
        };
        txs.take_while(fits).map(outgoing).collect()
    }

    fn spread(
        &mut self,
        count: usize,
        (lane, position): (LaneIndex, u64),
        time: u64,
        out: &mut Vec<Action>,
    ) {
        for index in 0..count as u16 {
            let Some((mut number, hash)) = self.unspread.pop_first() else { break };
            if let Some(tx) = self.txs.get_mut(&hash) {
                tx.spread_at = Some(BodyRef { lane, position, index });
            }
            if number < self.numbers.published.max(self.numbers.next_spread) {
                number = self.renumber(hash, time, out).unwrap_or(number);
            }
            self.numbers.next_spread = number.saturating_add(1);
        }
    }

    fn take_numbers(&mut self, time: u64, count: usize) -> u64 {
        self.numbers.take(time, count)
    }

    fn stamp_blind(&mut self, stamp: Unsealed) -> u64 {
        let number = self.free_number(stamp.number);
        self.numbers.blind.insert(number, Unsealed { number, ..stamp });
        self.numbers.counter = self.numbers.counter.max(number.saturating_add(1));
        if let Some(tx) = self.txs.get_mut(&stamp.tx) {
            tx.is_stamped_elsewhere = true;
        }
        number
    }

    fn note_listed(&mut self, lane: LaneIndex, count: usize) {
        self.backlog.note_listed(lane, count);
    }

    /// The counter passes no reserved number, no transaction that is being checked, and unless the
    /// `bounds` allow it no body that has yet to leave. Such a body's stamp never leaves before it.
    fn unsealed(&self, from: u64, bounds: Bounds) -> (Vec<Unsealed>, u64) {
        let Bounds { below, limit, time, passes_unspread } = bounds;
        let unspread = self.unspread.range(from..).next().filter(|_| !passes_unspread);
        let stops = [below, self.intake.earliest(), unspread.map(|(number, _)| *number)];
        let next =
            stops.into_iter().flatten().fold(time.max(self.numbers.counter), u64::min).max(from);

        let own = self.stamps.range(from..next).filter_map(|(&number, &tx)| {
            Some(Unsealed { tx, number, spread_at: Some(self.txs.get(&tx)?.spread_at?) })
        });
        let blind = self.numbers.blind.range(from..next).map(|(_, stamp)| *stamp);
        let mut stamps = Vec::from_iter(own.take(limit + 1).chain(blind.take(limit + 1)));
        stamps.sort_by_key(|stamp| stamp.number);
        let next = stamps.get(limit).map_or(next, |first_left| first_left.number);
        stamps.truncate(limit);
        (stamps, next)
    }

    fn publish(&mut self, next: u64) {
        let numbers = &mut self.numbers;
        numbers.published = numbers.published.max(next);
        numbers.counter = numbers.counter.max(next);
        numbers.blind = numbers.blind.split_off(&next);
    }
}
