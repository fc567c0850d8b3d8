use fairlane_simulator::{run, Report, Scenario};

#[track_caller]
pub fn passes(scenario: &Scenario) -> Report {
    run(scenario)
        .unwrap_or_else(|violation| panic!("seed {}: {violation}\n{scenario:#?}", scenario.seed))
}
