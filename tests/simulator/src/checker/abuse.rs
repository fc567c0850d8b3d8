//! What hostile clients may cost: the others' time, and room in blocks for which nobody pays.

use super::Checker;
use crate::{
    clients::{Kind, Resource},
    runtime::{weight_of, Harness, Runtime},
    workload::Expect,
    Time, SECOND,
};
use pallet_fair_ordering::Extrinsics;

/// In blocks.
struct Allowance {
    delay: Time,
    unpaid: u64,
}

impl Checker {
    /// `longest` is the length of the longest transaction, which fills a block.
    pub(super) fn check_abuse(&mut self, longest: u64) {
        let Some(kind) = self.scenario.client else { return };
        let (allowance, slot) = (self.allowance(kind), self.scenario.slot);
        let (bytes, weight) = (self.report.unpaid_bytes, self.report.unpaid_weight);
        let skip = |bytes| weight_of(&<Harness as Extrinsics<Runtime>>::skip(vec![0; bytes]));
        let block_of_skips = 512 * skip(0) + skip(longest as usize);
        if bytes > allowance.unpaid * longest || weight > allowance.unpaid * block_of_skips {
            self.fail("unpaid room", format!("{bytes} bytes and {weight} of weight were free"));
        }

        let honest = self.txs.values().filter(|history| history.expect == Some(Expect::Executes));
        // Block `k` is built in slot `k`, since no validator is faulty. A refusal counts as a delay.
        let delays = honest.map(|history| {
            let turn = history.turn_in.map_or(Time::MAX, |number| number * slot);
            turn.saturating_sub(history.planned_at)
        });
        let delay = delays.max().unwrap_or(0);
        self.report.longest_delay = delay;
        // A body opens a slot after it is placed.
        if delay > slot + allowance.delay * slot.max(self.time_on_links(kind, longest)) {
            self.fail("honest delay", format!("a transaction waited {delay} µs"));
        }
        if self.report.honest_refusals > 0 && !kind.has_many_accounts() {
            self.fail("honest room", "one account got another's transaction refused".into());
        }
    }

    /// How long an entry's link takes to spread a block of `kind`'s bodies: a chunk for each peer,
    /// and then its own chunk for each.
    fn time_on_links(&self, kind: Kind, longest: u64) -> Time {
        let peers = self.scenario.validators as u64 - 1;
        let bytes = if kind.sends_long_ones() { 2 * peers * longest / (peers / 3 + 1) } else { 0 };
        bytes * SECOND / self.scenario.weather.bandwidth
    }

    /// The figures of docs/limits.md. An entry cannot see what an account has sealed at the others,
    /// so each entry learns by itself that the account does not pay.
    fn allowance(&self, kind: Kind) -> Allowance {
        let (n, blocks) =
            (self.scenario.validators as u64, self.scenario.calm_at / self.scenario.slot);
        match kind {
            Kind::Hogs(Resource::Bytes) => Allowance { delay: 3, unpaid: 8 },
            Kind::Hogs(_) | Kind::Preloads(_) | Kind::LeavesGaps | Kind::LosesItsRoot => {
                Allowance { delay: 3, unpaid: 4 }
            }
            Kind::SendsRivals => Allowance { delay: n + 1, unpaid: 2 * n + 4 },
            Kind::Crowds(_) => Allowance { delay: n + 8, unpaid: 0 },
            Kind::Drains => {
                Allowance { delay: n + 8, unpaid: 20 + 7 * n.saturating_sub(4) + blocks / 4 }
            }
        }
    }
}
