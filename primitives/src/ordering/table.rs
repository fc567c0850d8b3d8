//! The stamps of transactions that are not released yet.

use super::Dormant;
use crate::{LaneIndex, Stamp, TxHash};
use alloc::{
    collections::{btree_map, BTreeMap},
    vec,
    vec::Vec,
};
use codec::{Decode, Encode};
use core::{fmt, ops::RangeInclusive};
use scale_info::TypeInfo;

/// What the lanes have said so far about unreleased transactions.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Table {
    max_faulty: u16,
    counters: Vec<u64>,
    pending: BTreeMap<TxHash, Pending>,
}

#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
struct Pending {
    expires: u64,
    /// By ascending number, one per lane at most.
    stamps: Vec<(u64, LaneIndex)>,
}

/// A log that breaks its own promise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LogError {
    /// The table has no such lane.
    UnknownLane,
    /// A stamp is below the lane's counter, or not above the stamp before it.
    StampTooLow {
        /// Its index among the stamps given.
        index: usize,
        /// The lowest number that was allowed.
        floor: u64,
    },
    /// The counter goes back, or is not above the last stamp.
    CounterTooLow,
}

impl fmt::Display for LogError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownLane => write!(f, "there is no such validator"),
            Self::StampTooLow { floor, .. } => {
                write!(f, "the validator's next stamp must be at least {floor}")
            }
            Self::CounterTooLow => {
                write!(f, "the counter must be above the validator's stamps and never go back")
            }
        }
    }
}

impl core::error::Error for LogError {}

/// Five numbers are read off a table. `f` is [`Self::max_faulty`], the faults that the chain's rule
/// tolerates. `t` is the faults that the median rule would tolerate, `(n - 1) / 3`, or `f` if that
/// is more. So under the median rule, each `safe_` number is the same as the plain one.
///
/// | Number | Is | Decides | Example |
/// |---|---|---|---|
/// | [`Self::median`] | The `(f + 1)`-th lowest stamp | A transaction's place | 3 |
/// | [`Self::safe_median`] | The `(t + 1)`-th lowest stamp | Its place if it is overdue | 4 |
/// | [`Self::watermark`] | The `(2f + 1)`-th highest counter | What the median rule releases | 16 |
/// | [`Self::safe_watermark`] | The `(2t + 1)`-th highest counter | What can be overdue | 14 |
/// | [`Self::vouched`] | The `(t + 1)`-th highest counter | What cannot expire | 17 |
///
/// The example has ten lanes under the batch rule with γ = 100%, so `f` is 2 and `t` is 3. The
/// transaction's stamps are 1 to 10, and the counters are 11 to 20.
impl Table {
    /// An empty table for `n` lanes, of which `max_faulty` may lie.
    pub fn new(n: usize, max_faulty: usize) -> Self {
        let max_faulty = max_faulty.try_into().unwrap_or(u16::MAX);
        Self { max_faulty, counters: vec![0; n], pending: BTreeMap::new() }
    }

    /// Appends to a lane's log, or changes nothing if that is an error. Only a lane's first stamp
    /// for a transaction counts, and none for one that `is_released`. A transaction that is new
    /// to the table gets the deadline `expires`: see [`Self::expire`].
    pub fn extend(
        &mut self,
        lane: LaneIndex,
        stamps: &[Stamp],
        next: u64,
        expires: u64,
        mut is_released: impl FnMut(&TxHash) -> bool,
    ) -> Result<(), LogError> {
        let counter = self.counters.get_mut(usize::from(lane)).ok_or(LogError::UnknownLane)?;
        let mut floor = *counter;
        for (index, stamp) in stamps.iter().enumerate() {
            if stamp.number < floor {
                return Err(LogError::StampTooLow { index, floor });
            }
            floor = stamp.number.checked_add(1).ok_or(LogError::CounterTooLow)?;
        }
        if next < floor {
            return Err(LogError::CounterTooLow);
        }
        *counter = next;

        for stamp in stamps {
            let known = match self.pending.entry(stamp.tx) {
                btree_map::Entry::Occupied(entry) => &mut entry.into_mut().stamps,
                btree_map::Entry::Vacant(_) if is_released(&stamp.tx) => continue,
                btree_map::Entry::Vacant(entry) => {
                    &mut entry.insert(Pending { expires, stamps: Vec::new() }).stamps
                }
            };
            if known.iter().all(|(_, by)| *by != lane) {
                let place = known.partition_point(|(number, _)| *number <= stamp.number);
                known.insert(place, (stamp.number, lane));
            }
        }
        Ok(())
    }

    /// How many lanes may lie.
    pub fn max_faulty(&self) -> usize {
        self.max_faulty.into()
    }

    /// Each lane's counter.
    pub fn counters(&self) -> &[u64] {
        &self.counters
    }

    /// Whether any lane's stamp for `tx` is here.
    pub fn contains(&self, tx: &TxHash) -> bool {
        self.pending.contains_key(tx)
    }

    /// Each transaction with its stamps, as numbers and lanes by ascending number.
    pub fn entries(&self) -> impl Iterator<Item = (TxHash, &[(u64, LaneIndex)])> {
        self.pending.iter().map(|(tx, entry)| (*tx, &entry.stamps[..]))
    }

    /// The `(f + 1)`-th lowest stamp for `tx`: no lower than some correct validator's.
    pub fn median(&self, tx: &TxHash) -> Option<u64> {
        self.pending.get(tx)?.median(self.max_faulty())
    }

    /// Each transaction that has a median, with it.
    pub fn medians(&self) -> impl Iterator<Item = (u64, TxHash)> + '_ {
        self.pending.iter().filter_map(|(tx, entry)| Some((entry.median(self.max_faulty())?, *tx)))
    }

    /// The `(2f + 1)`-th highest counter: `f + 1` correct lanes are complete below it.
    pub fn watermark(&self) -> u64 {
        self.counter_at_rank(2 * usize::from(self.max_faulty))
    }

    /// The `(t + 1)`-th highest counter. A correct validator has come this far, so the others
    /// may follow, and a [`Self::safe_median`] below it will be released.
    pub fn vouched(&self) -> u64 {
        self.counter_at_rank(self.safe_rank())
    }

    /// [`Self::median`] as the median rule has it. That rule tolerates a third of the lanes, and so
    /// what bounds the batch rule goes by it.
    pub fn safe_median(&self, tx: &TxHash) -> Option<u64> {
        self.pending.get(tx)?.median(self.safe_rank())
    }

    /// The same for [`Self::medians`].
    pub fn safe_medians(&self) -> impl Iterator<Item = (u64, TxHash)> + '_ {
        let rank = self.safe_rank();
        self.pending.iter().filter_map(move |(tx, entry)| Some((entry.median(rank)?, *tx)))
    }

    /// The same for [`Self::watermark`].
    pub fn safe_watermark(&self) -> u64 {
        self.counter_at_rank(2 * self.safe_rank())
    }

    pub(super) fn safe_rank(&self) -> usize {
        self.max_faulty().max(crate::max_faulty(self.counters.len()))
    }

    /// How many stamps each lane has here.
    pub fn stamps_per_lane(&self) -> Vec<u32> {
        let mut counts = vec![0; self.counters.len()];
        for (_, lane) in self.pending.values().flat_map(|entry| &entry.stamps) {
            if let Some(count) = counts.get_mut(usize::from(*lane)) {
                *count += 1;
            }
        }
        counts
    }

    /// Forgets what has reached its deadline without a median below [`Self::vouched`], and
    /// returns how many. That covers too few stamps, and a median that is a liar's huge number.
    pub fn expire(&mut self, now: u64) -> usize {
        let (before, vouched, max_faulty) = (self.pending.len(), self.vouched(), self.safe_rank());
        self.pending.retain(|_, entry| entry.expires > now || entry.is_sure(max_faulty, vouched));
        before - self.pending.len()
    }

    /// The first time at which [`Self::expire`] would forget something.
    pub fn next_expiry(&self) -> Option<u64> {
        let vouched = self.vouched();
        let unsure =
            self.pending.values().filter(|entry| !entry.is_sure(self.safe_rank(), vouched));
        unsure.map(|entry| entry.expires).min()
    }

    /// Takes a released transaction out.
    pub fn remove(&mut self, tx: &TxHash) {
        self.pending.remove(tx);
    }

    /// Takes out hashes without a median whose deadline is `due` or earlier, and marks them as
    /// those of the validator set `set`. It takes a number within `count`, or none.
    pub fn take_dormant(
        &mut self,
        set: u64,
        due: u64,
        count: RangeInclusive<usize>,
    ) -> Vec<(TxHash, Dormant)> {
        let is_due =
            |entry: &Pending| entry.expires <= due && entry.median(self.max_faulty()).is_none();
        let found = self.pending.iter().filter(|(_, entry)| is_due(entry));
        let txs: Vec<_> = found.map(|(tx, _)| *tx).take(*count.end()).collect();
        if !count.contains(&txs.len()) {
            return Vec::new();
        }
        let take = |tx| {
            let Pending { expires, stamps } = self.pending.remove(&tx)?;
            Some((tx, Dormant { set, expires, stamps }))
        };
        txs.into_iter().filter_map(take).collect()
    }

    /// Puts back what [`Self::take_dormant`] took, unless `tx` is here.
    pub fn wake(&mut self, tx: TxHash, Dormant { expires, stamps, .. }: Dormant) {
        self.pending.entry(tx).or_insert(Pending { expires, stamps });
    }

    fn counter_at_rank(&self, rank: usize) -> u64 {
        let mut counters = self.counters.clone();
        counters.sort_unstable_by(|a, b| b.cmp(a));
        counters.get(rank).copied().unwrap_or(0)
    }
}

impl Pending {
    fn median(&self, max_faulty: usize) -> Option<u64> {
        self.stamps.get(max_faulty).map(|(number, _)| *number)
    }

    fn is_sure(&self, max_faulty: usize, vouched: u64) -> bool {
        self.median(max_faulty).is_some_and(|median| median < vouched)
    }
}
