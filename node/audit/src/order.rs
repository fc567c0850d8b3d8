//! Derives the order again, block by block, and compares it with what executed.

use crate::storage::{Extrinsic, Mode, Start, Terms};
use codec::{Compact, Decode};
use fairlane_primitives::{
    ordering::{Policy, Table, PATIENCE_BLOCKS},
    Batch, LaneHead, LaneLog, TxHash,
};
use serde::Serialize;
use sp_core::H256;
use sp_io::hashing::blake2_256;
use std::collections::{HashMap, HashSet, VecDeque};

/// Enough of a signed extrinsic's address to tell accounts apart.
type Sender = [u8; 20];

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// A header or body is not the one that the chain's hashes name.
    Integrity,
    Certificate,
    Order,
    /// The chain's queue is not the derived one.
    Queue,
}

pub type Fault = (Kind, String);

/// What one block did.
#[derive(Default)]
pub struct Derived {
    pub logs: Vec<LaneLog>,
    pub released: Vec<TxHash>,
    /// The sizes of the batches of two or more.
    pub batches: Vec<usize>,
    pub overdue: usize,
    pub executed: usize,
    pub skipped: usize,
    pub dropped: usize,
    /// The transaction that went past the queue, with its index in the block.
    pub passed: Option<(usize, TxHash)>,
}

pub struct Order {
    chain: H256,
    pub terms: Terms,
    heads: Vec<LaneHead>,
    pub table: Table,
    overdue_below: Option<u64>,
    /// What the chain remembers as released, from `terms.ends.forgotten` on.
    released: VecDeque<TxHash>,
    is_released: HashSet<TxHash>,
    queue: VecDeque<TxHash>,
    /// What may be parked, and whose it is if that is known.
    skipped: HashMap<TxHash, Option<Sender>>,
    /// The sender of the last turn, if that executed.
    last_sender: Option<Sender>,
}

fn sender(mut body: &[u8]) -> Option<Sender> {
    <(Compact<u32>, u8, Sender)>::decode(&mut body).ok().map(|(.., sender)| sender)
}

fn empty_table(terms: &Terms) -> Table {
    Table::new(terms.set.keys.len(), terms.policy.max_faulty(terms.set.keys.len()))
}

impl Order {
    pub fn new(chain: H256, terms: Terms, start: Start) -> Self {
        let Start { heads, table, dormant, overdue_below, released, parked } = start;
        let done = terms.ends.head.saturating_sub(terms.ends.forgotten) as usize;
        let mut table = table.unwrap_or_else(|| empty_table(&terms));
        let is_released: HashSet<_> = released.iter().copied().collect();
        for (tx, stamps) in dormant.into_iter().filter(|(tx, _)| !is_released.contains(tx)) {
            table.wake(tx, stamps);
        }
        Self {
            chain,
            heads,
            table,
            overdue_below,
            is_released,
            queue: released.iter().skip(done).copied().collect(),
            released: released.into(),
            skipped: parked.into_iter().chain(terms.ends.unparked).map(|tx| (tx, None)).collect(),
            last_sender: None,
            terms,
        }
    }

    pub fn is_released(&self, tx: &TxHash) -> bool {
        self.is_released.contains(tx)
    }

    /// Takes a block, and the terms after it. After a fault it must not be used again.
    pub fn block(
        &mut self,
        number: u32,
        body: Vec<(&[u8], Extrinsic)>,
        after: Terms,
    ) -> Result<Derived, Fault> {
        let mut derived = Derived::default();
        let forgotten = after.ends.forgotten.saturating_sub(self.terms.ends.forgotten) as usize;
        for tx in self.released.drain(..forgotten.min(self.released.len() - self.queue.len())) {
            self.is_released.remove(&tx);
            self.skipped.remove(&tx);
        }
        self.table.expire(number.into());
        if self.terms.policy != Policy::Median && number.is_multiple_of(PATIENCE_BLOCKS) {
            let below = self.overdue_below.take();
            let has_room =
                self.queue.len() < self.terms.capacity as usize && self.terms.mode == Mode::Fair;
            if has_room && self.table.entries().next().is_some() {
                self.overdue_below = Some(self.table.safe_watermark());
                self.release(below, &mut derived);
            }
        }

        if self.terms.mode != Mode::Stock {
            let mut body = body.into_iter().enumerate();
            while let Some((index, (bytes, extrinsic))) = body.next() {
                self.drop_passed();
                let is_opening =
                    derived.executed + derived.skipped == 0 && derived.passed.is_none();
                let is_awaited =
                    |tx| self.queue.front() == Some(&tx) || self.skipped.contains_key(&tx);
                match extrinsic {
                    Extrinsic::Record(batch) if is_opening && derived.logs.is_empty() => {
                        self.record(number, &batch, &mut derived)?
                    }
                    Extrinsic::Bare if is_opening && !is_awaited(blake2_256(bytes).into()) => {}
                    Extrinsic::Pass(named) if is_opening => {
                        if body.next().is_none_or(|(_, (next, _))| next != named) {
                            let detail =
                                format!("extrinsic {index} is a pass for one that does not follow");
                            return Err((Kind::Order, detail));
                        }
                        derived.passed = Some((index + 1, self.pass(&named)));
                    }
                    Extrinsic::Skip(bytes) => self.turn(index, &bytes, false, &mut derived)?,
                    _ => self.turn(index, bytes, true, &mut derived)?,
                }
            }
        }
        self.end(after, &mut derived).map(|()| derived)
    }

    fn record(&mut self, number: u32, batch: &Batch, derived: &mut Derived) -> Result<(), Fault> {
        let expires = u64::from(number) + u64::from(self.terms.horizon);
        for update in &batch.lanes {
            let fault = |why: String| {
                (Kind::Certificate, format!("lane {} is not certified: {why}", update.lane))
            };
            let head = self
                .heads
                .get_mut(usize::from(update.lane))
                .ok_or_else(|| fault("no such lane".into()))?;
            let log = update.verify(&batch.hashes, self.chain, &self.terms.set, *head);
            let log = log.map_err(|error| fault(format!("{error:?}")))?;
            *head = log.head;
            let extended = self.table.extend(log.lane, &log.stamps, head.next, expires, |tx| {
                self.is_released.contains(tx)
            });
            extended.map_err(|error| fault(error.to_string()))?;
            derived.logs.push(log);
        }
        self.release(None, derived);
        Ok(())
    }

    fn release(&mut self, overdue: Option<u64>, derived: &mut Derived) {
        let outcome = self.terms.policy.release(&mut self.table, overdue);
        self.queue.extend(outcome.transactions());
        self.released.extend(outcome.transactions());
        self.is_released.extend(outcome.transactions());
        derived.released.extend(outcome.transactions());
        for release in outcome.releases {
            derived.overdue += if release.overdue { release.batches.len() } else { 0 };
            derived.batches.extend(release.batches.iter().map(Vec::len).filter(|len| *len > 1));
        }
    }

    /// Whether `body` deserves its pass is the runtime's rule, so the report lists each.
    fn pass(&mut self, body: &[u8]) -> TxHash {
        let tx = TxHash::from(blake2_256(body));
        self.terms.passed.push(tx);
        // Its parked successor may follow at once.
        self.skipped.values_mut().filter(|of| **of == sender(body)).for_each(|of| *of = None);
        tx
    }

    fn drop_passed(&mut self) {
        while self.queue.pop_front_if(|tx| self.terms.passed.contains(tx)).is_some() {}
    }

    /// A transaction that was skipped may have been parked, and then follows its sender's last.
    fn turn(
        &mut self,
        index: usize,
        body: &[u8],
        executes: bool,
        derived: &mut Derived,
    ) -> Result<(), Fault> {
        let tx = TxHash::from(blake2_256(body));
        let was_parked =
            self.skipped.remove(&tx).is_some_and(|of| of.is_none() || of == self.last_sender);
        if !was_parked {
            match self.queue.pop_front() {
                Some(next) if next == tx => {}
                Some(next) => {
                    return Err((
                        Kind::Order,
                        format!("extrinsic {index} is {tx:?}, but the stamps put {next:?} next"),
                    ))
                }
                None => {
                    return Err((
                        Kind::Order,
                        format!("extrinsic {index} is {tx:?}, which the stamps have not released"),
                    ))
                }
            }
        }
        self.last_sender = sender(body).filter(|_| executes);
        if executes {
            derived.executed += 1;
        } else {
            derived.skipped += 1;
            self.skipped.insert(tx, sender(body));
        }
        Ok(())
    }

    fn end(&mut self, after: Terms, derived: &mut Derived) -> Result<(), Fault> {
        let (tail, length) = (after.ends.tail, after.ends.tail.saturating_sub(after.ends.head));
        if let Some(tx) = after.passed.iter().find(|tx| !self.terms.passed.contains(tx)) {
            return Err((
                Kind::Queue,
                format!("the chain gives {tx:?} no turn, but it had no pass"),
            ));
        }
        self.drop_passed();
        // A block that takes nothing may drop a stalled head, or all that is left of a drain.
        if derived.executed + derived.skipped == 0 {
            let allowed = if after.mode == Mode::Stock { usize::MAX } else { 1 };
            derived.dropped = self.queue.len().saturating_sub(length as usize).min(allowed);
            self.queue.drain(..derived.dropped);
            self.drop_passed();
        }
        let expected = (
            self.terms.ends.tail.saturating_add(derived.released.len() as u64),
            self.queue.len() as u64,
        );
        if (tail, length) != expected {
            let detail = format!(
                "the chain has released {tail} and queues {length}, but the stamps give {} and {}",
                expected.0, expected.1
            );
            return Err((Kind::Queue, detail));
        }
        if after.set.id != self.terms.set.id {
            (self.table, self.overdue_below) = (empty_table(&after), None);
            self.heads = vec![LaneHead::default(); after.set.keys.len()];
        } else if (&after.set, after.policy) != (&self.terms.set, self.terms.policy) {
            return Err((
                Kind::Certificate,
                "the keys or the rule change within a validator set".into(),
            ));
        }
        self.terms = after;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fairlane_primitives::{testing::Committee, Stamp};

    #[test]
    fn an_audit_begins_with_the_dormant_stamps_and_without_their_old_copies() {
        let [dormant, woken, released] = [1, 2, 3].map(TxHash::repeat_byte);
        let stamps = [dormant, woken, released].map(|tx| Stamp { tx, number: tx[0].into() });
        let terms = Terms { set: Committee::new(4, H256::zero()).set, ..Default::default() };
        let mut table = empty_table(&terms);
        table.extend(3, &stamps, 9, 20, |_| false).unwrap();
        let taken = table.clone().take_dormant(0, 20, 3..=3);
        table.extend(0, &stamps[1..2], 9, 20, |_| false).unwrap();
        table.remove(&released);
        let whole = table.clone();
        table.remove(&dormant);

        let (table, released) = (Some(table), vec![released]);
        let start = Start { table, dormant: taken, released, ..Default::default() };
        assert_eq!(Order::new(H256::zero(), terms, start).table, whole);
    }
}
