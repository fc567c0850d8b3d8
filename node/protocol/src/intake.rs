//! The line of arrivals. Checks may finish in any order, but admission follows the line.

use crate::{
    admission::Peer,
    limits::{CHECKED_TRANSACTIONS, LANE_BODY_BYTES},
    room::Load,
    Action, BlockNumber, Body, Refusal, Ticket,
};
use fairlane_primitives::{api::Verdict, TxHash};
use sp_runtime::transaction_validity::TransactionSource;
use std::collections::{HashMap, VecDeque};

#[derive(Default)]
pub(crate) struct Intake {
    line: VecDeque<Arrival>,
    /// By transaction, how many arrivals wait for its check, and the result. One check serves all.
    checks: HashMap<TxHash, (usize, Option<(BlockNumber, Verdict)>)>,
    load: Load,
}

pub(crate) struct Arrival {
    pub ticket: Ticket,
    pub tx: TxHash,
    pub body: Body,
    /// The node that forwarded it.
    pub peer: Option<Peer>,
    /// The number that its stamp gets, unless it must wait.
    pub number: u64,
}

impl Intake {
    pub fn load(&self) -> Load {
        self.load
    }

    /// The lowest number that an arrival still holds.
    pub fn earliest(&self) -> Option<u64> {
        self.line.front().map(|arrival| arrival.number)
    }

    pub fn push(&mut self, arrival: Arrival, source: TransactionSource, out: &mut Vec<Action>) {
        let (load, Arrival { ticket, tx, .. }) = (self.load + Load::of(&arrival.body), &arrival);
        if load.count > CHECKED_TRANSACTIONS || load.bytes > LANE_BODY_BYTES as u64 {
            return out.push(Action::Answer { ticket: *ticket, result: Err(Refusal::Full) });
        }
        let (arrivals, _) = self.checks.entry(*tx).or_insert_with(|| {
            out.push(Action::Check { tx: *tx, body: arrival.body.clone(), source });
            (0, None)
        });
        *arrivals += 1;
        self.load = load;
        self.line.push_back(arrival);
    }

    pub fn checked(&mut self, tx: TxHash, at: BlockNumber, verdict: Verdict) {
        self.checks.entry(tx).and_modify(|(_, result)| *result = Some((at, verdict)));
    }

    /// The first arrival, if the runtime has judged it.
    pub fn pop(&mut self) -> Option<(Arrival, BlockNumber, Verdict)> {
        let tx = self.line.front()?.tx;
        let (arrivals, result) = self.checks.get_mut(&tx).filter(|(_, it)| it.is_some())?;
        *arrivals -= 1;
        let (at, verdict) =
            if *arrivals > 0 { result.clone() } else { self.checks.remove(&tx)?.1 }?;
        let arrival = self.line.pop_front()?;
        self.load = self.load - Load::of(&arrival.body);
        Some((arrival, at, verdict))
    }
}
