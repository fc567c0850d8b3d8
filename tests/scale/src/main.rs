//! Simulates dissemination at several sizes, and prints one line of JSON per run.

use clap::{builder::TypedValueParser, Parser};
use fairlane_scale::{Offer, Setup};

/// Simulates dissemination and stamping on 100 Mbit/s links.
#[derive(Parser)]
struct Options {
    /// The numbers of validators.
    #[arg(default_values_t = [4, 16, 32, 49, 100], value_parser = clap::value_parser!(u16).range(4..=256))]
    sizes: Vec<u16>,
    /// Run only the cases whose name contains this.
    #[arg(long, default_value = "")]
    only: String,
    /// Run only the cases with exactly these names.
    #[arg(long, value_delimiter = ',')]
    cases: Vec<String>,
    /// Run each case once with each of these seeds.
    #[arg(long, value_delimiter = ',', default_values_t = [0, 1, 2])]
    seeds: Vec<u64>,
    /// Run each case for this many virtual seconds, and measure the last two thirds.
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=600))]
    seconds: Option<u64>,
    /// Move so many transactions as one. With 1, a run takes several times the time and memory.
    #[arg(long, default_value = "16", value_parser = groups())]
    group: usize,
    /// Keep so many transactions on their way. More fill the links better, and wait longer.
    #[arg(long, value_parser = clap::value_parser!(u64).range(64..=200_000))]
    outstanding: Option<u64>,
    /// The most stamps that the chain allows a lane in a block. By default, all that the protocol does.
    #[arg(long, value_parser = clap::value_parser!(u32).range(64..))]
    lane_stamps: Option<u32>,
}

impl Options {
    fn chooses(&self, name: &str) -> bool {
        let is_named = self.cases.is_empty() || self.cases.iter().any(|chosen| chosen == name);
        is_named && name.contains(&self.only)
    }

    fn adjust(&self, mut setup: Setup) -> Setup {
        if let Some(seconds) = self.seconds {
            (setup.warmup_millis, setup.millis) = (1000 * seconds / 3, 1000 * seconds);
        }
        if let (Offer::Outstanding(_), Some(count)) = (setup.offer, self.outstanding) {
            setup.offer = Offer::Outstanding(count);
        }
        let lane_stamps = self.lane_stamps.unwrap_or(setup.lane_stamps);
        Setup { group: self.group, lane_stamps, ..setup }
    }
}

fn groups() -> impl TypedValueParser<Value = usize> {
    let sizes = ["1", "2", "4", "8", "16", "32", "64"];
    clap::builder::PossibleValuesParser::new(sizes).try_map(|size| size.parse::<usize>())
}

fn cases(saturated: Setup) -> Vec<(&'static str, Setup)> {
    let n = saturated.validators;
    let attacked = Setup { faulty: (n - 1) / 3, ..saturated.clone() };
    let mut cases = vec![
        ("pull", saturated.clone()),
        ("pull-attacked", attacked.clone()),
        ("saturated", saturated.clone()),
        ("attacked", attacked.clone()),
    ];
    if n == 32 {
        cases.push(("slow", saturated.clone().on_slow_links()));
        cases.push(("slow-attacked", attacked.on_slow_links()));
    }
    if n == 16 {
        cases.push(("fluctuating", Setup { fluctuates: true, ..saturated.clone() }));
        cases.push(("one-entry", Setup { one_entry: true, ..saturated.clone() }));
    }
    if n == 100 {
        cases.push(("paper-rate", Setup { offer: Offer::Rate(21_500), ..saturated }));
    }
    cases
}

fn main() {
    let options = Options::parse();
    for &n in &options.sizes {
        for &seed in &options.seeds {
            for (name, setup) in cases(Setup { seed, ..Setup::saturated(n.into()) }) {
                if options.chooses(name) {
                    report(name, &options.adjust(setup));
                }
            }
        }
    }
}

fn report(name: &str, setup: &Setup) {
    let run = if name.starts_with("pull") { setup.run_pull_based() } else { setup.run_fairlane() };
    let fields = [
        ("case", format!("{name:?}")),
        ("validators", setup.validators.to_string()),
        ("seed", setup.seed.to_string()),
        ("perSecond", format!("{:.0}", run.per_second)),
        ("spreadMillis", run.spread_millis.to_string()),
        ("fixedMillis", run.fixed_millis.to_string()),
        ("doneMillis", run.done_millis.to_string()),
        ("bytesReceived", format!("{:.0}", run.bytes_received)),
        ("repairShare", format!("{:.3}", run.repair_share)),
        ("idleShare", format!("{:.3}", run.idle_share)),
        ("lapsedShare", format!("{:.3}", run.lapsed_share)),
    ];
    println!("{{{}}}", fields.map(|(name, value)| format!("{name:?}: {value}")).join(", "));
}
