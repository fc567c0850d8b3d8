//! How many transactions each validator stamps, and how far its stamps lie from the others'.
//!
//! Only transactions that executed count. Validators stamp blind, so a faulty lane can have them
//! stamp junk at moments of its choice, and for no fee.

use crate::order::Derived;
use fairlane_primitives::{LaneIndex, LaneKey, TxHash, ValidatorSet};
use serde::Serialize;
use sp_core::bytes::to_hex;
use std::{
    collections::{BTreeMap, HashMap},
    ops::Range,
};

/// For how many blocks after its release a transaction's late stamps still count.
const LATE_BLOCKS: u32 = 16;
/// Stamps that are usually further from the others' than this stand out. In milliseconds.
const TOLERANCE: i64 = 250;
/// So many microseconds in which no transaction got its place may have been a stall.
const PAUSE: u64 = 2_000_000;
/// With fewer transactions than this, no validator stands out.
const ENOUGH: u64 = 10;

#[derive(Default)]
pub struct Conduct {
    /// The stamps of this validator set, until they count or the chain has forgotten them.
    open: HashMap<TxHash, Open>,
    set: ValidatorSet,
    /// The closed lanes, which cannot stamp.
    pub closed: Vec<LaneIndex>,
    tallies: BTreeMap<LaneKey, Tally>,
    /// The highest median that has been released.
    latest: u64,
    /// The last pause between two medians, and the block that ended it.
    pause: (Range<u64>, u32),
}

#[derive(Default)]
struct Open {
    stamps: BTreeMap<u16, u64>,
    released_in: Option<u32>,
    has_executed: bool,
    /// The pause that it may have waited through. A stamp from that time is its entry's, which had
    /// it long before the others could, or else a lie that has overtaken nothing.
    waited: Range<u64>,
}

#[derive(Default)]
struct Tally {
    lane: u16,
    released: u64,
    stamped: u64,
    /// How often it was so many milliseconds above the others, to three digits.
    offsets: BTreeMap<i64, u64>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Validator {
    pub key: String,
    /// In its last set.
    pub lane: u16,
    /// The transactions that were released while its lane was open and then executed, and how many it stamped.
    pub released: u64,
    pub stamped: u64,
    /// The median of its stamps' distances above the median of the others' stamps.
    pub offset_ms: Option<i64>,
    /// Nine in ten of those distances, either way, are within this.
    pub spread_ms: Option<i64>,
    pub flag: Option<&'static str>,
}

impl Conduct {
    pub fn enter(&mut self, set: &ValidatorSet) {
        if self.set != *set {
            self.count(|_| true);
            self.set = set.clone();
            (0..)
                .zip(&set.keys)
                .for_each(|(lane, key)| self.tallies.entry(key.clone()).or_default().lane = lane);
        }
    }

    pub fn stamp(&mut self, tx: TxHash, lane: u16, number: u64) {
        self.open.entry(tx).or_default().stamps.entry(lane).or_insert(number);
    }

    /// `is_pending` says whether a transaction still waits for its place or its turn.
    pub fn block(
        &mut self,
        number: u32,
        Derived { logs, released, executed, .. }: &Derived,
        is_pending: impl Fn(&TxHash) -> bool,
    ) {
        for log in logs {
            log.stamps.iter().for_each(|stamp| self.stamp(stamp.tx, log.lane, stamp.number));
        }
        released.iter().for_each(|tx| self.release(*tx, number));
        for tx in executed {
            if let Some(open) = self.open.get_mut(tx) {
                open.has_executed = open.released_in.is_some();
            }
        }
        self.open.retain(|tx, open| open.has_executed || is_pending(tx));
        self.count(|open| {
            open.has_executed && open.released_in.is_some_and(|at| number - at >= LATE_BLOCKS)
        });
    }

    fn release(&mut self, tx: TxHash, block: u32) {
        let open = self.open.entry(tx).or_default();
        let mut numbers = Vec::from_iter(open.stamps.values().copied());
        numbers.sort_unstable();
        let median = numbers.get(numbers.len() / 2).copied().unwrap_or(0);
        if median.saturating_sub(self.latest) > PAUSE {
            self.pause = (self.latest..median - PAUSE, block);
        }
        self.latest = self.latest.max(median);
        let (pause, ended_in) = self.pause.clone();
        open.released_in = Some(block);
        open.waited = if block - ended_in <= LATE_BLOCKS { pause } else { 0..0 };
    }

    pub fn finish(mut self) -> Vec<Validator> {
        self.count(|_| true);
        let mut all: Vec<_> = self.tallies.iter().map(|(key, tally)| tally.summary(key)).collect();
        all.sort_by_key(|validator| validator.lane);
        let mut spreads: Vec<_> = all.iter().filter_map(|validator| validator.spread_ms).collect();
        spreads.sort_unstable();
        let usual = spreads.get(spreads.len().saturating_sub(1) / 2).copied().unwrap_or(0);
        for validator in all.iter_mut().filter(|validator| validator.released >= ENOUGH) {
            validator.flag = match (validator.offset_ms, validator.spread_ms) {
                (Some(offset), _) if offset > TOLERANCE => {
                    Some("stamps late: a fast clock, a slow node or a lie")
                }
                // An entry's stamp is the first, and far ahead where its reservations lapse. The
                // chain does not say who the entry was.
                (Some(offset), _) if offset < -TOLERANCE => {
                    Some("stamps early: a slow clock, an overloaded entry or a lie")
                }
                (_, Some(spread)) if spread > TOLERANCE.max(usual.saturating_mul(4)) => {
                    Some("some stamps are far off: an unsteady node, an overloaded entry or a lie")
                }
                _ if 2 * validator.stamped < validator.released => Some("misses most transactions"),
                _ => None,
            };
        }
        all
    }

    fn count(&mut self, is_due: impl Fn(&Open) -> bool) {
        for (_, open) in
            self.open.extract_if(|_, open| is_due(open)).filter(|(_, open)| open.has_executed)
        {
            for (lane, key) in (0..).zip(&self.set.keys) {
                if self.closed.contains(&lane) {
                    continue;
                }
                let tally = self.tallies.entry(key.clone()).or_default();
                tally.released += 1;
                let Some(own) = open.stamps.get(&lane) else { continue };
                tally.stamped += 1;
                if open.waited.contains(own) {
                    continue;
                }
                let mut others: Vec<_> = open
                    .stamps
                    .iter()
                    .filter(|(by, n)| **by != lane && !open.waited.contains(n))
                    .map(|(_, n)| *n)
                    .collect();
                others.sort_unstable();
                // Of two in the middle, the nearer: one liar must not make the honest look far off.
                let middle = [others.len().saturating_sub(1) / 2, others.len() / 2];
                let middle = middle.iter().filter_map(|index| others.get(*index));
                if let Some(middle) = middle.min_by_key(|number| number.abs_diff(*own)) {
                    let millis = (*own / 1000) as i64 - (*middle / 1000) as i64;
                    let step =
                        10i64.pow(millis.abs().checked_ilog10().unwrap_or(0).saturating_sub(2));
                    *tally.offsets.entry(millis / step * step).or_default() += 1;
                }
            }
        }
    }
}

impl Tally {
    fn summary(&self, key: &LaneKey) -> Validator {
        let mut distances = BTreeMap::new();
        self.offsets
            .iter()
            .for_each(|(offset, count)| *distances.entry(offset.abs()).or_default() += count);
        Validator {
            key: to_hex(key.as_ref(), false),
            lane: self.lane,
            released: self.released,
            stamped: self.stamped,
            offset_ms: percentile(&self.offsets, 50),
            spread_ms: percentile(&distances, 90),
            flag: None,
        }
    }
}

pub fn percentile(counts: &BTreeMap<i64, u64>, percent: u64) -> Option<i64> {
    let (rank, mut seen) = ((counts.values().sum::<u64>() * percent).div_ceil(100), 0);
    let mut values = counts.iter().map(|(value, count)| {
        seen += count;
        (*value, seen)
    });
    values.find(|(_, seen)| *seen >= rank).map(|(value, _)| value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use fairlane_primitives::testing::Committee;

    /// The flags of four validators, the last of which stamps transaction `i` at `lie(i, honest)`.
    fn flags(lie: impl Fn(u64, u64) -> Option<u64>) -> Vec<Option<&'static str>> {
        flags_of(Conduct::default(), lie, |_| true)
    }

    fn flags_of(
        mut conduct: Conduct,
        lie: impl Fn(u64, u64) -> Option<u64>,
        executes: impl Fn(u64) -> bool,
    ) -> Vec<Option<&'static str>> {
        conduct.enter(&Committee::new(4, Default::default()).set);
        for i in 0..40 {
            let (tx, time) = (TxHash::from_low_u64_be(i), (1 << 50) + 1_000_000 * i);
            (0..3).for_each(|lane| conduct.stamp(tx, lane, time + 3000 * u64::from(lane)));
            lie(i, time).into_iter().for_each(|number| conduct.stamp(tx, 3, number));
            let mut derived = Derived::default();
            derived.released.push(tx);
            conduct.block(2 * i as u32, &derived, |_| true);
            derived.executed = std::mem::take(&mut derived.released);
            derived.executed.retain(|_| executes(i));
            conduct.block(2 * i as u32 + 1, &derived, |_| false);
        }
        conduct
            .finish()
            .iter()
            .map(|validator| validator.flag.and_then(|flag| flag.split(':').next()))
            .collect()
    }

    #[test]
    fn neither_junk_nor_a_closed_lane_makes_a_validator_stand_out() {
        let late_on_junk =
            |i: u64, time: u64| Some(time + if i.is_multiple_of(4) { 0 } else { 900_000 });
        assert_eq!(flags(late_on_junk).last(), Some(&Some("stamps late")));
        assert_eq!(flags_of(Conduct::default(), late_on_junk, |i| i % 4 == 0), [None; 4]);
        let closed = Conduct { closed: vec![3], ..Default::default() };
        assert_eq!(flags_of(closed, |_, _| None, |_| true), [None; 4]);
    }

    /// The first lane stamps 40 transactions, and the others do so a minute later.
    fn flag_after_a_minute(is_chain_busy: bool) -> Option<&'static str> {
        let (mut conduct, start) = (Conduct::default(), 1u64 << 50);
        conduct.enter(&Committee::new(4, Default::default()).set);
        let busy = (0..if is_chain_busy { 60 } else { 1 }).map(|i| [start + 1_000_000 * i; 2]);
        let waiting = (0..40).map(|i| [start + 100_000 * (i + 1), start + 60_000_000 + i]);
        for (i, [own, others]) in (0u32..).zip(busy.chain(waiting)) {
            let tx = TxHash::from_low_u64_be(i.into());
            (0..4).for_each(|lane| conduct.stamp(tx, lane, if lane == 0 { own } else { others }));
            let mut derived = Derived::default();
            (derived.released, derived.executed) = (vec![tx], vec![tx]);
            conduct.block(i / 4, &derived, |_| false);
        }
        let all = conduct.finish();
        assert!(all[1..].iter().all(|validator| validator.flag.is_none()));
        all[0].flag
    }

    #[test]
    fn an_entry_whose_clients_wait_through_a_stall_does_not_stand_out() {
        assert_eq!(flag_after_a_minute(false), None);
        assert!(flag_after_a_minute(true).is_some());
    }

    #[test]
    fn a_liar_stands_out_and_nobody_else() {
        let only_last = |flag| [None, None, None, flag];
        assert_eq!(flags(|_, time| Some(time + 20_000)), only_last(None));
        assert_eq!(flags(|i, _| Some(i)), only_last(Some("stamps early")));
        assert_eq!(flags(|_, _| Some(u64::MAX)), only_last(Some("stamps late")));
        let selective = |i, time| Some(time + if i % 5 == 0 { 900_000 } else { 0 });
        assert_eq!(flags(selective), only_last(Some("some stamps are far off")));
        assert_eq!(
            flags(|i, time| (i < 5).then_some(time)),
            only_last(Some("misses most transactions"))
        );
    }
}
