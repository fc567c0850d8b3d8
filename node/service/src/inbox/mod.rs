//! The driver's one queue. The order in it is the order of arrival, and so of the stamps.

pub(crate) mod watchers;

use crate::{
    chain::blocks::{Best, Finalized},
    clock::Clock,
    state::Load,
};
use fairlane_primitives::TxHash;
use fairlane_protocol::{Body, Event, Now, Refusal};
use sp_runtime::transaction_validity::TransactionSource;
use std::sync::{
    atomic::{AtomicUsize, Ordering},
    Arc,
};
use tokio::sync::{mpsc, OwnedSemaphorePermit, Semaphore};
use watchers::Watch;

/// The bytes that each of these may have in the queue: clients, forwards, and the node's own tasks.
const BUDGET_BYTES: usize = 32 * 1024 * 1024;
/// The least that an input counts for, which bounds their number.
const MIN_BYTES: usize = 4096;

pub(crate) type Reply = Box<dyn FnOnce(Result<TxHash, Refusal>) + Send>;

// Most inputs are of the largest kind, so a box would only add an allocation.
#[allow(clippy::large_enum_variant)]
pub(crate) enum Input {
    Submit {
        body: Body,
        source: TransactionSource,
        reply: Reply,
        watch: Option<Watch>,
    },
    /// A client takes a transaction back.
    Withdraw(TxHash, Reply),
    /// From a node without a lane.
    Forward {
        body: Body,
        peer: u64,
        reply: Reply,
    },
    /// From the owner of a lane in validator set `set`.
    Peer {
        set: u64,
        event: Event,
    },
    /// Begins or ends the watch on a transaction that goes past the queue, and is in no pool.
    Watch(TxHash, Option<Watch>),
    Answers(Vec<Event>),
    Best(Box<Best>),
    Finalized(Box<Finalized>),
}

pub(crate) struct Arrived {
    pub at: Now,
    pub input: Input,
    _room: (OwnedSemaphorePermit, Option<OwnedSemaphorePermit>),
}

pub(crate) type Inputs = mpsc::UnboundedReceiver<Arrived>;

/// One source's part of the queue.
#[derive(Clone)]
pub(crate) struct Room(Arc<Semaphore>);

impl Room {
    pub fn new(bytes: usize) -> Self {
        Self(Arc::new(Semaphore::new(bytes)))
    }

    /// The room is free again when the result is dropped.
    pub fn take(&self, bytes: usize) -> Option<OwnedSemaphorePermit> {
        self.0.clone().try_acquire_many_owned(cost(bytes)).ok()
    }
}

#[derive(Clone)]
pub(crate) struct Inbox {
    queue: mpsc::UnboundedSender<Arrived>,
    /// While the pool is crowded, transactions go here first. So do all behind those, to keep their order.
    door: mpsc::UnboundedSender<Arrived>,
    at_door: Arc<AtomicUsize>,
    load: Load,
    client_room: Room,
    forward_room: Room,
    own_room: Room,
    clock: Clock,
}

/// Returns the driver's queue, and the doorman's.
pub(crate) fn open(clock: Clock, load: Load) -> (Inbox, Inputs, Inputs) {
    let ((queue, inputs), (door, callers)) = (mpsc::unbounded_channel(), mpsc::unbounded_channel());
    let [client_room, forward_room, own_room] = [(); 3].map(|()| Room::new(BUDGET_BYTES));
    let at_door = Arc::default();
    (
        Inbox { queue, door, at_door, load, client_room, forward_room, own_room, clock },
        inputs,
        callers,
    )
}

fn cost(bytes: usize) -> u32 {
    bytes.clamp(MIN_BYTES, BUDGET_BYTES) as u32
}

impl Inbox {
    /// Queues a client's transaction, or refuses it at once.
    pub fn submit(
        &self,
        body: Body,
        source: TransactionSource,
        watch: Option<Watch>,
        reply: Reply,
    ) {
        match self.client_room.take(body.len()) {
            Some(room) => self.push(Input::Submit { body, source, reply, watch }, room, None),
            None => reply(Err(Refusal::Full)),
        }
    }

    /// Queues a client's wish to take one back, or refuses it at once.
    pub fn withdraw(&self, tx: TxHash, reply: Reply) {
        match self.client_room.take(0) {
            Some(room) => self.push(Input::Withdraw(tx, reply), room, None),
            None => reply(Err(Refusal::Full)),
        }
    }

    /// [`Self::submit`] for one that `peer` forwarded. It also takes up that peer's `room`.
    pub fn forward(&self, body: Body, peer: u64, room: &Room, reply: Reply) {
        match room.take(body.len()).zip(self.forward_room.take(body.len())) {
            Some((own, all)) => self.push(Input::Forward { body, peer, reply }, own, Some(all)),
            None => reply(Err(Refusal::Full)),
        }
    }

    /// Queues an input of about `bytes` if `room` has them, and returns whether it did.
    pub fn offer(&self, input: Input, bytes: usize, room: &Room) -> bool {
        room.take(bytes).map(|room| self.push(input, room, None)).is_some()
    }

    /// Queues an input of about `bytes` from this node's own tasks, once there is room.
    pub async fn send(&self, input: Input, bytes: usize) {
        if let Ok(room) = self.own_room.0.clone().acquire_many_owned(cost(bytes)).await {
            self.push(input, room, None);
        }
    }

    /// Lets a transaction from the doorman's queue into the driver's, or refuses it.
    pub fn leave_door(&self, arrived: Arrived, refusal: Option<Refusal>) {
        match (arrived, refusal) {
            (
                Arrived {
                    input: Input::Submit { reply, .. } | Input::Forward { reply, .. }, ..
                },
                Some(why),
            ) => reply(Err(why)),
            (arrived, _) => _ = self.queue.send(Arrived { at: self.clock.now(), ..arrived }),
        }
        self.at_door.fetch_sub(1, Ordering::AcqRel);
    }

    fn push(&self, input: Input, room: OwnedSemaphorePermit, more: Option<OwnedSemaphorePermit>) {
        let is_stopped = matches!(input, Input::Submit { .. } | Input::Forward { .. })
            && (self.load.is_crowded() || self.at_door.load(Ordering::Acquire) > 0);
        self.at_door.fetch_add(is_stopped.into(), Ordering::AcqRel);
        let queue = if is_stopped { &self.door } else { &self.queue };
        // Either is gone only when the node stops.
        let _ = queue.send(Arrived { at: self.clock.now(), input, _room: (room, more) });
    }
}
