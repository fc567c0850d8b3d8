//! The line of arrivals. Checks may finish in any order, but stamps follow the line.

use super::{Load, Peer, Pool, State, Tx, TAKEN};
use crate::{Action, BlockNumber, Body, Now, Refusal, Ticket, GOSSIP};
use fairlane_primitives::{api::Verdict, TxHash};
use sp_runtime::transaction_validity::TransactionSource;
use std::collections::{HashMap, VecDeque};

/// The off-chain worker of a node without a lane counts as this peer.
const WORKER: Peer = GOSSIP + 1;

/// Each arrival counts against the clients' share, which bounds all of this.
#[derive(Default)]
pub(super) struct Intake {
    line: VecDeque<Arrival>,
    /// One check serves all arrivals of a transaction that overlap.
    checks: HashMap<TxHash, Check>,
    /// The clients' part of the line.
    pub clients: Load,
}

pub(super) struct Arrival {
    pub tx: TxHash,
    pub body: Body,
    /// The client that waits for an answer, and the node that forwarded it. `None` for another
    /// check of a transaction that waits in the pool.
    client: Option<(Ticket, Option<Peer>)>,
    /// The lowest number that it may get.
    pub earliest: u64,
}

#[derive(Clone)]
pub(crate) struct Checked {
    pub at: BlockNumber,
    pub verdict: Verdict,
    /// Whether it must wait to see what becomes of a peer's listing of its hash.
    pub is_contested: bool,
}

struct Check {
    body: Body,
    arrivals: usize,
    result: Option<Checked>,
}

impl Intake {
    pub fn body(&self, tx: &TxHash) -> Option<&Body> {
        self.checks.get(tx).map(|check| &check.body)
    }

    pub fn earliest(&self) -> Option<u64> {
        self.line.front().map(|arrival| arrival.earliest)
    }

    fn pop_checked(&mut self) -> Option<(Arrival, Checked)> {
        let tx = self.line.front()?.tx;
        let check = self.checks.get_mut(&tx)?;
        let checked = check.result.clone()?;
        check.arrivals -= 1;
        if check.arrivals == 0 {
            self.checks.remove(&tx);
        }
        Some((self.line.pop_front()?, checked))
    }
}

impl Pool {
    pub fn submit(
        &mut self,
        ticket: Ticket,
        body: Body,
        source: TransactionSource,
        time: u64,
        out: &mut Vec<Action>,
    ) {
        let peer = (self.is_observer() && source == TransactionSource::Local).then_some(WORKER);
        if peer.is_none() && self.forwarding.as_ref().is_some_and(|it| !it.takes_clients()) {
            return out.push(Action::Answer { ticket, result: Err(Refusal::NoEntry) });
        }
        if !self.has_room(&body) {
            return out.push(Action::Answer { ticket, result: Err(Refusal::Full) });
        }
        self.enqueue(((self.hash)(&body), body), Some((ticket, peer)), source, time, out);
    }

    /// The same for a node without a lane. It may send one many times, which must cost no check.
    pub fn submit_for(
        &mut self,
        peer: Peer,
        ticket: Ticket,
        body: Body,
        time: u64,
        out: &mut Vec<Action>,
    ) {
        let tx = (self.hash)(&body);
        let refusal = match self.txs.get(&tx) {
            // It was meant for this node's lane, and for nobody else's.
            _ if self.is_observer() && peer != GOSSIP => Refusal::NoEntry,
            Some(Tx { state: State::Settled, .. }) => Refusal::Settled,
            Some(_) => Refusal::Duplicate,
            None if !self.has_room(&body) || !self.has_room_for_peer(peer, &body) => Refusal::Full,
            None => {
                let (client, source) = (Some((ticket, Some(peer))), TransactionSource::External);
                return self.enqueue((tx, body), client, source, time, out);
            }
        };
        out.push(Action::Answer { ticket, result: Err(refusal) });
    }

    pub fn checked(&mut self, tx: TxHash, checked: Checked) {
        if let Some(check) = self.intake.checks.get_mut(&tx) {
            check.result = Some(checked);
        }
    }

    /// Stamps all that is ready for it, and starts the checks that are due.
    pub fn advance(&mut self, now: Now, time: u64, out: &mut Vec<Action>) {
        self.decide_overdue(now, out);
        loop {
            self.recheck_due(time, out);
            let Some((arrival, checked)) = self.intake.pop_checked() else { break };
            let Some((ticket, peer)) = arrival.client else {
                self.rechecked(arrival, checked, out);
                continue;
            };
            self.refund(peer, &arrival.body);
            self.intake.clients.remove(&arrival.body);
            let result = self.admit(arrival, peer, checked, out);
            if let Ok((hash, _)) = result {
                self.await_entry(hash, now, out);
            }
            out.push(Action::Answer { ticket, result });
        }
    }

    pub fn next_tick(&self) -> Option<u64> {
        self.forwarding.as_ref()?.next_tick()
    }

    /// Checks a transaction of the pool again.
    pub(super) fn enqueue_again(
        &mut self,
        tx: TxHash,
        body: Body,
        time: u64,
        out: &mut Vec<Action>,
    ) {
        self.enqueue((tx, body), None, TAKEN, time, out);
    }

    fn enqueue(
        &mut self,
        (tx, body): (TxHash, Body),
        client: Option<(Ticket, Option<Peer>)>,
        source: TransactionSource,
        time: u64,
        out: &mut Vec<Action>,
    ) {
        if let Some((_, peer)) = client {
            self.charge(peer, &body);
            self.intake.clients.add(&body);
        }
        let check = self.intake.checks.entry(tx).or_insert_with(|| {
            out.push(Action::Check { tx, body: body.clone(), source });
            Check { body: body.clone(), arrivals: 0, result: None }
        });
        check.arrivals += 1;
        let earliest = self.numbers.take(time, 1);
        self.intake.line.push_back(Arrival { tx, body, client, earliest });
    }
}
