//! What one sender may make this node do: see `docs/peers.md`. Amounts are bytes, but for [`HELLOS`]
//! and [`QUESTIONS`].

use super::{outbox, reading::UNREAD_BYTES, wire::Kind};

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

struct Bucket {
    level: f64,
    capacity: f64,
}

impl Bucket {
    fn full(capacity: usize) -> Self {
        Self { level: capacity as f64, capacity: capacity as f64 }
    }

    /// A debt is one capacity at most.
    fn add(&mut self, amount: f64) {
        self.level = (self.level + amount).clamp(-self.capacity, self.capacity);
    }

    /// All or nothing.
    fn take(&mut self, amount: usize) -> bool {
        let has_it = self.level >= amount as f64;
        if has_it {
            self.level -= amount as f64;
        }
        has_it
    }
}

pub(super) struct Budget {
    /// The uptime of the last refill.
    at: u64,
    traffic: Bucket,
    hellos: Bucket,
    patience: Bucket,
    checks: Bucket,
    questions: Bucket,
    is_exhausted: bool,
}

impl Budget {
    pub fn new(now: u64) -> Self {
        Self {
            at: now,
            traffic: Bucket::full(BURST),
            hellos: Bucket::full(HELLOS),
            patience: Bucket::full(PATIENCE),
            checks: Bucket::full(CHECKS),
            questions: Bucket::full(QUESTIONS),
            is_exhausted: false,
        }
    }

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
        let mut at_least = |least: usize| self.traffic.take(bytes.max(least));
        let is_admitted = match kind {
            Kind::Hello => self.hellos.take(1),
            Kind::Directory => at_least(64 * KIB),
            // Each gets a refusal, which must not be a way to keep this node busy.
            Kind::Forwarding if self.checks.level < 0.0 => at_least(8 * KIB),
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
        self.questions.take(1)
    }

    /// Takes a deposit for the check of a forwarded transaction, and returns whether there was one.
    pub fn begin_check(&mut self, bytes: usize) -> bool {
        self.checks.take(bytes.max(CHECK))
    }

    /// Gives that deposit back.
    pub fn refund_check(&mut self, bytes: usize) {
        self.checks.add(bytes.max(CHECK) as f64);
    }

    /// Keeps that deposit, and takes more.
    pub fn note_invalid(&mut self, bytes: usize) {
        self.checks.add(-((bytes.max(CHECK) * (INVALID_CHECKS - 1)) as f64));
        self.try_patience(bytes.max(INVALID));
    }

    fn refill(&mut self, slot: u64, now: u64) {
        let passed = now.saturating_sub(self.at) as f64;
        self.at = self.at.max(now);
        let gain = |rate: usize, period: u64| rate as f64 * passed / period as f64;
        self.traffic.add(gain(RATE, if slot == 0 { SECOND } else { slot.min(SECOND) }));
        self.hellos.add(gain(HELLO_RATE, SECOND));
        self.patience.add(gain(PATIENCE_RATE, SECOND));
        self.checks.add(gain(CHECK_RATE, SECOND));
        self.questions.add(gain(QUESTION_RATE, SECOND));
    }

    fn try_patience(&mut self, amount: usize) {
        self.is_exhausted |= !self.patience.take(amount);
    }
}
