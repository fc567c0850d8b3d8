//! Each sender's budget and room. They outlast its link, so that opening another gains nothing.

use super::{budget::Budget, transport::Transport};
use crate::inbox::Room;
use fairlane_primitives::{LaneKey, ValidatorSet};
use parking_lot::Mutex;
use sc_network::{PeerId, ReputationChange};
use std::{collections::HashMap, sync::Arc};

/// After about a dozen of these in a row, `sc-network` opens no link with the peer for a while.
const MALFORMED: ReputationChange = ReputationChange::new(-(1 << 27), "Malformed lane message");
/// What a sender may have in the driver's queue.
const ROOM_BYTES: usize = 16 * 1024 * 1024;
/// Beyond this many accounts, the oldest stranger's without a link is forgotten.
pub(super) const ACCOUNTS: usize = 1024;

/// Who answers for a link.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Sender {
    /// For all links that have proved this key of the current set.
    Validator(LaneKey),
    Stranger(PeerId),
}

pub(super) struct Account {
    pub sender: Sender,
    pub room: Room,
    pub budget: Mutex<Budget>,
    opened: u64,
}

impl Account {
    pub fn new(sender: Sender, now: u64) -> Arc<Self> {
        let (room, budget) = (Room::new(ROOM_BYTES), Mutex::default());
        Arc::new(Self { sender, room, budget, opened: now })
    }

    /// Only a few reports reach `sc-network`. For each one about a peer that it has banned, it puts
    /// a command into every protocol's queue, and those have no bound.
    pub fn note_malformed(&self, peer: PeerId, network: &dyn Transport) {
        let mut budget = self.budget.lock();
        if !budget.is_exhausted() {
            budget.note_malformed();
            network.report(peer, MALFORMED);
        }
    }
}

#[derive(Default)]
pub(super) struct Accounts(HashMap<Sender, Arc<Account>>);

impl Accounts {
    pub fn of(&mut self, sender: Sender, now: u64) -> Arc<Account> {
        if let Some(account) = self.0.get(&sender) {
            return account.clone();
        }
        if self.0.len() >= ACCOUNTS {
            let unused = self.0.values().filter(|account| Arc::strong_count(account) == 1);
            let strangers = unused.filter(|account| matches!(account.sender, Sender::Stranger(_)));
            if let Some(oldest) = strangers.min_by_key(|account| account.opened).cloned() {
                self.0.remove(&oldest.sender);
            }
        }
        let account = Account::new(sender.clone(), now);
        self.0.insert(sender, account.clone());
        account
    }

    /// Forgets the validators who are not in `set`.
    pub fn keep_only(&mut self, set: &ValidatorSet) {
        self.0.retain(|sender, _| match sender {
            Sender::Validator(key) => set.lane_of(key).is_some(),
            Sender::Stranger(_) => true,
        });
    }
}
