//! A second transaction for one nonce: a correction, or a nonce that is free again.

use crate::{
    admission::{call, cluster, FUTURE, OVER_QUOTA, READY},
    cluster::*,
};
use fairlane_protocol::{Action, Body, Ending, Event, Refusal};

const TAKEN: Option<Result<bool, Refusal>> = Some(Err(Refusal::NonceTaken));
const BARRED: Option<Result<bool, Refusal>> = Some(Err(Refusal::Settled));

/// One of many light transactions of account 1 with this nonce. The account's own is 0.
fn version(nonce: u32, version: u32) -> Body {
    call(1, (0, nonce), 2000 + version)
}

fn withdraw(cluster: &mut Cluster, body: &Body) -> bool {
    cluster.feed(0, Event::Withdrawn { ticket: 0, tx: hash(body) });
    let Some((_, Action::Answer { result, .. })) = cluster.other.pop() else { panic!("no answer") };
    result.is_ok()
}

fn import(cluster: &mut Cluster, number: u64, turns: &[&Body]) {
    let blocks = vec![turns.iter().map(|body| hash(body)).collect()];
    cluster.feed(0, Event::Enacted { since: number, blocks });
    cluster.feed(0, Event::Best { number, progress: cluster.progress(), upcoming: Vec::new() });
}

#[test]
fn a_correction_replaces_what_waits_also_after_a_restart() {
    let mut cluster = cluster(4);
    let (first, mistake, correction) = (version(0, 0), version(1, 0), version(1, 1));
    assert_eq!(cluster.submit(0, &mistake), FUTURE);
    assert_eq!(cluster.submit(0, &correction), FUTURE);
    let ended = Action::Ended(hash(&mistake), Ending::Replaced(hash(&correction)));
    assert_eq!(cluster.other, [(0, ended)]);
    assert_eq!(cluster.submit(0, &mistake), BARRED);

    cluster.restart(0);
    assert_eq!(cluster.submit(0, &first), READY);
    cluster.run(100);
    (0..4).for_each(|lane| assert_eq!(cluster.stamps(lane), [hash(&first), hash(&correction)]));
    assert_eq!(cluster.submit(0, &version(1, 2)), TAKEN);
}

#[test]
fn what_waits_for_its_turn_can_be_corrected_and_a_refused_correction_changes_nothing() {
    let mut cluster = cluster(4);
    let half = |nonce| call(1, (0, nonce), 2);
    (0..21).for_each(|nonce| assert_eq!(cluster.submit(0, &half(nonce)), Some(Ok(nonce == 0))));
    assert_eq!(cluster.submit(0, &version(21, 0)), OVER_QUOTA);
    assert_eq!(cluster.submit(0, &call(1, (0, 1), 1)), OVER_QUOTA);
    assert_eq!(cluster.other, []);
    assert_eq!(cluster.submit(0, &version(1, 0)), FUTURE);
    cluster.blocks(6);
    assert_eq!(cluster.chain.executed[..3], [half(0), version(1, 0), half(2)].each_ref().map(hash));
}

#[test]
fn only_what_has_no_stamp_can_be_withdrawn() {
    let mut cluster = cluster(4);
    let (first, second) = (version(0, 0), version(1, 0));
    assert!(!withdraw(&mut cluster, &second));
    assert_eq!(cluster.submit(0, &second), FUTURE);
    assert!(withdraw(&mut cluster, &second));
    assert_eq!(cluster.other, [(0, Action::Ended(hash(&second), Ending::Withdrawn))]);
    assert_eq!(cluster.nodes[0].usage().transactions, 0);

    cluster.restart(0);
    assert_eq!(cluster.submit(0, &first), READY);
    assert!(!withdraw(&mut cluster, &first));
    assert_eq!(cluster.stamped(0), [hash(&first)]);
}

#[test]
fn what_a_peer_has_listed_stays_and_is_stamped_even_if_it_was_withdrawn() {
    let mut cluster = cluster(4);
    let bodies = [0, 1, 2].map(|nonce| version(nonce, 0));
    assert_eq!(cluster.submit(0, &bodies[1]), FUTURE);
    assert_eq!(cluster.submit(0, &bodies[2]), FUTURE);
    assert!(withdraw(&mut cluster, &bodies[2]));
    bodies.iter().for_each(|body| assert_eq!(cluster.submit(2, body), READY));
    cluster.run(50);
    assert!(!withdraw(&mut cluster, &bodies[1]));
    assert_eq!(cluster.submit(0, &version(1, 1)), TAKEN);
    assert_eq!(cluster.stamps(0), bodies.each_ref().map(hash));
}

#[test]
fn one_account_has_a_limited_number_of_corrections_within_the_horizon() {
    let mut cluster = cluster(4);
    (0..=256).for_each(|count| assert_eq!(cluster.submit(0, &version(1, count)), FUTURE));
    assert_eq!(cluster.submit(0, &version(1, 257)), TAKEN);
    assert!(!withdraw(&mut cluster, &version(1, 256)));
    for fitting in [2000, 2001] {
        assert_eq!(cluster.submit(0, &call(2, (0, 1), fitting)), FUTURE);
    }
    import(&mut cluster, 511, &[]);
    assert_eq!(cluster.submit(0, &version(1, 257)), TAKEN);
    import(&mut cluster, 512, &[]);
    assert_eq!(cluster.submit(0, &version(1, 0)), FUTURE);
}

#[test]
fn an_emptied_account_begins_anew_and_in_order() {
    let mut cluster = cluster(4);
    let [old, new] = [0, 1].map(|life| [version(0, life), version(1, life)]);
    old.iter().for_each(|body| assert_eq!(cluster.submit(0, body), READY));
    assert_eq!(cluster.submit(0, &new[0]), TAKEN);
    import(&mut cluster, 1, &[&old[0], &old[1]]);
    assert_eq!(cluster.submit(0, &new[1]), FUTURE);
    import(&mut cluster, 2, &[]);
    assert_eq!(cluster.stamped(0).len(), 2);
    assert_eq!(cluster.submit(0, &new[0]), READY);
    assert_eq!(cluster.submit(0, &version(0, 2)), TAKEN);
    cluster.run(100);
    let all = [&old[0], &old[1], &new[0], &new[1]].map(hash);
    (0..4).for_each(|lane| assert_eq!(cluster.stamps(lane), all));
}

#[test]
fn an_abandoned_block_frees_no_nonce() {
    let mut cluster = cluster(4);
    assert_eq!(cluster.submit(0, &version(0, 0)), READY);
    import(&mut cluster, 1, &[&version(0, 0)]);
    import(&mut cluster, 1, &[]);
    assert_eq!(cluster.submit(0, &version(0, 1)), TAKEN);
    assert_eq!(cluster.submit(0, &version(1, 0)), READY);
}

#[test]
fn a_nonce_is_ready_if_its_predecessor_executed_for_good_during_its_check() {
    for (has_executed, answer) in [(true, READY), (false, FUTURE)] {
        let mut cluster = cluster(4);
        let (first, second) = (version(0, 0), version(1, 0));
        assert_eq!(cluster.submit(0, &first), READY);
        cluster.checks = false;
        assert_eq!(cluster.submit(0, &second), None);

        import(&mut cluster, 1, &[&first]);
        let (executed, discarded) = [hash(&first)].iter().partition(|_| has_executed);
        let (heads, sealing) = (cluster.progress().heads, Some(Default::default()));
        cluster.feed(0, Event::Finalized { number: 1, heads, executed, discarded, sealing });
        let verdict = (cluster.runtime)(&second);
        cluster.feed(0, Event::Checked { tx: hash(&second), at: 0, verdict });
        let found = cluster.other.iter().find_map(|(_, action)| match action {
            Action::Answer { result, .. } => Some(result.map(|(_, is_ready)| is_ready)),
            _ => None,
        });
        assert_eq!(found, answer);
    }
}
