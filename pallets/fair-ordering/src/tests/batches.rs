use super::*;
use crate::{CurrentRule, Error};
use fairlane_primitives::{
    api::Note,
    ordering::{Policy, PATIENCE_BLOCKS},
    Stamp,
};
use frame_support::assert_noop;

fn under(gamma_percent: u8) -> Chain {
    let rule = Policy::Batch { gamma_percent };
    let mut chain = Chain::new();
    chain.run(&[as_root(9, 0, crate::Call::set_rule { rule })]);
    assert_eq!(chain.events(), [Event::RuleChanged { rule, max_faulty: 0 }]);
    assert_eq!(chain.read(CurrentRule::<Test>::get), rule);
    chain
}

#[test]
fn an_impossible_gamma_is_refused() {
    Chain::new().read(|| {
        let rule = Policy::Batch { gamma_percent: 50 };
        assert_noop!(FairOrdering::set_rule(RuntimeOrigin::root(), rule), Error::<Test>::BadRule);
    });
}

#[test]
fn a_cycle_is_one_batch_in_the_order_of_its_medians() {
    let mut chain = under(75);
    let bodies = [1, 2, 3, 4].map(|who| tx(who, 0));
    let log = |lane: u16| {
        let stamp = |i: u16| Stamp {
            tx: hash(&bodies[usize::from((lane + i) % 4)]),
            number: (10 * i + lane).into(),
        };
        (lane, [0, 1, 2, 3].map(stamp).to_vec(), 50)
    };
    let batch = chain.committee.batch(&[0, 1, 2, 3].map(log));
    assert_eq!(chain.block_from(&bodies, batch), bodies);
    let batches = vec![bodies.iter().map(hash).zip(0..).collect()];
    let released = Note::Released { set: 1, position: 1, watermark: 50, overdue: false, batches };
    let recorded = Note::Recorded { index: 0, set: 1, counters: vec![0; 4] };
    assert_eq!(chain.read(FairOrdering::notes), [recorded, released, Note::Turns(1)]);
}

#[test]
fn what_waits_too_long_goes_by_the_median_with_no_further_traffic() {
    let mut chain = under(100);
    // The fourth stamp never comes.
    assert_eq!(chain.run(&[tx(1, 0), tx(2, 0)]), NOTHING);
    let waited = (1..).find(|_| !chain.block(None).is_empty()).unwrap();
    assert!((PATIENCE_BLOCKS..=2 * PATIENCE_BLOCKS).contains(&waited), "{waited}");
    assert_eq!(chain.events(), [Event::Overdue { count: 2 }]);
    assert_eq!([tx(1, 0), tx(2, 0)].map(|body| chain.place(&body)), [Place::Settled; 2]);
}

#[test]
fn one_lane_alone_queues_nothing_even_where_the_rule_tolerates_no_fault() {
    let mut chain = under(100);
    let batch = chain.stamp_by(&[3], &[tx(1, 0)]);
    chain.block(Some(batch));
    let batch = chain.stamp_by(&[0, 1, 2, 3], &[tx(2, 0)]);
    assert_eq!(chain.block(Some(batch)), [tx(2, 0)]);
    chain.idle(3 * u64::from(PATIENCE_BLOCKS));
    assert_eq!(chain.place(&tx(1, 0)), Place::Unknown);
}
