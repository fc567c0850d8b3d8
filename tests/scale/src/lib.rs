//! Dissemination and stamping at scale: no runtime, and time in steps of a millisecond.
//!
//! Each validator has an upload limit, with dispersal ahead of retrieval. Download and CPU are free.

mod chain;
mod imitater;
mod ledger;
mod links;
mod pieces;
mod places;
mod pull;
mod shortcuts;

use ledger::Ledger;

type Rng = rand_chacha::ChaCha8Rng;

pub const TRANSACTION_BYTES: usize = 128;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Clone, Copy, Debug)]
pub enum Offer {
    /// Transactions a second.
    Rate(u64),
    /// Keeps this many short of their stamps, which saturates the links.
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
    /// The most stamps that the chain allows a lane in a block, and so in a microblock.
    pub lane_stamps: u32,
    /// So many transactions reach a validator together, and the simulation moves them as one. They
    /// take as many bytes and as much of each limit as they would alone. A power of two up to 64.
    pub group: usize,
    /// Chooses each group's validator, and how the links fluctuate.
    pub seed: u64,
    pub warmup_millis: u64,
    pub millis: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// Transactions a second that `2f + 1` correct validators came to have.
    pub per_second: f64,
    /// The median time until they have it. For Fairlane that includes a finalized block.
    pub spread_millis: u64,
    /// The median time until its client sends the next: until that, or `2f + 1` certified stamps.
    pub done_millis: u64,
    /// The median time until its place is fixed: `2f + 1` correct lanes have certified a counter
    /// above the median of its certified stamps.
    pub fixed_millis: u64,
    /// Per correct validator and transaction.
    pub bytes_received: f64,
    /// The part of the correct validators' links that went to repair.
    pub repair_share: f64,
    /// The part of the time in which they had nothing to send.
    pub idle_share: f64,
    /// The part of the stamps for peers' transactions that had no reservation.
    pub lapsed_share: f64,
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
            lane_stamps: u32::MAX,
            group: 16,
            seed: 0,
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
