//! Shares of the room in blocks. `scripts/simulate --suite clients` runs more.

mod common;

use common::passes;
use fairlane_simulator::{
    adversaries,
    clients::{Kind, Resource},
    run,
    runtime::Sabotage,
    Load, Report, Scenario, MILLISECOND, SECOND,
};

#[test]
fn no_hostile_client_delays_the_others_or_gets_much_for_free() {
    for (seed, kind) in (0..).zip(Kind::all()) {
        let report = passes(&Scenario::hostile(seed, 4, kind));
        let Report { longest_delay, honest_refusals, unpaid_bytes, executed, .. } = report;
        let millis = longest_delay / MILLISECOND;
        println!("{kind:?}: {millis} ms, {honest_refusals} refusals, {unpaid_bytes} unpaid bytes");
        println!("  and a node held {} MiB of microblocks", report.most_held >> 20);
        assert!(executed >= 80, "{kind:?}");
    }
}

#[test]
fn where_the_links_keep_up_long_transactions_cost_only_their_slots() {
    for (seed, kind) in (0..).zip(Kind::all()).filter(|(_, kind)| kind.sends_long_ones()) {
        let report = passes(&Scenario::hostile(seed, 4, kind).with_short_blocks());
        println!("{kind:?}: {} ms", report.longest_delay / MILLISECOND);
    }
}

/// Gaps and lost roots show in a transaction's tags, so a node withstands those without footprints.
#[test]
fn the_checker_catches_nodes_without_footprints() {
    let expected = [
        (Kind::Hogs(Resource::Time), "honest delay"),
        (Kind::Hogs(Resource::Proof), "honest delay"),
        (Kind::Hogs(Resource::Bytes), "honest delay"),
        (Kind::Preloads(Resource::Time), "honest delay"),
        (Kind::Crowds(Resource::Proof), "honest delay"),
        (Kind::SendsRivals, "unpaid room"),
        (Kind::Drains, "unpaid room"),
    ];
    let found = expected.map(|(kind, _)| {
        let sabotage = Some(Sabotage::NoFootprints);
        let scenario = Scenario::hostile(0, 4, kind).with_short_blocks();
        let violation = run(&Scenario { sabotage, ..scenario }).err();
        (kind, violation.map_or("none", |found| found.guarantee))
    });
    assert_eq!(found, expected);
}

#[test]
fn lanes_of_heavy_transactions_leave_the_others_two_thirds_of_the_room() {
    for (n, fitting) in [(4, 1), (4, 4), (7, 1), (7, 8), (10, 1), (10, 2)] {
        let scenario = Scenario {
            adversaries: vec![adversaries::Kind::FloodsRoom(fitting); (n - 1) / 3],
            load: Load::Saturating,
            calm_at: 45 * SECOND,
            block_room: 4 * n as u64,
            ..Scenario::calm(0, n)
        };
        let Report { steady, steady_for_clients, .. } = passes(&scenario);
        let room = 30 * SECOND / scenario.slot * scenario.block_room;
        println!("n = {n}, {fitting} a block: {steady_for_clients} of {room}");
        assert!(steady_for_clients < steady, "the flood did not get through at all");
        assert!(3 * steady_for_clients >= 2 * room, "n = {n}: {steady_for_clients} of {room}");
        if (n, fitting) == (7, 1) {
            let unshared = passes(&Scenario { sabotage: Some(Sabotage::NoFootprints), ..scenario });
            assert!(3 * unshared.steady_for_clients < 2 * room, "{unshared}");
        }
    }
}
