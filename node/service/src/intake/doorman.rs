//! Turns transactions away while the pool is crowded, before they cost a check of their signature.
//!
//! The runtime says who each claims to be from. A false claim gets a transaction only its check.

use crate::{
    chain::runtime::{self, Client, FairBlock},
    inbox::{Arrived, Inbox, Input, Inputs},
    state::Reader,
};
use fairlane_primitives::api::Sender;
use fairlane_protocol::{limits::BUNDLE_BYTES, Body, Refusal};
use std::{sync::Arc, time::Duration};

/// The most transactions in one call of the runtime.
const BATCH: usize = 512;
/// After a refusal, arrivals gather for this long. A call of the runtime costs far more than its
/// look at one transaction, and a flood would get a call for every few.
const PAUSE: Duration = Duration::from_millis(20);

/// It needs a thread of its own.
pub(crate) async fn run<B: FairBlock, C: Client<B>>(
    client: Arc<C>,
    (inbox, mut door): (Inbox, Inputs),
    state: Reader,
) {
    let mut batch = Vec::new();
    while door.recv_many(&mut batch, BATCH).await > 0 {
        let verdicts = welcomes(&*client, &state, &batch);
        let has_refused = verdicts.contains(&false);
        for (arrived, is_welcome) in batch.drain(..).zip(verdicts) {
            inbox.leave_door(arrived, (!is_welcome).then_some(Refusal::Full));
        }
        if has_refused && door.len() < BATCH {
            tokio::time::sleep(PAUSE).await;
        }
    }
}

/// For each of `batch`, whether it is worth its check.
fn welcomes<B: FairBlock>(client: &impl Client<B>, state: &Reader, batch: &[Arrived]) -> Vec<bool> {
    let bodies = Vec::from_iter(batch.iter().filter_map(|it| Some(submission(it)?.0)));
    let senders = senders(client, &bodies);
    let (node, mut ahead) = (state.read(), 0);
    let is_welcome = |(arrived, sender): (&Arrived, &Option<Sender>)| {
        let known = node.as_ref().zip(sender.as_ref()).zip(submission(arrived));
        let is_welcome = known.is_none_or(|((node, sender), (body, peer))| {
            node.may_take((sender, peer), body, ahead)
        });
        ahead += u64::from(is_welcome);
        is_welcome
    };
    batch.iter().zip(&senders).map(is_welcome).collect()
}

fn submission(arrived: &Arrived) -> Option<(&Body, Option<u64>)> {
    match &arrived.input {
        Input::Submit { body, .. } => Some((body, None)),
        Input::Forward { body, peer, .. } => Some((body, Some(*peer))),
        _ => None,
    }
}

/// One for each body. `None` if the runtime cannot say, and then the check decides.
fn senders<B: FairBlock>(client: &impl Client<B>, bodies: &[&Body]) -> Vec<Option<Sender>> {
    let bytes = bodies.iter().map(|body| body.len()).sum::<usize>();
    if bodies.len() > 1 && bytes > BUNDLE_BYTES {
        let (first, rest) = bodies.split_at(bodies.len() / 2);
        return [senders(client, first), senders(client, rest)].concat();
    }
    match runtime::senders(client, client.info().best_hash, bodies) {
        Ok(senders) if senders.len() == bodies.len() => senders.into_iter().map(Some).collect(),
        _ => vec![None; bodies.len()],
    }
}
