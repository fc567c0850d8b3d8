//! Derives the order again, block by block, and compares it with what executed.

use crate::{
    line::{Line, Placed},
    storage::{Extrinsic, Mode, Start, Terms},
};
use codec::{Compact, Decode};
use fairlane_primitives::{
    ordering::{Policy, Table, PATIENCE_BLOCKS},
    Batch, LaneHead, LaneIndex, LaneLog, Losses, TxHash, Word,
};
use serde::Serialize;
use sp_core::H256;
use sp_io::hashing::blake2_256;
use std::collections::{HashMap, VecDeque};

/// Enough of a signed extrinsic's address to tell accounts apart.
type Sender = [u8; 20];
/// For a bare transaction, which may be anybody's: an Ethereum one has its sender only in its signature.
const ANYBODY: Sender = [0; 20];

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// A header or body is not the one that the chain's hashes name.
    Integrity,
    /// A certificate, or the validators' words.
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
    pub executed: Vec<TxHash>,
    pub skipped: usize,
    /// For each turn from the queue, how many blocks ago it got its place, where that is known.
    pub waits: Vec<u32>,
    /// What left the queue's front without a turn.
    pub dropped: usize,
    /// What lost its place on the validators' words.
    pub given_up: Vec<TxHash>,
    /// The lanes that enough validators call void.
    void: Vec<LaneIndex>,
    cannot_run: Option<TxHash>,
    /// The transaction that went past the queue, with its index in the block.
    pub passed: Option<(usize, TxHash)>,
}

impl Derived {
    fn has_turns(&self) -> bool {
        self.executed.len() + self.skipped > 0
    }
}

pub struct Order {
    chain: H256,
    pub terms: Terms,
    heads: Vec<LaneHead>,
    pub table: Table,
    overdue_below: Option<u64>,
    /// What the chain remembers as released, from `terms.ends.forgotten` on.
    pub line: Line,
    /// What may be parked, and whose it is if that is known.
    skipped: HashMap<TxHash, Option<Sender>>,
    /// Those of `skipped` that the chain has forgotten, each with the queue's tail at that time. What
    /// was queued by then can still unpark them.
    lingering: VecDeque<(u64, TxHash)>,
    /// The sender of the last turn, if that executed.
    last_sender: Option<Sender>,
    /// Until this block, something may be parked under an earlier and longer horizon.
    old_deadline: u32,
}

fn sender(mut body: &[u8]) -> Option<Sender> {
    let (_, version, sender) = <(Compact<u32>, u8, Sender)>::decode(&mut body).ok()?;
    Some(if version >> 6 == 0b10 { sender } else { ANYBODY })
}

fn empty_table(terms: &Terms) -> Table {
    Table::new(terms.set.keys.len(), terms.policy.max_faulty(terms.set.keys.len()))
}

impl Order {
    pub fn new(chain: H256, terms: Terms, start: Start) -> Self {
        let Start { heads, table, dormant, overdue_below, released, parked } = start;
        let done = terms.ends.head.saturating_sub(terms.ends.forgotten) as usize;
        let mut table = table.unwrap_or_else(|| empty_table(&terms));
        let line = Line::new(released, done);
        for (tx, stamps) in dormant.into_iter().filter(|(tx, _)| !line.is_released(tx)) {
            table.wake(tx, stamps);
        }
        Self {
            chain,
            heads,
            table,
            overdue_below,
            line,
            lingering: VecDeque::new(),
            skipped: parked.into_iter().chain(terms.ends.unparked).map(|tx| (tx, None)).collect(),
            last_sender: None,
            old_deadline: 0,
            terms,
        }
    }

    /// Takes a block, and the terms after it. After a fault it must not be used again.
    pub fn block(
        &mut self,
        number: u32,
        body: Vec<(&[u8], Extrinsic)>,
        after: Terms,
    ) -> Result<Derived, Fault> {
        let mut derived = Derived::default();
        if after.horizon < self.terms.horizon {
            self.old_deadline = number.saturating_add(self.terms.horizon).max(self.old_deadline);
        }
        self.forget(
            number,
            after.ends.forgotten.saturating_sub(self.terms.ends.forgotten) as usize,
        );
        self.table.expire(number.into());
        if self.terms.policy != Policy::Median && number.is_multiple_of(PATIENCE_BLOCKS) {
            let below = self.overdue_below.take();
            let has_room = self.line.queue_length() < self.terms.capacity as usize
                && self.terms.mode == Mode::Fair;
            if has_room && self.table.entries().next().is_some() {
                self.overdue_below = Some(self.table.safe_watermark());
                self.release(number, below, &mut derived);
            }
        }

        if self.terms.mode != Mode::Stock {
            let mut body = body.into_iter().enumerate();
            // A block has one of the first three kinds at most.
            let mut has_lanes = false;
            while let Some((index, (bytes, extrinsic))) = body.next() {
                let first = self.line.trim(&self.terms.passed);
                let is_opening = !derived.has_turns() && derived.passed.is_none();
                let is_awaited = |tx: TxHash| first == Some(tx) || self.skipped.contains_key(&tx);
                match extrinsic {
                    Extrinsic::Record(batch) if is_opening && !has_lanes => {
                        has_lanes = true;
                        self.record(number, &batch, &mut derived)?
                    }
                    Extrinsic::GiveUp(words) if is_opening && !has_lanes => {
                        has_lanes = true;
                        self.give_up(&words, &mut derived)?
                    }
                    Extrinsic::CannotRun(tx) if is_opening && !has_lanes => {
                        (has_lanes, derived.cannot_run) = (true, Some(tx))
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
                    Extrinsic::Skip(bytes) => {
                        self.turn((number, index), &bytes, false, &mut derived)?
                    }
                    _ => self.turn((number, index), bytes, true, &mut derived)?,
                }
            }
        }
        self.end(after, &mut derived).map(|()| derived)
    }

    fn forget(&mut self, number: u32, count: usize) {
        let ends = &self.terms.ends;
        let gone = self.line.forget(count).into_iter().filter(|tx| self.skipped.contains_key(tx));
        self.lingering.extend(gone.map(|tx| (ends.tail, tx)));
        if number <= self.old_deadline {
            return self.lingering.iter_mut().for_each(|(tail, _)| *tail = ends.tail);
        }
        let is_over = |(tail, _): &mut (u64, TxHash)| *tail <= ends.head && ends.unparked.is_none();
        while let Some((_, tx)) = self.lingering.pop_front_if(is_over) {
            if !self.line.is_released(&tx) {
                self.skipped.remove(&tx);
            }
        }
    }

    fn record(&mut self, number: u32, batch: &Batch, derived: &mut Derived) -> Result<(), Fault> {
        let expires = u64::from(number) + u64::from(self.terms.horizon);
        for update in &batch.lanes {
            let fault = |why: String| {
                (Kind::Certificate, format!("lane {} is not certified: {why}", update.lane))
            };
            if self.terms.closed.contains(&update.lane) {
                return Err(fault("it is closed".into()));
            }
            let head = self
                .heads
                .get_mut(usize::from(update.lane))
                .ok_or_else(|| fault("no such lane".into()))?;
            let log = update.verify(&batch.hashes, self.chain, &self.terms.set, *head);
            let log = log.map_err(|error| fault(format!("{error:?}")))?;
            *head = log.head;
            let extended = self
                .table
                .extend(log.lane, &log.stamps, head.next, expires, |tx| self.line.is_released(tx));
            extended.map_err(|error| fault(error.to_string()))?;
            derived.logs.push(log);
        }
        self.release(number, None, derived);
        Ok(())
    }

    fn give_up(&mut self, words: &[Word], derived: &mut Derived) -> Result<(), Fault> {
        let Terms { set, round, passed, ends, .. } = &self.terms;
        if let Some(Word { by, .. }) = words.iter().find(|word| !self.is_sound(word)) {
            let detail =
                format!("the validator of lane {by} has not signed its word for this round");
            return Err((Kind::Certificate, detail));
        }
        let Losses { hashes, void, .. } = Losses::agreed(words, set, round.unwrap_or(0));
        for tx in hashes.into_iter().filter(|tx| !passed.contains(tx)) {
            let is_in_line = self.line.is_queued(&tx) || ends.unparked == Some(tx);
            if is_in_line && self.line.strike(&tx) {
                self.skipped.remove(&tx);
                derived.given_up.push(tx);
            }
        }
        derived.void = void;
        Ok(())
    }

    fn is_sound(&self, word: &Word) -> bool {
        let Terms { set, round, .. } = &self.terms;
        let is_signed = |key| word.is_signed_by(key, self.chain, set.id);
        *round == Some(word.losses.round) && set.key(word.by).is_some_and(is_signed)
    }

    fn release(&mut self, number: u32, overdue: Option<u64>, derived: &mut Derived) {
        let outcome = self.terms.policy.release(&mut self.table, overdue);
        let before = derived.released.len();
        derived.released.extend(outcome.transactions());
        for tx in derived.released.iter().skip(before) {
            self.line.push(Some(Placed { tx: *tx, block: Some(number) }));
        }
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

    /// A transaction that was skipped may have been parked, and then follows its sender's last.
    fn turn(
        &mut self,
        (number, index): (u32, usize),
        body: &[u8],
        executes: bool,
        derived: &mut Derived,
    ) -> Result<(), Fault> {
        let tx = TxHash::from(blake2_256(body));
        let first = self.line.trim(&self.terms.passed);
        if first == Some(tx) {
            let placed = self.line.pop(&self.terms.passed).and_then(|place| place.block);
            derived.waits.extend(placed.map(|placed| number.saturating_sub(placed)));
        } else if !self.skipped.remove(&tx).is_some_and(|of| self.may_follow(of)) {
            let detail = match first {
                Some(next) => {
                    format!("extrinsic {index} is {tx:?}, but the stamps put {next:?} next")
                }
                None => format!("extrinsic {index} is {tx:?}, which the stamps have not released"),
            };
            return Err((Kind::Order, detail));
        }
        self.last_sender = sender(body).filter(|_| executes);
        if executes {
            derived.executed.push(tx);
        } else {
            derived.skipped += 1;
            self.skipped.insert(tx, sender(body));
        }
        Ok(())
    }

    fn may_follow(&self, parked: Option<Sender>) -> bool {
        let fits = |own, last| own == last || [own, last].contains(&ANYBODY);
        parked.is_none_or(|own| self.last_sender.is_some_and(|last| fits(own, last)))
    }

    fn end(&mut self, after: Terms, derived: &mut Derived) -> Result<(), Fault> {
        let (tail, length) = (after.ends.tail, after.ends.tail.saturating_sub(after.ends.head));
        if let Some(tx) = after.passed.iter().find(|tx| !self.terms.passed.contains(tx)) {
            return Err((
                Kind::Queue,
                format!("the chain gives {tx:?} no turn, but it had no pass"),
            ));
        }
        let first = self.line.trim(&self.terms.passed);
        // A block that takes nothing may drop all that is left of a drain, or else a stalled head.
        // Since bodies wait for finality, its author must say that it cannot run that one.
        let allowed = match after.mode {
            _ if derived.has_turns() => 0,
            Mode::Stock => usize::MAX,
            _ => usize::from(self.terms.round.is_none() || derived.cannot_run == first),
        };
        while derived.dropped < allowed && length < self.line.queue_length() as u64 {
            self.line.pop(&self.terms.passed);
            self.line.trim(&self.terms.passed);
            derived.dropped += 1;
        }
        let expected = (
            self.terms.ends.tail.saturating_add(derived.released.len() as u64),
            self.line.queue_length() as u64,
        );
        if (tail, length) != expected {
            let detail = format!(
                "the chain has released {tail} and queues {length}, but the stamps give {} and {}",
                expected.0, expected.1
            );
            return Err((Kind::Queue, detail));
        }
        self.check_words(&after, derived)?;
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

    /// No lane closes without the validators' words, and no words serve twice.
    fn check_words(&self, after: &Terms, derived: &Derived) -> Result<(), Fault> {
        let Terms { set, closed, round, .. } = &self.terms;
        let is_due = |lane: &&LaneIndex| closed.contains(lane) || derived.void.contains(lane);
        // Other keys may come with other indices.
        let stray = after.closed.iter().find(|lane| after.set.keys == set.keys && !is_due(lane));
        let detail = match stray {
            Some(lane) => format!("lane {lane} is closed, but too few validators call it void"),
            None if !derived.given_up.is_empty() && after.round == *round => {
                "the validators' words have served, and their round goes on".into()
            }
            None => return Ok(()),
        };
        Err((Kind::Certificate, detail))
    }
}

#[cfg(test)]
mod tests;
