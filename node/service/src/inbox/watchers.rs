//! Tells clients how their transactions fare.

use crate::chain::blocks::BlockContent;
use fairlane_primitives::TxHash;
use fairlane_protocol::Ending;
use futures::channel::mpsc;
use sc_transaction_pool_api::TransactionStatus;
use sp_core::H256;
use std::collections::HashMap;

/// The statuses that a client may leave unread before it loses its watch.
const UNREAD: usize = 64;

pub(crate) type Status = TransactionStatus<TxHash, H256>;

pub(crate) struct Watch {
    statuses: mpsc::Sender<Status>,
    in_block: Option<H256>,
}

impl Watch {
    pub fn open() -> (Self, mpsc::Receiver<Status>) {
        let (statuses, stream) = mpsc::channel(UNREAD);
        (Self { statuses, in_block: None }, stream)
    }
}

/// One watch at most for each transaction that the pool has taken from a client.
#[derive(Default)]
pub(crate) struct Watchers(HashMap<TxHash, Watch>);

impl Watchers {
    pub fn add(&mut self, tx: TxHash, watch: Watch, ready: bool) {
        self.0.insert(tx, watch);
        self.tell(&tx, if ready { Status::Ready } else { Status::Future });
    }

    pub fn ready(&mut self, tx: &TxHash) {
        if self.0.get(tx).is_some_and(|watch| watch.in_block.is_none()) {
            self.tell(tx, Status::Ready);
        }
    }

    pub fn ended(&mut self, tx: &TxHash, ending: Ending) {
        // One that is in a block looks stale to a later check. Finality decides it.
        if self.0.get(tx).is_some_and(|watch| watch.in_block.is_none()) {
            let status = match ending {
                Ending::Invalid | Ending::Withdrawn | Ending::Refused(_) => Status::Invalid,
                Ending::Replaced(by) => Status::Usurped(by),
                _ => Status::Dropped,
            };
            self.tell(tx, status);
        }
    }

    pub fn retracted(&mut self, block: H256) {
        let orphaned = self
            .0
            .iter_mut()
            .filter_map(|(tx, watch)| watch.in_block.take_if(|hash| *hash == block).map(|_| *tx));
        for tx in orphaned.collect::<Vec<_>>() {
            self.tell(&tx, Status::Retracted(block));
        }
    }

    pub fn enacted(&mut self, block: &BlockContent) {
        for (index, tx) in block.extrinsics.iter().enumerate() {
            let Some(watch) = self.0.get_mut(tx) else { continue };
            if watch.in_block.replace(block.hash) != Some(block.hash) {
                self.tell(tx, Status::InBlock((block.hash, index)));
            }
        }
    }

    pub fn finalized(&mut self, block: &BlockContent) {
        self.enacted(block);
        for (index, tx) in block.extrinsics.iter().enumerate() {
            self.tell(tx, Status::Finalized((block.hash, index)));
        }
        for tx in &block.discarded {
            self.tell(tx, Status::Invalid);
        }
    }

    /// Ends the watches on blocks that were finalized or abandoned unseen.
    pub fn lost_track(&mut self) {
        let in_blocks = self.0.iter().filter_map(|(tx, watch)| Some((*tx, watch.in_block?)));
        for (tx, block) in in_blocks.collect::<Vec<_>>() {
            self.tell(&tx, Status::FinalityTimeout(block));
        }
    }

    pub fn drop_all(&mut self) {
        for tx in self.0.keys().copied().collect::<Vec<_>>() {
            self.tell(&tx, Status::Dropped);
        }
    }

    fn tell(&mut self, tx: &TxHash, status: Status) {
        let Some(watch) = self.0.get_mut(tx) else { return };
        let is_last = status.is_final();
        if watch.statuses.try_send(status).is_err() || is_last {
            self.0.remove(tx);
        }
    }
}
