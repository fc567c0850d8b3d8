//! The clients, and how far each of their groups of transactions has come.

use crate::{Offer, Outcome, Rng, Setup};
use rand::{Rng as _, SeedableRng};

/// The most transactions that clients who wait for answers send in a millisecond.
const REFILL: usize = 128;

struct Group {
    sent_at: u64,
    holders: u16,
    finishers: u16,
}

pub struct Ledger<'a> {
    setup: &'a Setup,
    rng: Rng,
    groups: Vec<Group>,
    /// Those that have reached their end, and when.
    pub done: Vec<(usize, u64)>,
    spread_times: Vec<u64>,
    /// Holders gained after the warm-up, over all groups.
    deliveries: usize,
}

impl<'a> Ledger<'a> {
    pub fn new(setup: &'a Setup) -> Self {
        let (groups, done, spread_times) = Default::default();
        let rng = Rng::seed_from_u64(setup.seed);
        Self { setup, rng, groups, done, spread_times, deliveries: 0 }
    }

    /// The groups that are sent in this millisecond, with their validators.
    pub fn send(&mut self, now: u64) -> Vec<(usize, usize)> {
        let (first, size) = (self.groups.len(), self.setup.group);
        let total = match self.setup.offer {
            Offer::Rate(rate) => (rate * (now + 1) / 1000) as usize / size,
            // It ramps up over a second, and refills smoothly.
            Offer::Outstanding(count) => {
                let wanted = self.done.len() + (count * (now + 1).min(1000) / 1000) as usize / size;
                wanted.min(first + REFILL / size)
            }
        };
        let group = |_| Group { sent_at: now, holders: 0, finishers: 0 };
        self.groups.extend((first..total).map(group));
        let entries = if self.setup.one_entry { 1 } else { self.setup.validators };
        (first..total).map(|id| (id, self.rng.gen_range(0..entries))).collect()
    }

    pub fn held(&mut self, id: usize, now: u64) {
        let group = &mut self.groups[id];
        group.holders += 1;
        if now >= self.setup.warmup_millis {
            self.deliveries += 1;
            let is_spread = group.holders == self.setup.two_f_plus_one();
            self.spread_times.extend(is_spread.then(|| now - group.sent_at));
        }
    }

    pub fn finished(&mut self, id: usize, now: u64) {
        self.groups[id].finishers += 1;
        if self.groups[id].finishers == self.setup.two_f_plus_one() {
            self.done.push((id, now));
        }
    }

    /// The median time from sending to `moment`, over the groups that ended after the warm-up.
    pub fn median_until(&self, moment: impl Fn(usize, u64) -> u64) -> u64 {
        median(self.counted().map(|(id, at)| moment(id, at) - self.groups[id].sent_at).collect())
    }

    pub fn outcome(&self, bytes_received: u64) -> Outcome {
        let deliveries = self.deliveries.max(1) * self.setup.group;
        Outcome {
            per_second: self.per_second(),
            spread_millis: median(self.spread_times.clone()),
            done_millis: self.median_until(|_, at| at),
            bytes_received: bytes_received as f64 / deliveries as f64,
            ..Outcome::default()
        }
    }

    fn counted(&self) -> impl Iterator<Item = (usize, u64)> + '_ {
        self.done.iter().copied().filter(|(_, at)| *at >= self.setup.warmup_millis)
    }

    /// The slope of the least-squares line through the running total. Transactions end in bursts,
    /// so a plain count would depend on whether the last burst is just in or just out.
    fn per_second(&self) -> f64 {
        let (start, end) = (self.setup.warmup_millis, self.setup.millis);
        let weights: u64 = self.counted().map(|(_, at)| 6 * (at - start) * (end - at)).sum();
        1000.0 * self.setup.group as f64 * weights as f64 / ((end - start) as f64).powi(3)
    }
}

fn median(mut times: Vec<u64>) -> u64 {
    times.sort_unstable();
    times.get(times.len() / 2).copied().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_is_right_wherever_the_bursts_fall() {
        let setup = Setup { offer: Offer::Rate(16_000), ..Setup::saturated(1) };
        for offset in [0, 400, 1099] {
            let mut ledger = Ledger::new(&setup);
            let mut waiting = Vec::new();
            for now in 0..setup.millis {
                waiting.extend(ledger.send(now));
                if now % 1100 == offset {
                    waiting.drain(..).for_each(|(id, _)| ledger.finished(id, now));
                }
            }
            let outcome = ledger.outcome(0);
            assert!((outcome.per_second - 16_000.0).abs() < 160.0, "{outcome:?}");
            assert!((540..=560).contains(&outcome.done_millis), "{outcome:?}");
        }
    }
}
