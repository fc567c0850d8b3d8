//! Simulates dissemination at several sizes, and prints one line of JSON per run.

use clap::Parser;
use fairlane_simulator::scale::{Offer, Outcome, Setup};
use std::sync::Mutex;

/// A run holds every validator's tables, so those of larger sets get the memory to themselves.
const LARGEST_TWO_AT_ONCE: u16 = 49;

/// Simulates dissemination and stamping on 100 Mbit/s links.
#[derive(Parser)]
struct Options {
    /// The numbers of validators.
    #[arg(default_values_t = [4, 16, 32, 49, 100], value_parser = clap::value_parser!(u16).range(4..=256))]
    sizes: Vec<u16>,
    /// Run only the cases whose name contains this.
    #[arg(long, default_value = "")]
    only: String,
    /// Run each case for this many virtual seconds, and measure the last two thirds.
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=600))]
    seconds: Option<u64>,
}

fn cases(n: usize, seconds: Option<u64>) -> Vec<(&'static str, Setup)> {
    let saturated = Setup::saturated(n);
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
    if let Some(seconds) = seconds {
        for (_, setup) in &mut cases {
            (setup.warmup_millis, setup.millis) = (1000 * seconds / 3, 1000 * seconds);
        }
    }
    cases
}

fn main() {
    let options = Options::parse();
    for n in options.sizes {
        let cases = cases(n.into(), options.seconds).into_iter();
        let cases = Mutex::new(cases.filter(|(name, _)| name.contains(&options.only)));
        let next = || cases.lock().unwrap().next();
        let work = || std::iter::from_fn(next).for_each(|(name, setup)| report(name, &setup));
        std::thread::scope(|scope| {
            if n <= LARGEST_TWO_AT_ONCE {
                scope.spawn(work);
            }
            work();
        });
    }
}

fn report(name: &str, setup: &Setup) {
    let outcome =
        if name.starts_with("pull") { setup.run_pull_based() } else { setup.run_fairlane() };
    let Outcome { per_second, spread_millis, done_millis, bytes_received, intervals } = outcome;
    println!(
        r#"{{"case": "{name}", "validators": {}, "perSecond": {per_second:.0}, "spreadMillis": {spread_millis}, "doneMillis": {done_millis}, "bytesReceived": {bytes_received:.0}, "intervalMillis": {intervals:?}}}"#,
        setup.validators
    );
}
