//! The clients, and how far each of their groups of transactions has come.

use crate::{Offer, Outcome, Rng, Setup};
use rand::{Rng as _, SeedableRng};

/// The most transactions that clients who wait for answers send in a millisecond.
const REFILL: usize = 128;

/// How many times their outstanding transactions may be unread. Most of those wait for finality, and
/// without a limit pieces could queue for ever behind stamps that keep flowing.
const UNREAD: usize = 6;

struct Group {
    sent_at: u64,
    holders: u16,
    finishers: u16,
    is_done: bool,
}

pub struct Ledger<'a> {
    setup: &'a Setup,
    rng: Rng,
    groups: Vec<Group>,
    /// Those whose clients may send the next, and since when.
    done: Vec<(usize, u64)>,
    /// Those that `2f + 1` correct validators can read, and since when.
    pub spread: Vec<(usize, u64)>,
    /// Holders gained after the warm-up, over all groups.
    deliveries: usize,
}

impl<'a> Ledger<'a> {
    pub fn new(setup: &'a Setup) -> Self {
        let (groups, done, spread) = Default::default();
        let rng = Rng::seed_from_u64(setup.seed);
        Self { setup, rng, groups, done, spread, deliveries: 0 }
    }

    /// The groups that are sent in this millisecond, with their validators.
    pub fn send(&mut self, now: u64) -> Vec<(usize, usize)> {
        let (first, size) = (self.groups.len(), self.setup.group);
        let total = match self.setup.offer {
            Offer::Rate(rate) => (rate * (now + 1) / 1000) as usize / size,
            // It ramps up over a second, and refills smoothly.
            Offer::Outstanding(count) => {
                let groups = (count * (now + 1).min(1000) / 1000) as usize / size;
                let wanted = (self.done.len() + groups).min(self.spread.len() + UNREAD * groups);
                wanted.min(first + REFILL / size)
            }
        };
        let group = |_| Group { sent_at: now, holders: 0, finishers: 0, is_done: false };
        self.groups.extend((first..total).map(group));
        let entries = if self.setup.one_entry { 1 } else { self.setup.validators };
        (first..total).map(|id| (id, self.rng.gen_range(0..entries))).collect()
    }

    /// One more correct validator can read it.
    pub fn held(&mut self, id: usize, now: u64) {
        self.groups[id].holders += 1;
        self.deliveries += usize::from(now >= self.setup.warmup_millis);
        if self.groups[id].holders == self.setup.two_f_plus_one() {
            self.spread.push((id, now));
            self.end(id, now);
        }
    }

    /// One more correct validator's stamp for it is certified.
    pub fn finished(&mut self, id: usize, now: u64) {
        self.groups[id].finishers += 1;
        if self.groups[id].finishers == self.setup.two_f_plus_one() {
            self.end(id, now);
        }
    }

    fn end(&mut self, id: usize, now: u64) {
        if !std::mem::replace(&mut self.groups[id].is_done, true) {
            self.done.push((id, now));
        }
    }

    /// The median time from sending to `moment`, over the groups that were spread after the warm-up.
    pub fn median_until(&self, moment: impl Fn(usize, u64) -> u64) -> u64 {
        median(self.counted().map(|(id, at)| moment(id, at) - self.groups[id].sent_at).collect())
    }

    pub fn outcome(&self, bytes_received: u64) -> Outcome {
        let deliveries = self.deliveries.max(1) * self.setup.group;
        let is_counted = |(_, at): &&(usize, u64)| *at >= self.setup.warmup_millis;
        let took = |(id, at): &(usize, u64)| at - self.groups[*id].sent_at;
        Outcome {
            per_second: self.per_second(),
            spread_millis: self.median_until(|_, at| at),
            done_millis: median(self.done.iter().filter(is_counted).map(took).collect()),
            bytes_received: bytes_received as f64 / deliveries as f64,
            ..Outcome::default()
        }
    }

    fn counted(&self) -> impl Iterator<Item = (usize, u64)> + '_ {
        self.spread.iter().copied().filter(|(_, at)| *at >= self.setup.warmup_millis)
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
                    waiting.drain(..).for_each(|(id, _)| ledger.held(id, now));
                }
            }
            let outcome = ledger.outcome(0);
            assert!((outcome.per_second - 16_000.0).abs() < 160.0, "{outcome:?}");
            assert!((540..=560).contains(&outcome.done_millis), "{outcome:?}");
        }
    }
}
