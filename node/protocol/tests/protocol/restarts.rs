//! A restart at each step of a sealed transaction's life.

use crate::cluster::*;
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{Action, Event, Record};

#[derive(Clone, Copy, Debug)]
enum Kept {
    Journal,
    /// A crash loses what came after the last urgent record.
    Flushed,
    Snapshot,
}

fn restart(cluster: &mut Cluster, lane: LaneIndex, kept: Kept) {
    let journal = &mut cluster.journals[usize::from(lane)];
    match kept {
        Kept::Journal => {}
        Kept::Flushed => {
            journal.truncate(journal.iter().rposition(Record::is_urgent).map_or(0, |at| at + 1))
        }
        Kept::Snapshot => *journal = cluster.nodes[usize::from(lane)].snapshot(),
    }
    cluster.wire.retain(|(_, to, _)| *to != lane);
    cluster.start(lane);
}

fn assert_it_ends_well(mut cluster: Cluster, accounts: &[u8], case: &str) {
    for _ in 0..4 {
        cluster.run(700);
        cluster.blocks(1);
    }
    let expected = Vec::from_iter(accounts.iter().map(|account| hash(&tx(*account, 0))));
    assert_eq!(cluster.chain.executed, expected, "{case}");
    assert!(!cluster.other.iter().any(|(_, action)| matches!(action, Action::Blame(..))), "{case}");
}

#[test]
fn a_restart_after_any_message_loses_nothing_and_opens_nothing() {
    for kept in [Kept::Journal, Kept::Flushed, Kept::Snapshot] {
        for lanes in [&[0][..], &[1], &[0, 1, 2, 3]] {
            for step in 0.. {
                let case = format!("{kept:?} at {lanes:?} after {step} messages");
                let mut cluster = Cluster::new(4);
                cluster.submit(0, &tx(1, 0));
                let is_last = (0..step).any(|_| !cluster.deliver_one());
                lanes.iter().for_each(|lane| restart(&mut cluster, *lane, kept));
                lanes.iter().for_each(|lane| cluster.tell_finalized(*lane));
                cluster.run(2500);
                assert_eq!(cluster.shared_pieces(), 0, "{case}");
                assert!(cluster.readers(&tx(1, 0)).is_empty(), "{case}");
                assert_it_ends_well(cluster, &[1], &case);
                if is_last {
                    assert!(step > 40, "{case}");
                    break;
                }
            }
        }
    }
}

#[test]
fn a_restart_of_all_around_the_opening_loses_nothing_even_without_the_entry() {
    for kept in [Kept::Journal, Kept::Flushed, Kept::Snapshot] {
        for step in 0..4 {
            let mut cluster = Cluster::new(4);
            cluster.submit(0, &tx(1, 0));
            cluster.run(50);
            cluster.cut_off = vec![0];
            for half in 0..=step {
                match half % 2 {
                    0 => cluster.author(1),
                    _ => cluster.finalize_best(),
                }
            }
            (1..4).for_each(|lane| restart(&mut cluster, lane, kept));
            cluster.finalize_best();
            cluster.submit(1, &tx(2, 0));
            assert_it_ends_well(cluster, &[1, 2], &format!("{kept:?} at step {step}"));
        }
    }
}

#[test]
fn an_entry_that_restarts_sends_the_same_chunks_and_pieces() {
    let mut cluster = Cluster::new(4);
    cluster.submit(0, &tx(1, 0));
    let first = cluster.wire.pop_back().unwrap();
    for kept in [Kept::Journal, Kept::Snapshot] {
        cluster.wire.clear();
        restart(&mut cluster, 0, kept);
        cluster.feed(0, Event::Connected(3));
        assert_eq!(cluster.wire.back(), Some(&first));
    }
}

#[test]
fn a_crash_between_a_parcels_records_and_its_microblocks_harms_no_later_restart() {
    for has_bodies_next in [true, false] {
        let mut cluster = Cluster::new(4);
        cluster.submit(0, &tx(1, 0));
        assert!(matches!(cluster.journals[0].pop(), Some(Record::Sealed { .. })));
        cluster.wire.clear();
        if !has_bodies_next {
            cluster.journals[0].push(Record::Forgotten(vec![hash(&tx(1, 0))]));
        }
        cluster.keeps = |from, _, message| {
            from == 0 && matches!(message, fairlane_protocol::Message::Disperse { .. })
        };
        cluster.restart(0);
        cluster.submit(1, &tx(2, 0));
        cluster.run(600);
        assert_eq!(cluster.sealed(0), Some(1));
        cluster.kept.clear();
        cluster.release();
        cluster.restart(0);
        let has_piece = |record: &Record| matches!(record, Record::Kept { at, .. } if at.lane == 0);
        assert_eq!(cluster.nodes[0].snapshot().iter().any(has_piece), has_bodies_next);
        cluster.blocks(2);
        cluster.submit(0, &tx(3, 0));
        let accounts: &[u8] = if has_bodies_next { &[2, 1, 3] } else { &[2, 3] };
        assert_it_ends_well(cluster, accounts, &format!("{has_bodies_next}"));
    }
}
