mod batches;
mod bounds;
mod check;
mod dormant;
mod frontier;
mod index;
mod order;
mod parking;
mod placing;
mod rescue;
mod skips;
mod switch;
mod weights;
mod withheld;

use crate::{mock::*, DropReason, Event, SkipReason};
use fairlane_primitives::api::Place;

const NOTHING: [Body; 0] = [];

#[track_caller]
fn assert_rejected(chain: &mut Chain, extrinsics: &[Body], because: &str) {
    let error = chain.try_block(extrinsics).unwrap_err();
    assert!(error.contains(because), "{error}");
}

#[track_caller]
fn assert_unfair(chain: &mut Chain, extrinsics: &[Body]) {
    assert_rejected(chain, extrinsics, "does not follow the fair order");
}

/// A failed `skip` or `record`.
#[track_caller]
fn assert_bad_mandatory(chain: &mut Chain, extrinsics: &[Body]) {
    assert_rejected(chain, extrinsics, "labelled as mandatory, but resulted in an Error");
}

fn skipped(body: &Body, reason: SkipReason) -> Event<Test> {
    Event::Skipped { tx: hash(body), reason }
}

fn dropped(body: &Body, reason: DropReason) -> Event<Test> {
    Event::Dropped { tx: hash(body), reason }
}

/// A chain whose queue holds `bodies`.
fn queued(bodies: &[Body]) -> Chain {
    let mut chain = Chain::new();
    chain.enqueue(bodies);
    chain
}
