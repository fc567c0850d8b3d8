//! The node's half of the way past the queue.
//!
//! An admin's call goes into the pool like any other. A validator also keeps it here, and puts it
//! into its own block if the queue has not. That needs no lane, no finality and no room in the pool.

mod held;

use crate::{
    chain::runtime::{self, Client, FairBlock},
    inbox::{watchers::Watch, Inbox, Input, Room},
    LOG,
};
use fairlane_primitives::{
    api::{Rescue, MAX_RESCUE_BYTES},
    TxHash,
};
use fairlane_protocol::Body;
use held::Held;
use parking_lot::Mutex;
use sp_core::H256;
use sp_runtime::SaturatedConversion;
use std::{marker::PhantomData, sync::Arc};

/// For two messages to the driver about each that is held, with some to spare.
const INBOX_BYTES: usize = 2 * 1024 * 1024;

/// An author's turn comes at least once in so many blocks.
const TURN_BLOCKS: u64 = 64;

struct Tips {
    best: H256,
    /// The best block's number.
    now: u64,
    finalized: u64,
}

/// What this part asks of the chain, without its types.
trait Chain: Send + Sync {
    fn tips(&self) -> Tips;
    fn is_stock(&self, at: H256) -> bool;
    fn appraise(&self, at: H256, bodies: &[Body]) -> Vec<(TxHash, Option<Rescue>)>;
}

impl<B: FairBlock, C: Client<B>> Chain for (Arc<C>, PhantomData<fn() -> B>) {
    fn tips(&self) -> Tips {
        let info = self.0.info();
        Tips {
            best: info.best_hash,
            now: info.best_number.saturated_into(),
            finalized: info.finalized_number.saturated_into(),
        }
    }

    fn is_stock(&self, at: H256) -> bool {
        matches!(runtime::settings(&*self.0, at), Ok(None))
    }

    fn appraise(&self, at: H256, bodies: &[Body]) -> Vec<(TxHash, Option<Rescue>)> {
        let found = runtime::rescues(&*self.0, at, bodies.iter().map(|body| &body[..]).collect());
        bodies.iter().map(|body| runtime::hash::<B>(body)).zip(found.unwrap_or_default()).collect()
    }
}

pub(crate) struct Rescues {
    chain: Box<dyn Chain>,
    inbox: Inbox,
    room: Room,
    is_validator: bool,
    held: Mutex<Held>,
    /// The last block that this node has begun to make.
    authored: Mutex<Option<u64>>,
    /// Clients take turns, so that a flood of look-alikes keeps one thread busy at most.
    turn: futures::lock::Mutex<()>,
}

impl Rescues {
    pub fn new<B: FairBlock, C: Client<B>>(
        client: Arc<C>,
        inbox: Inbox,
        is_validator: bool,
    ) -> Arc<Self> {
        let chain: Box<dyn Chain> = Box::new((client, PhantomData::<fn() -> B>));
        let (room, (held, authored, turn)) = (Room::new(INBOX_BYTES), Default::default());
        Arc::new(Self { chain, inbox, room, is_validator, held, authored, turn })
    }

    pub fn set_tempo(&self, tempo: fairlane_primitives::Tempo) {
        self.held.lock().tempo = tempo;
    }

    pub fn is_validator(&self) -> bool {
        self.is_validator
    }

    /// Whether this node makes blocks. One that has left the set, or has yet to join it, does not.
    pub fn is_author(&self) -> bool {
        let authored = *self.authored.lock();
        authored.is_some_and(|block| self.chain.tips().now <= block + TURN_BLOCKS)
    }

    /// Whether fair ordering is off after the block `at`.
    pub fn is_stock(&self, at: H256) -> bool {
        self.chain.is_stock(at)
    }

    pub fn holds(&self, body: &Body) -> bool {
        self.held.lock().entries.iter().any(|entry| entry.body == *body)
    }

    /// Keeps those of the pool's `bodies` that may go past the queue.
    pub fn notice<'a>(&self, bodies: impl Iterator<Item = &'a Body>) {
        self.keep(bodies, false);
    }

    /// Keeps `tx` out of this validator's blocks, because its client has replaced or withdrawn it.
    pub fn revoke(&self, tx: &TxHash) {
        self.held.lock().revoke(tx);
    }

    /// Takes a client's transaction for which the pool has no place, if it may go past the queue.
    pub async fn adopt(&self, body: Body, watch: Option<Watch>) -> Option<TxHash> {
        let _turn = self.turn.lock().await;
        let tx = self.keep([&body].into_iter(), true).pop()?;
        if let Some(watch) = watch {
            self.inbox.offer(Input::Watch(tx, Some(watch)), 0, &self.room);
        }
        Some(tx)
    }

    /// Whether one that only this part knows has `tag`, such as its account and nonce.
    pub fn provides(&self, tag: &[u8]) -> bool {
        let held = self.held.lock();
        let alone = held.entries.iter().filter(|entry| entry.is_alone);
        alone.flat_map(|entry| &entry.rescue).any(|rescue| rescue.provides.iter().any(|t| t == tag))
    }

    /// What could go past the queue in the block after `parent`, whose number is `now`: for each,
    /// the two extrinsics.
    pub fn due(&self, parent: H256, now: u64) -> Vec<[Vec<u8>; 2]> {
        *self.authored.lock() = Some(now);
        self.appraised(parent, now)
    }

    fn appraised(&self, parent: H256, now: u64) -> Vec<[Vec<u8>; 2]> {
        let bodies: Vec<_> =
            self.held.lock().entries.iter().map(|entry| entry.body.clone()).collect();
        if bodies.is_empty() {
            return Vec::new();
        }
        let found = self.chain.appraise(parent, &bodies);
        let finalized = self.chain.tips().finalized;
        let mut held = self.held.lock();
        found.into_iter().for_each(|(tx, rescue)| held.update(&tx, rescue, now));
        self.expire(&mut held, now);
        for (tx, why) in held.warnings(now, finalized) {
            log::warn!(target: LOG, "The admin's call {tx:?} cannot go past the queue: {why}.");
        }
        held.due(now, finalized)
    }

    /// What is due while fair ordering has ended in the best block but not yet in a finalized one.
    /// Authors then take from the stock pool, and clients still send to the lanes.
    pub fn due_for_stock(&self) -> Vec<Vec<u8>> {
        let Tips { best, now, .. } = self.chain.tips();
        if self.held.lock().entries.is_empty() || !self.chain.is_stock(best) {
            return Vec::new();
        }
        self.appraised(best, now).into_iter().map(|[_, body]| body).collect()
    }

    fn keep<'a>(&self, bodies: impl Iterator<Item = &'a Body>, is_alone: bool) -> Vec<TxHash> {
        let bodies = &Vec::from_iter(bodies.filter(|it| it.len() <= MAX_RESCUE_BYTES).cloned());
        if bodies.is_empty() || !self.is_validator {
            return Vec::new();
        }
        let Tips { best, now, .. } = self.chain.tips();
        let found = self.chain.appraise(best, bodies);
        let mut held = self.held.lock();
        self.expire(&mut held, now);
        let kept = bodies.iter().zip(found).filter_map(|(body, (tx, rescue))| {
            held.add(tx, body.clone(), rescue?, now, is_alone).then_some(tx)
        });
        kept.collect()
    }

    fn expire(&self, held: &mut Held, now: u64) {
        for entry in held.expire(now).iter().filter(|entry| entry.is_alone) {
            self.inbox.offer(Input::Watch(entry.tx, None), 0, &self.room);
        }
    }
}
