//! How a node without a lane learns an account's next nonce from its trusted validators.
//!
//! A client behind a balancer sends through one such node and then asks another. Only the entry has
//! seen both. Any peer may ask, so a validator answers once the transactions that it has counted
//! are no longer sealed. It waits whichever account is named, and so tells no secret.

use super::{outbox::Outbox, routes::Routes, wire::Wire};
use crate::{
    chain::{
        runtime::{Client, FairBlock},
        slot::Slots,
    },
    intake::nonces::pending_nonce,
    state::Reader,
};
use codec::Encode;
use fairlane_primitives::LaneIndex;
use futures::{channel::oneshot, future::join_all};
use parking_lot::Mutex;
use std::{collections::HashMap, sync::Arc, time::Duration};
use tokio::{
    sync::mpsc,
    time::{sleep, timeout},
};

/// The questions that may wait at a validator, and those that a node may have open.
const QUESTIONS: usize = 4096;
const POLL: Duration = Duration::from_millis(5);

/// How long a validator waits for its sealed transactions to open. A question may first wait as long
/// for earlier ones.
fn patience(slot: &Slots) -> Duration {
    Duration::from_micros(slot.micros().saturating_mul(3)).max(Duration::from_secs(2))
}

pub(super) struct Question {
    id: u64,
    account: [u8; 32],
    outbox: Outbox,
}

impl Question {
    fn answer(&self, next: Option<u64>) {
        self.outbox.send(Arc::new(Wire::Nonce { id: self.id, next }.encode()), true);
    }
}

#[derive(Clone)]
pub(crate) struct Nonces {
    pub(super) routes: Arc<Mutex<Routes>>,
    asking: Arc<Mutex<Asking>>,
    questions: mpsc::Sender<Question>,
    slot: Slots,
}

#[derive(Default)]
struct Asking {
    /// A validator set, and the lanes in it that this node asks.
    entries: (u64, Vec<LaneIndex>),
    last_id: u64,
    open: HashMap<(LaneIndex, u64), oneshot::Sender<Option<u64>>>,
}

/// The questions that this node has yet to answer.
pub(crate) struct Questions(pub(super) mpsc::Receiver<Question>, Slots);

impl Nonces {
    pub fn new(slot: Slots) -> (Self, Questions) {
        let (questions, queue) = mpsc::channel(QUESTIONS);
        (
            Self {
                routes: Default::default(),
                asking: Default::default(),
                questions,
                slot: slot.clone(),
            },
            Questions(queue, slot),
        )
    }

    /// The highest next nonce that a trusted validator gives in time.
    pub async fn ask(&self, account: [u8; 32]) -> Option<u64> {
        let answers =
            self.send(account).into_iter().map(|answer| timeout(2 * patience(&self.slot), answer));
        join_all(answers).await.into_iter().filter_map(|answer| answer.ok()?.ok()?).max()
    }

    fn send(&self, account: [u8; 32]) -> Vec<oneshot::Receiver<Option<u64>>> {
        let mut asking = self.asking.lock();
        if asking.open.len() >= QUESTIONS {
            asking.open.retain(|_, waiter| !waiter.is_canceled());
        }
        let mut routes = self.routes.lock().to(asking.entries.0, &asking.entries.1);
        routes.truncate(QUESTIONS.saturating_sub(asking.open.len()));
        asking.last_id += 1;
        let (id, mut answers) = (asking.last_id, Vec::new());
        for (lane, route) in routes {
            let (waiter, answer) = oneshot::channel();
            asking.open.insert((lane, id), waiter);
            route.outbox.send(Arc::new(Wire::AskNonce { id, account }.encode()), false);
            answers.push(answer);
        }
        answers
    }

    pub(super) fn set_entries(&self, set: u64, lanes: Vec<LaneIndex>) {
        self.asking.lock().entries = (set, lanes);
    }

    pub(super) fn take_answer(&self, from: LaneIndex, id: u64, next: Option<u64>) {
        if let Some(waiter) = self.asking.lock().open.remove(&(from, id)) {
            let _ = waiter.send(next);
        }
    }

    pub(super) fn take_question(
        &self,
        id: u64,
        account: [u8; 32],
        outbox: Outbox,
        is_allowed: bool,
    ) {
        let question = Question { id, account, outbox };
        match self.questions.try_reserve().ok().filter(|_| is_allowed) {
            Some(place) => place.send(question),
            None => question.answer(None),
        }
    }
}

impl Questions {
    /// It needs a thread of its own.
    pub async fn answer<B: FairBlock, C: Client<B>>(
        mut self,
        client: Arc<C>,
        state: Reader,
        account_bytes: usize,
    ) {
        let mut batch = Vec::new();
        while self.0.recv_many(&mut batch, QUESTIONS).await > 0 {
            let next = |question: &Question| {
                pending_nonce(&*client, &state, question.account.get(..account_bytes)?)
            };
            let nonces: Vec<_> = batch.iter().map(next).collect();
            let mut hidden = state.read().as_ref().map(|node| node.hidden()).unwrap_or_default();
            // The newest opens last, unless another lane has its body too.
            let mut is_hidden = || {
                let node = state.read();
                let is_open = |tx: &mut _| !node.as_ref().is_some_and(|node| node.hides(tx));
                while hidden.pop_if(is_open).is_some() {}
                !hidden.is_empty()
            };
            let disclosure = async {
                while is_hidden() {
                    sleep(POLL).await;
                }
            };
            let is_disclosed = timeout(patience(&self.1), disclosure).await.is_ok();
            for (question, next) in batch.drain(..).zip(nonces) {
                question.answer(next.filter(|_| is_disclosed));
            }
        }
    }
}
