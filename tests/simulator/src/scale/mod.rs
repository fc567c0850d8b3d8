//! Dissemination and stamping at scale: no runtime, and time in steps of a millisecond.
//!
//! Each validator has an upload limit, with dispersal ahead of retrieval. Download and CPU are free.

mod imitater;
mod links;
mod pull;

pub const TRANSACTION_BYTES: usize = 128;

#[derive(Clone, Copy, Debug)]
pub enum Offer {
    /// Transactions a second.
    Rate(u64),
    /// Keeps this many on their way, which saturates the links.
    Outstanding(u64),
}

#[derive(Clone, Debug)]
pub struct Setup {
    pub validators: usize,
    /// They help with nobody's microblock but their own, and ask the others for everything.
    pub faulty: usize,
    pub offer: Offer,
    /// Whether all clients use one validator.
    pub one_entry: bool,
    /// Each validator's upload, in Mbit/s.
    pub megabits: u32,
    /// Whether each link moves between 20% and 180% of that, five times a second.
    pub fluctuates: bool,
    pub warmup_millis: u64,
    pub millis: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// Transactions a second that reached their end: `2f + 1` certified stamps for Fairlane, and
    /// `2f + 1` correct holders for the pull-based mempool.
    pub per_second: f64,
    /// The median time until `2f + 1` validators have the body.
    pub spread_millis: u64,
    /// The median time until that end.
    pub done_millis: u64,
    /// Per correct validator and transaction.
    pub bytes_received: f64,
    /// The first validator's dispersal interval in milliseconds, ten times a second.
    pub intervals: Vec<u64>,
}

impl Setup {
    pub fn saturated(validators: usize) -> Self {
        // About what the links carry in a second and a half.
        let offer = Offer::Outstanding(if validators < 16 { 20_000 } else { 45_000 });
        Self {
            validators,
            faulty: 0,
            offer,
            one_entry: false,
            megabits: 100,
            fluctuates: false,
            warmup_millis: 8000,
            millis: 24_000,
        }
    }

    /// The same on links of a tenth the speed, where chunks queue for longer than a retry takes.
    pub fn on_slow_links(self) -> Self {
        let (offer, warmup_millis, millis) = (Offer::Outstanding(9000), 15_000, 45_000);
        Self { megabits: 10, offer, warmup_millis, millis, ..self }
    }

    pub fn run_fairlane(&self) -> Outcome {
        imitater::run(self)
    }

    pub fn run_pull_based(&self) -> Outcome {
        pull::run(self)
    }

    fn bytes_per_millisecond(&self) -> i64 {
        i64::from(self.megabits) * 125
    }

    fn is_faulty(&self, node: usize) -> bool {
        node >= self.validators - self.faulty
    }

    fn two_f_plus_one(&self) -> u16 {
        (2 * ((self.validators - 1) / 3) + 1) as u16
    }
}

/// The clients, and how far each of their transactions has come.
struct Ledger<'a> {
    setup: &'a Setup,
    /// When it was sent, how many have it, and how many have finished with it.
    txs: Vec<(u64, u16, u16)>,
    done: Vec<usize>,
    spread_times: Vec<u64>,
    done_times: Vec<u64>,
    /// Holders gained after the warm-up, over all transactions.
    deliveries: u64,
}

impl<'a> Ledger<'a> {
    fn new(setup: &'a Setup) -> Self {
        let (txs, done, spread_times, done_times) = Default::default();
        Self { setup, txs, done, spread_times, done_times, deliveries: 0 }
    }

    /// The transactions that are sent in this millisecond, with their validators.
    fn send(&mut self, now: u64) -> impl Iterator<Item = (usize, usize)> {
        let first = self.txs.len();
        let total = match self.setup.offer {
            Offer::Rate(rate) => (rate * (now + 1) / 1000) as usize,
            // It ramps up over a second, and refills smoothly.
            Offer::Outstanding(count) => {
                let wanted = self.done.len() + (count * (now + 1).min(1000) / 1000) as usize;
                wanted.min(first + 120)
            }
        };
        self.txs.resize(total.max(first), (now, 0, 0));
        let entries = if self.setup.one_entry { 1 } else { self.setup.validators };
        (first..total).map(move |tx| (tx, tx % entries))
    }

    fn held(&mut self, tx: usize, now: u64) {
        let (sent, holders, _) = &mut self.txs[tx];
        *holders += 1;
        if now >= self.setup.warmup_millis {
            self.deliveries += 1;
            self.spread_times
                .extend((*holders == self.setup.two_f_plus_one()).then(|| now - *sent));
        }
    }

    fn finished(&mut self, tx: usize, now: u64) {
        let (sent, _, finishers) = &mut self.txs[tx];
        *finishers += 1;
        if *finishers == self.setup.two_f_plus_one() {
            self.done.push(tx);
            self.done_times.extend((now >= self.setup.warmup_millis).then(|| now - *sent));
        }
    }

    fn outcome(mut self, bytes_received: u64, intervals: Vec<u64>) -> Outcome {
        let median = |times: &mut Vec<u64>| {
            times.sort_unstable();
            times.get(times.len() / 2).copied().unwrap_or(0)
        };
        let seconds = (self.setup.millis - self.setup.warmup_millis) as f64 / 1000.0;
        Outcome {
            per_second: self.done_times.len() as f64 / seconds,
            spread_millis: median(&mut self.spread_times),
            done_millis: median(&mut self.done_times),
            bytes_received: bytes_received as f64 / self.deliveries.max(1) as f64,
            intervals,
        }
    }
}
