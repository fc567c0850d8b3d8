//! The line of arrivals. Checks may finish in any order, but stamps follow the line.

mod hold;

use super::{numbering::Earliest, Load, Payer, Peer, Pool, State, Tx, TAKEN};
use crate::{
    handover::Learned, limits::HOLD_MICROS, payload::BodyRef, Action, BlockNumber, Body, Now,
    Refusal, Ticket, GOSSIP,
};
use fairlane_primitives::{api::Verdict, LaneIndex, TxHash};
use hold::Hold;
use sp_runtime::transaction_validity::TransactionSource;
use std::collections::{BTreeMap, HashMap, VecDeque};

/// The off-chain worker of a node without a lane counts as this peer.
const WORKER: Peer = GOSSIP + 1;

/// Each arrival counts against its payer's share, which bounds all of this.
#[derive(Default)]
pub(super) struct Intake {
    line: VecDeque<Arrival>,
    /// One check serves all arrivals of a transaction that overlap.
    checks: HashMap<TxHash, Check>,
    holds: BTreeMap<LaneIndex, Hold>,
    /// How many arrivals, in the line or behind a hold, have each reserved number.
    reserved: BTreeMap<u64, usize>,
    /// The clients' part of the line.
    pub clients: Load,
}

pub(super) struct Arrival {
    pub tx: TxHash,
    pub body: Body,
    pub origin: Origin,
    pub earliest: Earliest,
}

#[derive(Clone, Copy)]
pub(super) enum Origin {
    Client(Ticket, Option<Peer>),
    Lane {
        at: BodyRef,
        checked_at: BlockNumber,
        /// The uptime at which it joined the line.
        since: u64,
        /// Until when it may hold its lane back, or be held. A reservation bounds that.
        hold_until: u64,
    },
    /// It is in the pool already, and waits. Its share is charged there.
    Recheck,
}

#[derive(Clone)]
pub(super) struct Checked {
    pub at: BlockNumber,
    pub verdict: Verdict,
}

struct Check {
    body: Body,
    arrivals: usize,
    result: Option<Checked>,
}

impl Origin {
    fn payer(self) -> Option<(Payer, Option<Peer>)> {
        match self {
            Self::Client(_, peer) => Some((None, peer)),
            Self::Lane { at, .. } => Some((Some(at.lane), None)),
            Self::Recheck => None,
        }
    }
}

impl Intake {
    pub fn body(&self, tx: &TxHash) -> Option<&Body> {
        self.checks.get(tx).map(|check| &check.body)
    }

    pub fn earliest(&self) -> Option<u64> {
        self.line.front().map(|arrival| arrival.earliest.time)
    }

    pub fn latest(&self) -> Option<u64> {
        self.line.back().map(|arrival| arrival.earliest.time)
    }

    pub fn lowest_reserved(&self) -> Option<u64> {
        let blockers = self.holds.values().filter_map(|hold| hold.earliest.reserved);
        blockers.map(|(_, number)| number).chain(self.reserved.keys().next().copied()).min()
    }

    pub fn is_held_by(&self, lane: LaneIndex, tx: &TxHash) -> bool {
        self.holds.get(&lane).is_some_and(|hold| hold.blocker == *tx)
    }

    fn pop_checked(&mut self, now: Now) -> Option<(Arrival, Checked)> {
        let tx = self.line.front()?.tx;
        let check = self.checks.get_mut(&tx)?;
        let checked = check.result.clone()?;
        check.arrivals -= 1;
        if check.arrivals == 0 {
            self.checks.remove(&tx);
        }
        let mut arrival = self.line.pop_front()?;
        if let (Origin::Lane { since, hold_until, .. }, Some(_)) =
            (&mut arrival.origin, arrival.earliest.reserved)
        {
            // What it waits for has been in the same slow line.
            *hold_until += now.uptime.saturating_sub(*since);
        }
        Some((arrival, checked))
    }

    fn keep_number(&mut self, earliest: Earliest, arrivals: usize) {
        if let Some((_, number)) = earliest.reserved {
            *self.reserved.entry(number).or_default() += arrivals;
        }
    }

    fn release_number(&mut self, earliest: Earliest) {
        let Some((_, number)) = earliest.reserved else { return };
        match self.reserved.get_mut(&number) {
            Some(count) if *count > 1 => *count -= 1,
            _ => _ = self.reserved.remove(&number),
        }
    }
}

impl Pool {
    pub fn submit(
        &mut self,
        ticket: Ticket,
        body: Body,
        source: TransactionSource,
        earliest: u64,
        out: &mut Vec<Action>,
    ) {
        let peer = (self.is_observer() && source == TransactionSource::Local).then_some(WORKER);
        if peer.is_none() && self.forwarding.as_ref().is_some_and(|it| !it.takes_clients()) {
            return out.push(Action::Answer { ticket, result: Err(Refusal::NoEntry) });
        }
        if !self.has_room(None, &body) {
            return out.push(Action::Answer { ticket, result: Err(Refusal::Full) });
        }
        let (origin, earliest) = (Origin::Client(ticket, peer), Earliest::at(earliest));
        self.enqueue(Arrival { tx: (self.hash)(&body), body, origin, earliest }, source, out);
    }

    /// The same for a node without a lane. It may send one many times, which must cost no check.
    pub fn submit_for(
        &mut self,
        peer: Peer,
        ticket: Ticket,
        body: Body,
        earliest: u64,
        out: &mut Vec<Action>,
    ) {
        let tx = (self.hash)(&body);
        let refusal = match self.txs.get(&tx) {
            // It was meant for this node's lane, and for nobody else's.
            _ if self.is_observer() && peer != GOSSIP => Refusal::NoEntry,
            Some(Tx { state: State::Settled, .. }) => Refusal::Settled,
            Some(Tx { promised: true, .. }) => Refusal::Duplicate,
            _ if !self.has_room(None, &body) || !self.has_room_for_peer(peer, &body) => {
                Refusal::Full
            }
            _ => {
                let (origin, earliest) =
                    (Origin::Client(ticket, Some(peer)), Earliest::at(earliest));
                let arrival = Arrival { tx, body, origin, earliest };
                return self.enqueue(arrival, TransactionSource::External, out);
            }
        };
        out.push(Action::Answer { ticket, result: Err(refusal) });
    }

    /// Whether a body in a peer's microblock needs a stamp from this node. One that is spread
    /// again after its stamp was finalized has expired on chain, or is about to.
    pub fn wants(&self, learned: &Learned) -> bool {
        let is_earlier = |number| learned.reserved.is_some_and(|kept| kept.number < number);
        self.txs.get(&learned.tx).is_none_or(|tx| match &tx.state {
            State::Waiting(_) => true,
            State::Stamped(stamped) => stamped.review_at.is_some() || is_earlier(stamped.number),
            State::Settled => false,
        })
    }

    /// Takes a body from a peer's microblock. The caller has asked `wants` and `has_room`.
    pub fn learn(&mut self, learned: Learned, now: Now, time: u64, out: &mut Vec<Action>) {
        let Learned { tx, body, at, checked_at, reserved } = learned;
        let hold_until = reserved.map_or(now.uptime + HOLD_MICROS, |reserved| reserved.until);
        let origin = Origin::Lane { at, checked_at, since: now.uptime, hold_until };
        let earliest = Earliest { time, reserved: reserved.map(|kept| (at.lane, kept.number)) };
        self.enqueue(Arrival { tx, body, origin, earliest }, TAKEN, out);
    }

    pub fn checked(&mut self, tx: TxHash, at: BlockNumber, verdict: Verdict) {
        if let Some(check) = self.intake.checks.get_mut(&tx) {
            check.result = Some(Checked { at, verdict });
        }
    }

    /// Stamps all that is ready for it, and starts the checks that are due.
    pub fn advance(&mut self, now: Now, time: u64, out: &mut Vec<Action>) {
        self.decide_overdue(now, out);
        self.release_holds(now, out);
        loop {
            self.recheck_due(time, out);
            let Some((arrival, checked)) = self.intake.pop_checked(now) else { break };
            self.process(arrival, checked, now, out);
            self.release_holds(now, out);
        }
    }

    pub fn next_tick(&self) -> Option<u64> {
        let answers = self.forwarding.as_ref().and_then(|forwarding| forwarding.next_tick());
        self.intake.holds.values().map(Hold::until).chain(answers).min()
    }

    pub(super) fn enqueue(
        &mut self,
        arrival: Arrival,
        source: TransactionSource,
        out: &mut Vec<Action>,
    ) {
        if let Some((payer, peer)) = arrival.origin.payer() {
            self.charge(payer, peer, &arrival.body);
        }
        if let Origin::Client(..) = arrival.origin {
            self.intake.clients.add(&arrival.body);
        }
        let check = self.intake.checks.entry(arrival.tx).or_insert_with(|| {
            out.push(Action::Check { tx: arrival.tx, body: arrival.body.clone(), source });
            Check { body: arrival.body.clone(), arrivals: 0, result: None }
        });
        check.arrivals += 1;
        self.intake.keep_number(arrival.earliest, 1);
        self.intake.line.push_back(arrival);
    }

    fn process(&mut self, arrival: Arrival, checked: Checked, now: Now, out: &mut Vec<Action>) {
        if let Origin::Lane { at, .. } = arrival.origin {
            if let Some(hold) = self.intake.holds.get_mut(&at.lane) {
                let earliest = arrival.earliest;
                let served = hold.push(arrival, checked);
                return self.intake.keep_number(earliest, served);
            }
        }
        self.intake.release_number(arrival.earliest);
        if let Some((payer, peer)) = arrival.origin.payer() {
            self.refund(payer, peer, &arrival.body);
        }
        match arrival.origin {
            Origin::Client(ticket, peer) => {
                self.intake.clients.remove(&arrival.body);
                let result = self.admit_from_client(arrival, peer, checked, out);
                if let Ok((hash, _)) = result {
                    self.await_entry(hash, now, out);
                }
                out.push(Action::Answer { ticket, result });
            }
            Origin::Lane { at, checked_at, hold_until, .. } => {
                let (blocker, earliest) = (arrival.tx, arrival.earliest);
                let lagging = checked.at < checked_at;
                let may_pass = lagging || matches!(checked.verdict, Verdict::Valid { .. });
                self.admit_from_lane(arrival, at, checked, out);
                if may_pass && self.is_waiting(&blocker) && now.uptime < hold_until {
                    self.intake.holds.insert(at.lane, Hold::new(blocker, earliest, hold_until));
                }
            }
            Origin::Recheck => self.rechecked(arrival, checked, out),
        }
    }

    fn release_holds(&mut self, now: Now, out: &mut Vec<Action>) {
        while let Some(lane) = self.lane_to_release(now) {
            let Some(mut hold) = self.intake.holds.remove(&lane) else { break };
            self.move_up(hold.blocker, hold.earliest, out);
            while let Some((arrival, checked)) = hold.behind.pop() {
                self.process(arrival, checked, now, out);
                if let Some(next) = self.intake.holds.get_mut(&lane) {
                    next.behind = hold.behind;
                    break;
                }
            }
        }
    }

    fn lane_to_release(&self, now: Now) -> Option<LaneIndex> {
        let is_over = |hold: &Hold| now.uptime >= hold.until() || !self.is_waiting(&hold.blocker);
        self.intake.holds.iter().find(|(_, hold)| is_over(hold)).map(|(lane, _)| *lane)
    }
}
