//! Asks the runtime about transactions, away from the driver's thread.

use super::credit::Credit;
use crate::{
    chain::{
        runtime::{Client, FairBlock},
        verdicts::{verdicts, verdicts_at_best},
    },
    clock::note_delay,
    inbox::{Inbox, Input},
    rescues::Rescues,
    LOG,
};
use fairlane_primitives::{
    api::{FairOrderingApi, Place, Verdict},
    Footprint, TxHash,
};
use fairlane_protocol::{Body, Event, Standing};
use futures::{future::BoxFuture, FutureExt};
use sp_runtime::transaction_validity::TransactionSource;
use std::{sync::Arc, time::Instant};
use thread_priority::{ThreadPriority, ThreadPriorityValue};
use tokio::sync::mpsc;

/// The most transactions in one call of the runtime.
const BATCH: usize = 128;
/// On a scale from 0 to 99, where other threads have about 50.
const PRIORITY: u8 = 20;
/// The reviews that may wait, and the questions about places. One that is dropped comes up again.
const QUEUED_REVIEWS: usize = 16;

type Check = (TxHash, Body, TransactionSource);
type Review = Vec<(TxHash, Body)>;

/// The protocol bounds the checks: its line of arrivals, and one for each transaction that it holds.
pub(crate) struct Checker {
    checks: mpsc::UnboundedSender<Check>,
    prompt_checks: mpsc::UnboundedSender<Check>,
    reviews: mpsc::Sender<Review>,
    locations: mpsc::Sender<Vec<TxHash>>,
    rescues: Arc<Rescues>,
    credit: Credit,
}

impl Checker {
    /// A crowded pool has seconds of work that is checked already, so its checks yield to blocks.
    pub fn check(&mut self, (tx, body, source): Check, is_crowded: bool, uptime: u64) {
        let is_prompt = !is_crowded && self.credit.spend(body.len(), uptime);
        let queue = if is_prompt { &self.prompt_checks } else { &self.checks };
        let _ = queue.send((tx, body, source));
    }

    /// The check of `body` was not in vain.
    pub fn note_taken(&mut self, body: &Body) {
        self.credit.note_taken(body.len());
    }

    /// A check offers an admin's call the way past the queue. This takes that back.
    pub fn revoke(&self, tx: &TxHash) {
        self.rescues.revoke(tx);
    }

    pub fn review(&self, txs: Review) {
        let _ = self.reviews.try_send(txs);
    }

    pub fn locate(&self, txs: Vec<TxHash>) {
        let _ = self.locations.try_send(txs);
    }
}

/// Returns the handle, and the tasks behind it with their names. Each needs a thread of its own.
pub(crate) fn new<B: FairBlock, C: Client<B>>(
    client: Arc<C>,
    inbox: Inbox,
    rescues: Arc<Rescues>,
) -> (Checker, [(&'static str, BoxFuture<'static, ()>); 4]) {
    let (checks, check_queue) = mpsc::unbounded_channel();
    let (prompt_checks, prompt_queue) = mpsc::unbounded_channel();
    let (reviews, review_queue) = mpsc::channel(QUEUED_REVIEWS);
    let (locations, location_queue) = mpsc::channel(QUEUED_REVIEWS);
    let checks_of = |queue| run_checks(client.clone(), queue, inbox.clone(), rescues.clone());
    let checking = checks_of(check_queue);
    let tasks = [
        ("fairlane-checks", async { yield_to_blocks() }.then(|()| checking).boxed()),
        ("fairlane-prompt-checks", checks_of(prompt_queue).boxed()),
        ("fairlane-places", run_locations(client.clone(), location_queue, inbox.clone()).boxed()),
        ("fairlane-reviews", run_reviews(client, review_queue, inbox).boxed()),
    ];
    (
        Checker { checks, prompt_checks, reviews, locations, rescues, credit: Credit::default() },
        tasks,
    )
}

async fn run_checks<B: FairBlock, C: Client<B>>(
    client: Arc<C>,
    mut queue: mpsc::UnboundedReceiver<Check>,
    inbox: Inbox,
    rescues: Arc<Rescues>,
) {
    let mut batch = Vec::new();
    while queue.recv_many(&mut batch, BATCH).await > 0 {
        let started = Instant::now();
        let mut events = Vec::new();
        for run in batch.chunk_by(|a, b| a.2 == b.2) {
            let bodies: Vec<_> = run.iter().map(|(_, body, _)| body).collect();
            let (at, verdicts) = verdicts_at_best(&*client, run[0].2, &bodies);
            let answers = run.iter().zip(verdicts);
            events.extend(answers.map(|((tx, ..), verdict)| Event::Checked {
                tx: *tx,
                at,
                verdict,
            }));
        }
        note_delay("The runtime's check", started);
        // First, so that one that the pool refuses is known to have another way.
        let may_pass = |event| {
            matches!(
                event,
                &Event::Checked { verdict: Verdict::Valid(Footprint { may_pass: true, .. }), .. }
            )
        };
        rescues
            .notice(batch.iter().zip(&events).filter(|(_, it)| may_pass(it)).map(|(it, _)| &it.1));
        inbox.send(Input::Answers(events), 0).await;
        batch.clear();
    }
}

async fn run_reviews<B: FairBlock, C: Client<B>>(
    client: Arc<C>,
    mut queue: mpsc::Receiver<Review>,
    inbox: Inbox,
) {
    yield_to_blocks();
    while let Some(txs) = queue.recv().await {
        let at = client.info().finalized_hash;
        let hashes = txs.iter().map(|(tx, _)| *tx).collect();
        let Ok(places) = client.runtime_api().places(at, hashes) else { continue };
        let standings = txs.iter().zip(places).map(|((tx, body), place)| {
            let is_valid = || {
                let verdicts = verdicts(&*client, at, TransactionSource::InBlock, &[body]);
                matches!(verdicts[..], [Verdict::Valid(_)])
            };
            let valid = matches!(place, Place::Short | Place::Unknown) && is_valid();
            (*tx, Standing { place, valid })
        });
        let standings: Vec<_> = standings.collect();
        let bytes = size_of_val(&standings[..]);
        inbox.send(Input::Answers(vec![Event::Reviewed(standings)]), bytes).await;
    }
}

/// Unlike a review, this may be what the queue waits for.
async fn run_locations<B: FairBlock, C: Client<B>>(
    client: Arc<C>,
    mut queue: mpsc::Receiver<Vec<TxHash>>,
    inbox: Inbox,
) {
    while let Some(txs) = queue.recv().await {
        let at = client.info().finalized_hash;
        let Ok(places) = client.runtime_api().places(at, txs.clone()) else { continue };
        let places = Vec::from_iter(txs.into_iter().zip(places));
        let bytes = size_of_val(&places[..]);
        inbox.send(Input::Answers(vec![Event::Located(places)]), bytes).await;
    }
}

/// Lowers this thread's priority, so that a flood of transactions cannot make a block miss its
/// slot. A stamp has the number of its arrival, so a late check costs no transaction its place.
fn yield_to_blocks() {
    let lowered = ThreadPriorityValue::try_from(PRIORITY).map(ThreadPriority::Crossplatform);
    if !lowered.is_ok_and(|priority| priority.set_for_current().is_ok()) {
        log::debug!(target: LOG, "Cannot lower the priority of transaction checks");
    }
}
