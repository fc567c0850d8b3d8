//! Runs many seeds, on all cores.

use clap::Parser;
use fairlane_simulator::{hunt::Sweep, run, Report, Scenario, Suite};
use std::{
    collections::BTreeMap,
    process::ExitCode,
    sync::{
        atomic::{AtomicU64, Ordering},
        Mutex,
    },
};

/// Simulates Fairlane under faults, and checks its guarantees.
#[derive(Parser)]
struct Options {
    /// Which kind of scenario the seeds choose.
    #[arg(long, value_enum, default_value_t = Suite::Median)]
    suite: Suite,
    /// The first seed.
    #[arg(long, default_value_t = 0)]
    from: u64,
    /// How many seeds. With 1, it prints the scenario too.
    #[arg(long, default_value_t = 10_000)]
    seeds: u64,
    /// How many to run at once. By default, one per core.
    #[arg(long)]
    jobs: Option<usize>,
    /// Prints each step of each node.
    #[arg(long)]
    trace: bool,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Measures how often faulty validators get a guess that fits ahead of a victim.
    Hunt(Sweep),
}

#[derive(Default)]
struct Totals {
    done: u64,
    failed: u64,
    by_size: BTreeMap<usize, u64>,
    report: Report,
}

fn main() -> ExitCode {
    let options = Options::parse();
    if let Some(Command::Hunt(sweep)) = &options.command {
        return ExitCode::from(u8::from(!sweep.print()));
    }
    let (next, totals) = (AtomicU64::new(0), Mutex::new(Totals::default()));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for _ in 0..options.jobs.unwrap_or(cores).max(1) {
            scope.spawn(|| work(&options, &next, &totals));
        }
    });
    let Totals { done, failed, by_size, report } = totals.into_inner().unwrap();
    println!("Runs by number of validators: {by_size:?}\n{report}");
    println!("{} passed, {failed} failed", done - failed);
    ExitCode::from(u8::from(failed > 0))
}

fn work(options: &Options, next: &AtomicU64, totals: &Mutex<Totals>) {
    let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
    for index in indices.take_while(|index| *index < options.seeds) {
        let seed = options.from.wrapping_add(index);
        let scenario = Scenario { is_traced: options.trace, ..options.suite.scenario(seed) };
        if options.seeds == 1 {
            println!("{scenario:#?}");
        }
        let result = run(&scenario);
        let mut totals = totals.lock().unwrap();
        totals.done += 1;
        *totals.by_size.entry(scenario.validators).or_default() += 1;
        match result {
            Ok(report) => totals.report.add(&report),
            Err(violation) => {
                totals.failed += 1;
                println!(
                    "Seed {seed}: {violation}. Repeat it in this suite: --from {seed} --seeds 1"
                );
            }
        }
        if totals.done.is_multiple_of(250) {
            eprintln!("{} of {} seeds, {} failed", totals.done, options.seeds, totals.failed);
        }
    }
}
