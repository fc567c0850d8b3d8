//! How the traffic spaces a lane's microblocks.

use crate::{
    admission::{appraise, transfer},
    cluster::*,
};
use fairlane_protocol::Record;

/// With `loads` on their way through each lane, lane 0 gets two transactions. Returns the
/// milliseconds until it spreads the second, and until lane 1 then publishes its stamp.
fn pauses(loads: [u16; 4]) -> (u64, u64) {
    let mut cluster = Cluster::shipped(4);
    cluster.runtime = appraise;
    for (lane, load) in (0..).zip(loads) {
        for account in 0..load {
            cluster.submit(lane, &transfer(1000 * (lane + 1) + account, 0)).unwrap().unwrap();
        }
    }
    cluster.run(1000);
    cluster.submit(0, &transfer(0, 0));
    cluster.run(1);
    cluster.submit(0, &transfer(1, 0));
    let sealed = |cluster: &Cluster, lane: usize| {
        cluster.journals[lane].iter().filter(|it| matches!(it, Record::Sealed { .. })).count()
    };
    let before = [0, 1].map(|lane| sealed(&cluster, lane));
    let bodies = cluster.time_until(|cluster| sealed(cluster, 0) > before[0]);
    (bodies, bodies + cluster.time_until(|cluster| sealed(cluster, 1) > before[1]))
}

#[test]
fn traffic_makes_microblocks_rarer_up_to_a_bound() {
    let near = |(bodies, stamps): (u64, u64), expected: (u64, u64)| {
        assert!(
            bodies.abs_diff(expected.0) <= 2 && stamps.abs_diff(expected.1) <= 2,
            "{bodies} {stamps}"
        );
    };
    near(pauses([0; 4]), (1, 2));
    near(pauses([50; 4]), (20, 60));
    near(pauses([400; 4]), (80, 125));
}

#[test]
fn one_lane_cannot_slow_the_others() {
    let (bodies, stamps) = pauses([0, 0, 0, 500]);
    assert!(bodies <= 4 && stamps <= 8, "{bodies} {stamps}");
}
