//! What may wait in the pool. A sender leaves some of what is free, so a few cannot shut the rest out.

use super::{ledger::Ledger, tx::Peer};
use crate::{
    limits::{ADMIN_BYTES, ADMIN_TRANSACTIONS, POOL_TRANSACTIONS},
    room::{Load, Room, BLOCK},
};

/// How many times the lane's limit the pool holds. A transaction waits for as many rounds at most.
const ROUNDS: u64 = 12;

pub(super) struct Space<'a> {
    ledger: &'a Ledger,
    /// For what must wait for its turn.
    limit: Load,
    /// For anything.
    memory: Load,
}

impl<'a> Space<'a> {
    /// `pool` is the operator's limit, and `lane` is from [`Pace::limit`](super::turns::Pace::limit).
    ///
    /// A lane that has a part of a block gets that part of the pool's places. Each place costs a
    /// check, and under overload all lanes would fill their pools with time that blocks need.
    pub fn new(ledger: &'a Ledger, pool: Load, lane: Room) -> Self {
        let places = pool.count.max(POOL_TRANSACTIONS as u64).saturating_mul(lane) / BLOCK;
        let (count, cost) = (pool.count.min(places), ROUNDS.saturating_mul(lane));
        let memory = Load { cost: Room::MAX, ..pool };
        Self { ledger, limit: Load { count, cost, ..pool }, memory }
    }

    /// What is left when `taken` is in the pool too.
    pub fn less(self, taken: Load) -> Self {
        let memory = self.memory - Load { cost: 0, ..taken };
        Self { limit: self.limit - taken, memory, ..self }
    }

    /// Whether `account` may add `new` in the place of `replaced`. Its peer, and all peers together,
    /// are senders too. What is stamped at once waits for no round, so its cost does not count.
    pub fn takes(
        &self,
        (account, peer): (&[u8], Option<Peer>),
        (new, replaced): (Load, Load),
        is_express: bool,
    ) -> bool {
        let limit = if is_express { self.memory } else { self.limit };
        // Future nonces beyond their quarter keep nobody out.
        let beyond =
            self.ledger.futures - Load { cost: self.limit.cost, ..self.memory }.scaled(1, 4);
        let all = self.ledger.all - beyond - replaced + new;
        let of_peers = || self.ledger.peers.values().fold(Load::default(), |sum, it| sum + *it);
        let senders = [
            Some(self.ledger.of(account).0),
            peer.map(|_| of_peers()),
            peer.and_then(|peer| self.ledger.peers.get(&peer)).map(|load| load.scaled(2, 1)),
        ];
        // The last place is for a sender that has no other.
        let free = limit - all + Load { count: 1, ..Load::default() };
        let leaves_enough = |own: Load| {
            let own = own - replaced + new;
            own.is_within(free.scaled(7, 1)) && own.cost <= limit.cost / 8 * 7
        };
        all.is_within(limit) && senders.into_iter().flatten().all(leaves_enough)
            || all.count == 1 && all.is_within(self.memory)
    }

    /// Admins have a little room on top.
    pub fn takes_from_admin(&self, new: Load) -> bool {
        let reserve = Load { count: ADMIN_TRANSACTIONS, bytes: ADMIN_BYTES, cost: Room::MAX };
        (self.ledger.all + new).is_within(self.memory + reserve)
    }

    /// Whether a future nonce must give way for `new`, which may be one too. Future nonces cost
    /// their sender nothing, and have a quarter of the pool's count and bytes.
    pub fn is_short(&self, (new, replaced): (Load, Load), is_future: bool) -> bool {
        let Ledger { all, futures, .. } = self.ledger;
        let quarter = Load { cost: Room::MAX, ..self.memory.scaled(1, 4) };
        let is_over = |more| !(*futures - replaced + more).is_within(quarter);
        match is_future {
            true => futures.count > replaced.count && is_over(new),
            false => !(*all - replaced + new).is_within(self.memory) && is_over(Load::default()),
        }
    }

    /// Whether the pool, with the transactions that are being `checked`, is three quarters full.
    pub fn is_crowded(&self, checked: Load) -> bool {
        !(self.ledger.all + checked).is_within(self.limit.scaled(3, 4))
    }
}
