//! The line of arrivals. Checks may finish in any order, but stamps follow the line.

use super::{Payer, Pool, State, TAKEN};
use crate::{
    lanes::Learned, limits::HOLD_MICROS, payload::BodyRef, Action, BlockNumber, Body, Now, Refusal,
    Ticket,
};
use fairlane_primitives::{api::Verdict, LaneIndex, TxHash};
use sp_runtime::transaction_validity::TransactionSource;
use std::collections::{BTreeMap, HashMap, VecDeque};

/// Each arrival counts against its payer's share, which bounds all of this.
#[derive(Default)]
pub(super) struct Intake {
    line: VecDeque<Arrival>,
    /// One check serves all arrivals of a transaction that overlap.
    checks: HashMap<TxHash, Check>,
    holds: BTreeMap<LaneIndex, Hold>,
}

pub(super) struct Arrival {
    pub tx: TxHash,
    pub body: Body,
    pub origin: Origin,
    /// The lowest number that it may get.
    pub earliest: u64,
}

#[derive(Clone, Copy)]
pub(super) enum Origin {
    Client(Ticket),
    Lane {
        at: BodyRef,
        checked_at: BlockNumber,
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

/// Keeps a lane's order while this node cannot stamp one of its bodies yet.
struct Hold {
    blocker: TxHash,
    until: u64,
    behind: VecDeque<(Arrival, Checked)>,
}

impl Origin {
    fn payer(self) -> Option<Payer> {
        match self {
            Self::Client(_) => Some(None),
            Self::Lane { at, .. } => Some(Some(at.lane)),
            Self::Recheck => None,
        }
    }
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
        earliest: u64,
        out: &mut Vec<Action>,
    ) {
        if !self.has_room(None, &body) {
            return out.push(Action::Answer { ticket, result: Err(Refusal::Full) });
        }
        let arrival =
            Arrival { tx: (self.hash)(&body), body, origin: Origin::Client(ticket), earliest };
        self.enqueue(arrival, source, out);
    }

    /// Whether a body in a peer's microblock needs a stamp from this node. One that is spread
    /// again after its stamp was finalized has expired on chain, or is about to.
    pub fn wants(&self, tx: &TxHash) -> bool {
        self.txs.get(tx).is_none_or(|tx| match &tx.state {
            State::Waiting(_) => true,
            State::Stamped(stamped) => stamped.review_at.is_some(),
            State::Settled => false,
        })
    }

    /// Takes a body from a peer's microblock. The caller has asked `wants` and `has_room`.
    pub fn learn(&mut self, learned: Learned, now: Now, time: u64, out: &mut Vec<Action>) {
        let Learned { tx, body, at, checked_at } = learned;
        let origin = Origin::Lane { at, checked_at, hold_until: now.uptime + HOLD_MICROS };
        self.enqueue(Arrival { tx, body, origin, earliest: time }, TAKEN, out);
    }

    pub fn checked(&mut self, tx: TxHash, at: BlockNumber, verdict: Verdict) {
        if let Some(check) = self.intake.checks.get_mut(&tx) {
            check.result = Some(Checked { at, verdict });
        }
    }

    /// Stamps all that is ready for it, and starts the checks that are due.
    pub fn advance(&mut self, now: Now, time: u64, out: &mut Vec<Action>) {
        self.release_holds(now, out);
        loop {
            self.recheck_due(time, out);
            let Some((arrival, checked)) = self.intake.pop_checked() else { break };
            self.process(arrival, checked, now, out);
            self.release_holds(now, out);
        }
    }

    pub fn next_tick(&self) -> Option<u64> {
        self.intake.holds.values().map(|hold| hold.until).min()
    }

    pub(super) fn enqueue(
        &mut self,
        arrival: Arrival,
        source: TransactionSource,
        out: &mut Vec<Action>,
    ) {
        if let Some(payer) = arrival.origin.payer() {
            self.charge(payer, &arrival.body);
        }
        let check = self.intake.checks.entry(arrival.tx).or_insert_with(|| {
            out.push(Action::Check { tx: arrival.tx, body: arrival.body.clone(), source });
            Check { body: arrival.body.clone(), arrivals: 0, result: None }
        });
        check.arrivals += 1;
        self.intake.line.push_back(arrival);
    }

    fn process(&mut self, arrival: Arrival, checked: Checked, now: Now, out: &mut Vec<Action>) {
        if let Origin::Lane { at, .. } = arrival.origin {
            if let Some(hold) = self.intake.holds.get_mut(&at.lane) {
                return hold.behind.push_back((arrival, checked));
            }
        }
        if let Some(payer) = arrival.origin.payer() {
            self.refund(payer, &arrival.body);
        }
        match arrival.origin {
            Origin::Client(ticket) => {
                let result = self.admit_from_client(arrival, checked, out);
                out.push(Action::Answer { ticket, result });
            }
            Origin::Lane { at, checked_at, hold_until } => {
                let blocker = arrival.tx;
                let lagging = checked.at < checked_at;
                let may_pass = lagging || matches!(checked.verdict, Verdict::Valid { .. });
                self.admit_from_lane(arrival, at, checked, out);
                if may_pass && self.is_waiting(&blocker) && now.uptime < hold_until {
                    let hold = Hold { blocker, until: hold_until, behind: VecDeque::new() };
                    self.intake.holds.insert(at.lane, hold);
                }
            }
            Origin::Recheck => self.rechecked(arrival, checked, out),
        }
    }

    fn release_holds(&mut self, now: Now, out: &mut Vec<Action>) {
        while let Some(lane) = self.lane_to_release(now) {
            let behind = self.intake.holds.remove(&lane).map(|hold| hold.behind);
            let mut behind = behind.unwrap_or_default();
            while let Some((arrival, checked)) = behind.pop_front() {
                self.process(arrival, checked, now, out);
                if let Some(hold) = self.intake.holds.get_mut(&lane) {
                    hold.behind = behind;
                    break;
                }
            }
        }
    }

    fn lane_to_release(&self, now: Now) -> Option<LaneIndex> {
        let is_over = |hold: &Hold| now.uptime >= hold.until || !self.is_waiting(&hold.blocker);
        self.intake.holds.iter().find(|(_, hold)| is_over(hold)).map(|(lane, _)| *lane)
    }
}
