use fairlane_simulator::{run, Report, Scenario};

/// With `FAIRLANE_TRACE` set, each run prints its steps.
#[track_caller]
pub fn passes(scenario: &Scenario) -> Report {
    let is_traced = std::env::var_os("FAIRLANE_TRACE").is_some();
    run(&Scenario { is_traced, ..scenario.clone() })
        .unwrap_or_else(|violation| panic!("seed {}: {violation}\n{scenario:?}", scenario.seed))
}
