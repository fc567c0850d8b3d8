//! What one sender may make this node do: see `docs/limits.md#peers`. Amounts are bytes, but for [`HELLOS`]
//! and [`QUESTIONS`].

use super::{outbox, reading::UNREAD_BYTES, wire::Kind};
use fairlane_protocol::Bucket;

const KIB: usize = 1024;
const MIB: usize = 1024 * KIB;
const SECOND: u64 = 1_000_000;

/// Of traffic, in a second or in a shorter slot. A correct validator passes on chunks of every
/// lane, and a faulty lane's window moves with each finalized block.
const RATE: usize = 16 * MIB;
const BURST: usize = 4 * RATE;
/// A correct validator sends about `2n + 3` messages for each of its microblocks, and fewer than 100
/// of those in a second. It names transactions in 200 more at most.
const ROUNDS: usize = 256;
/// Nothing repairs a lost proof of a key, so other traffic must not crowd it out.
const HELLOS: usize = 64;
const HELLO_RATE: usize = 4;

/// A node that was stopped gets all at once what a correct peer has let it leave unread.
const PATIENCE: usize = 128 * MIB;
const _: () = assert!(PATIENCE >= 2 * UNREAD_BYTES);
const PATIENCE_RATE: usize = 128 * KIB;
const MALFORMED: usize = PATIENCE / 16;
/// A runtime upgrade may invalidate a correct forwarder's whole pool, of 16,384 at most.
const INVALID: usize = PATIENCE / 16384;

/// The least that the check of a forwarded transaction counts for.
const CHECK: usize = 4 * KIB;
const CHECKS: usize = 4096 * CHECK;
const CHECK_RATE: usize = 512 * CHECK;
/// For how many checks an invalid transaction counts.
const INVALID_CHECKS: usize = 16;

/// Each question about a nonce costs a call of the runtime.
const QUESTIONS: usize = 1024;
const QUESTION_RATE: usize = 512;

/// What the sender has used up of each allowance.
#[derive(Default)]
pub(super) struct Budget {
    traffic: Bucket,
    hellos: Bucket,
    patience: Bucket,
    checks: Bucket,
    questions: Bucket,
    is_exhausted: bool,
}

fn take(bucket: &mut Bucket, amount: usize, most: usize) -> bool {
    bucket.try_add(amount as u64, most as u64)
}

impl Budget {
    /// Whether this node's patience has run out.
    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    /// Charges for a message, and returns whether it may be read. `slot` is in microseconds, and
    /// 0 if it is unknown.
    pub fn admit(
        &mut self,
        kind: Kind,
        bytes: usize,
        validators: usize,
        slot: u64,
        now: u64,
    ) -> bool {
        self.refill(slot, now);
        let mut at_least = |least: usize| take(&mut self.traffic, bytes.max(least), BURST);
        let is_admitted = match kind {
            Kind::Hello => take(&mut self.hellos, 1, HELLOS),
            Kind::Directory => at_least(64 * KIB),
            // Each gets a refusal, which must not be a way to keep this node busy.
            Kind::Forwarding if self.checks.level() > CHECKS as u64 => at_least(8 * KIB),
            Kind::Forwarding => at_least(KIB),
            Kind::Lane | Kind::Other => at_least(RATE / (ROUNDS * (validators + 3))),
        };
        if !is_admitted {
            self.try_patience(bytes.max(outbox::MIN_BYTES));
        }
        is_admitted
    }

    pub fn note_malformed(&mut self) {
        self.try_patience(MALFORMED);
    }

    pub fn take_question(&mut self) -> bool {
        take(&mut self.questions, 1, QUESTIONS)
    }

    /// Takes a deposit for the check of a forwarded transaction, or of a message from outside the
    /// set. Returns whether there was one.
    pub fn begin_check(&mut self, bytes: usize) -> bool {
        take(&mut self.checks, bytes.max(CHECK), CHECKS)
    }

    /// Gives that deposit back.
    pub fn refund_check(&mut self, bytes: usize) {
        self.checks.remove(bytes.max(CHECK) as u64);
    }

    /// Keeps that deposit, and takes more.
    pub fn note_invalid(&mut self, bytes: usize) {
        self.checks.add((bytes.max(CHECK) * (INVALID_CHECKS - 1)) as u64, 2 * CHECKS as u64);
        self.try_patience(bytes.max(INVALID));
    }

    fn refill(&mut self, slot: u64, now: u64) {
        let period = if slot == 0 { SECOND } else { slot.min(SECOND) };
        self.traffic.drain(now, (RATE as u64, period));
        self.hellos.drain(now, (HELLO_RATE as u64, SECOND));
        self.patience.drain(now, (PATIENCE_RATE as u64, SECOND));
        self.checks.drain(now, (CHECK_RATE as u64, SECOND));
        self.questions.drain(now, (QUESTION_RATE as u64, SECOND));
    }

    fn try_patience(&mut self, amount: usize) {
        self.is_exhausted |= !take(&mut self.patience, amount, PATIENCE);
    }
}
