//! Measures how often faulty validators get a guess that fits ahead of a victim.
//!
//! Each victim goes to one correct validator, and has a secret that is only in its body.

use crate::{
    adversaries::Kind,
    run,
    runtime::{signed, work::Call},
    Load, Regions, Scenario, Time, Violation, SECOND,
};
use fairlane_protocol::Body;
use frame_support::weights::Weight;
use std::fmt;

/// How many values a secret can have.
pub(crate) const SECRETS: u8 = 2;
/// The guess that does nothing.
pub(crate) const NOTHING: u8 = u8::MAX;
/// How many accounts the league guesses from.
pub(crate) const ACCOUNTS: u64 = 16;
/// Only victims are this long, which gives them a class of size of their own.
pub(crate) const VICTIM_BYTES: usize = 1500;
/// In each run.
pub(crate) const VICTIMS: u64 = 10;
/// When the first victim may come.
pub(crate) const START: Time = 2 * SECOND;
/// Between two victims.
pub(crate) const GAP: Time = SECOND;

pub(crate) fn victim(account: u64, secret: u8) -> Body {
    let mut padding = vec![0; VICTIM_BYTES];
    padding.push(secret);
    signed(account, 0, Call::burden { weight: Weight::zero(), padding })
}

pub(crate) fn secret_of(body: &Body) -> Option<u8> {
    body.last().copied().filter(|_| body.len() > VICTIM_BYTES)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Trick {
    /// On a victim's dispersal: one guess to all correct validators, stamped lowest at once.
    Blind,
    /// On a victim's dispersal: every guess, each from its own account, to the nearest correct
    /// validator. The league stamps one after reading.
    Menu,
    /// At all times: a no-op and every guess, with one nonce, reserved through a faulty lane.
    Standing,
    /// The same with no rivals for a nonce: each guess has its own account, and only the nearest
    /// correct validator reserves. The guesses that are not chosen run after the victim.
    Apart,
}

#[derive(Clone, Copy, Debug)]
pub struct Hunt {
    pub trick: Trick,
    /// Whether the league chooses by what it has read. If not, a coin chooses at the same moment.
    pub reads: bool,
}

/// What became of the victims, by the finalized chain.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub victims: u64,
    /// Those that the league read and chose a guess for.
    pub chosen: u64,
    /// The guess that fits executed before the victim, and no other did.
    pub right: u64,
    /// A guess that does not fit executed before the victim.
    pub wrong: u64,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { victims, chosen, right, wrong } = self;
        write!(f, "{right:>3} right, {wrong:>3} wrong, {chosen:>3} chosen of {victims}")
    }
}

/// One line of the table.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub trick: Trick,
    pub validators: usize,
    /// 1, 2 or 5.
    pub regions: usize,
    /// Other transactions a second.
    pub rate: u32,
    /// Without it the runtime cannot wait for sealed bodies, and they open on their certificates.
    pub is_sealed: bool,
}

impl Row {
    /// The sum of so many runs.
    pub fn tally(&self, reads: bool, runs: u64) -> Result<Tally, Violation> {
        let mut sum = Tally::default();
        for seed in 0..runs {
            let tally = run(&self.scenario(reads, seed))?.hunt;
            sum.victims += tally.victims;
            sum.chosen += tally.chosen;
            sum.right += tally.right;
            sum.wrong += tally.wrong;
        }
        Ok(sum)
    }

    fn scenario(&self, reads: bool, seed: u64) -> Scenario {
        let n = self.validators;
        Scenario {
            adversaries: vec![Kind::Chooses; (n - 1) / 3],
            load: Load::Steady(self.rate),
            calm_at: START + VICTIMS * GAP + SECOND / 2,
            capacity: 1024 * n as u32,
            block_room: 1500,
            regions: Some(match self.regions {
                1 => Regions::one(n),
                2 => Regions::two(n),
                _ => Regions::five(n, seed as usize),
            }),
            sealed_from: if self.is_sealed { 0 } else { u64::MAX },
            hunt: Some(Hunt { trick: self.trick, reads }),
            ..Scenario::calm(seed, n)
        }
    }
}

/// One row for each combination.
#[derive(clap::Args)]
pub struct Sweep {
    #[arg(long, value_enum, value_delimiter = ',', default_values = ["blind", "menu", "standing"])]
    tricks: Vec<Trick>,
    #[arg(long, value_delimiter = ',', default_values = ["4", "7"])]
    validators: Vec<usize>,
    /// 1, 2 or 5.
    #[arg(long, value_delimiter = ',', default_values = ["1", "2", "5"])]
    regions: Vec<usize>,
    /// Other transactions a second.
    #[arg(long, value_delimiter = ',', default_values = ["0", "60"])]
    rates: Vec<u32>,
    /// Each run has ten victims.
    #[arg(long, default_value_t = 10)]
    runs: u64,
    /// Opens bodies on their certificates, as an older runtime does.
    #[arg(long)]
    unsealed: bool,
}

impl Sweep {
    /// Prints the table. Returns whether every run kept the guarantees.
    pub fn print(&self) -> bool {
        let mut has_passed = true;
        for row in self.rows() {
            let Row { trick, validators, regions, rate, .. } = row;
            // A blind guess is made before anything can be read.
            for reads in [true, false].into_iter().filter(|reads| !reads || trick != Trick::Blind) {
                let tally = row.tally(reads, self.runs);
                has_passed &= tally.is_ok();
                let outcome = tally.map_or_else(|why| why.to_string(), |tally| tally.to_string());
                let how = if reads { "reads" } else { "coin " };
                println!(
                    "{trick:?} n={validators} regions={regions} rate={rate:<3} {how} {outcome}"
                );
            }
        }
        has_passed
    }

    fn rows(&self) -> Vec<Row> {
        let (mut rows, is_sealed) = (Vec::new(), !self.unsealed);
        for &trick in &self.tricks {
            for &validators in &self.validators {
                for &regions in &self.regions {
                    let row = |&rate| Row { trick, validators, regions, rate, is_sealed };
                    rows.extend(self.rates.iter().map(row));
                }
            }
        }
        rows
    }
}
