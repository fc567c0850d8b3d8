//! The node's state, with how long each part of it has lasted. It reads no clock.

use super::{adoption::Adoption, Host};
use crate::{
    chain::mode::Doubt,
    report::{protection::Warning, signs::Seen},
};
use fairlane_primitives::{LaneHead, LaneIndex, LaneKey};
use sp_core::{
    bytes::to_hex,
    crypto::{AccountId32, Ss58Codec},
    H256,
};
use std::time::Duration;

/// A validator that has sent nothing for this long is gone. It asks for the time every two seconds.
pub(super) const SILENCE: Duration = Duration::from_secs(8);
/// The time that the others have to prove their keys, after each step of a chain's start.
const GRACE: Duration = Duration::from_secs(3);
/// A transaction executes within this many slots, even if two authors in a row are down.
const PATIENT_SLOTS: u32 = 6;
/// By how many microseconds a lane's counter may trail the watermark.
const LAG: u64 = 30_000_000;
/// A node that catches up gets a block this often, once it has the first.
const SYNC_PAUSE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stall {
    /// How long the transaction has waited, at least.
    pub waited: Duration,
    pub is_in_line: bool,
}

/// What one look shows.
#[derive(Default)]
pub(super) struct Sight {
    pub slot: Duration,
    pub genesis: H256,
    pub best: u64,
    pub finalized: u64,
    /// The lane keys in the keystore, while the node does not sign.
    pub keys: Vec<LaneKey>,
    /// The lanes in which this node has found a void microblock.
    pub void: Vec<LaneIndex>,
    /// Why No reaction has not held lately.
    pub reaction: Warning,
    /// The links and clocks that have been too poor for fair races.
    pub races: Warning,
    /// Why the node takes no transactions.
    pub doubt: Option<Doubt>,
    pub host: Option<Host>,
    /// `None` if the runtime cannot say.
    pub adoption: Option<Adoption>,
    pub signs: Seen,
}

pub(super) struct Validator {
    pub lane: LaneIndex,
    key: LaneKey,
    account: Option<Vec<u8>>,
    is_linked: bool,
    /// Whether the chain has closed its lane.
    pub is_closed: bool,
    /// For how long nothing has come from it.
    pub silent: Duration,
    /// For how long its lane has stood still on chain.
    pub still: Duration,
    /// For how long it has done so far behind the watermark, on a chain in use.
    pub lagging: Duration,
}

impl Validator {
    pub fn is_reached(&self) -> bool {
        self.is_linked && self.silent < SILENCE
    }

    /// Its lane, with its account or else its key.
    pub fn name(&self) -> String {
        name(self.lane, self.account.as_deref(), &self.key)
    }
}

#[derive(Default)]
pub(super) struct View {
    /// Whether the node was started as a validator.
    pub has_keystore: bool,
    /// Whether it was given a `--trusted-validator`.
    pub has_trusted: bool,
    pub now: Sight,
    /// Empty while fair ordering is off.
    pub validators: Vec<Validator>,
    pub is_syncing: bool,
    /// Whether the set has just changed, in the best block or in the finalized one.
    pub is_new_set: bool,
    /// Whether a block was finalized since the node started.
    pub has_finalized: bool,
    // For how long each has not moved.
    pub best_still: Duration,
    pub finality_still: Duration,
    /// The queue, or the watermark while the queue is empty.
    pub line_still: Duration,
    /// The best block at the time when the first in line became the first.
    first_since: u64,
    pub stall: Option<Stall>,
    has_looked: bool,
    sync_still: Duration,
}

pub(super) fn name(lane: LaneIndex, account: Option<&[u8]>, key: &LaneKey) -> String {
    let account = account.map(|bytes| {
        AccountId32::try_from(bytes).map_or(to_hex(bytes, false), |id| id.to_ss58check())
    });
    let who = account.unwrap_or_else(|| format!("key {}", to_hex(key.as_ref(), false)));
    format!("lane {lane} ({who})")
}

/// Lets `step` pass on a timer, or starts it again.
pub(super) fn time(timer: &mut Duration, step: Duration, is_reset: bool) {
    *timer = if is_reset { Duration::ZERO } else { timer.saturating_add(step) };
}

/// The `(2f + 1)`-th highest counter.
fn watermark(heads: &[LaneHead]) -> u64 {
    let mut counters: Vec<_> = heads.iter().map(|head| head.next).collect();
    counters.sort_unstable_by(|a, b| b.cmp(a));
    counters.get(2 * fairlane_primitives::max_faulty(heads.len())).copied().unwrap_or(0)
}

impl View {
    pub fn new(has_keystore: bool, has_trusted: bool) -> Self {
        Self { has_keystore, has_trusted, ..Default::default() }
    }

    /// For how long nothing may move before that is a stall.
    pub fn patience(&self) -> Duration {
        SILENCE.max(self.now.slot.saturating_mul(PATIENT_SLOTS))
    }

    /// The lane whose key this node has, whether it signs or not.
    pub fn own_lane(&self) -> Option<LaneIndex> {
        let Sight { signs, keys, .. } = &self.now;
        signs.lane.or_else(|| keys.iter().find_map(|key| signs.set.lane_of(key)))
    }

    /// Whether the first in line is sealed, and finality is what keeps it so.
    pub fn awaits_finality(&self) -> bool {
        let Sight { signs, finalized, .. } = &self.now;
        let is_late = *finalized < self.first_since || self.finality_still >= self.patience() / 2;
        signs.may_seal && signs.set.max_faulty() > 0 && is_late
    }

    pub fn advance(&mut self, sight: Sight, step: Duration) {
        let last = std::mem::replace(&mut self.now, sight);
        let (now, is_first) = (&self.now, !std::mem::replace(&mut self.has_looked, true));
        let (signs, gained) = (&now.signs, now.best.saturating_sub(last.best));

        // Blocks that come faster than they can be made are old ones, whatever the host says.
        let possible = 2 * step.as_micros() / now.slot.as_micros().max(1) + 2;
        let is_leaping = !is_first && u128::from(gained) > possible;
        let is_claimed = now.host.as_ref().is_some_and(|host| host.is_syncing);
        time(&mut self.sync_still, step, gained > 0 || now.best == 0 || !is_claimed);
        self.is_syncing = is_leaping || is_claimed && self.sync_still < SYNC_PAUSE;
        let is_excused = self.is_syncing;

        let has_finalized = !is_first && now.finalized != last.finalized;
        let is_starting = last.best == 0 && now.best > 0
            || has_finalized && !self.has_finalized
            || last.signs.lane.is_none() && signs.lane.is_some();
        self.has_finalized |= has_finalized;
        self.is_new_set = (&signs.set, signs.best_set) != (&last.signs.set, last.signs.best_set);
        let mark = watermark(&signs.heads);
        let has_moved = signs.first_in_line != last.signs.first_in_line
            || signs.first_in_line.is_none() && mark != watermark(&last.signs.heads);
        self.first_since = if has_moved { now.best } else { self.first_since };
        time(&mut self.best_still, step, is_excused || gained > 0);
        time(&mut self.finality_still, step, is_excused || has_finalized);
        time(&mut self.line_still, step, is_excused || has_moved || self.is_new_set);

        let mut known = std::mem::take(&mut self.validators);
        for (lane, key) in (0..).zip(&signs.set.keys) {
            let index = usize::from(lane);
            let found = known.iter().position(|it| it.key == *key).map(|at| known.swap_remove(at));
            let (mut silent, mut still, mut lagging) =
                found.map(|it| (it.silent, it.still, it.lagging)).unwrap_or_default();
            let is_own = signs.lane == Some(lane);
            let is_heard = is_own || signs.heard.contains(&lane);
            let head = signs.heads.get(index).filter(|_| signs.best_set == Some(signs.set.id));
            let is_afresh = is_excused
                || self.is_new_set
                || head.is_some() && head != last.signs.heads.get(index);
            let is_abreast = head.is_none_or(|head| head.next.saturating_add(LAG) >= mark);
            time(&mut silent, step, is_excused || is_heard);
            silent = if is_starting { silent.min(SILENCE - GRACE) } else { silent };
            time(&mut still, step, is_afresh);
            // A lane that has missed some traffic has no reason to move until there is more.
            time(&mut lagging, step, is_afresh || is_abreast || self.line_still >= SILENCE / 2);
            let (of_set, accounts) = &signs.accounts;
            let account = accounts.get(index).filter(|_| *of_set == signs.set.id);
            self.validators.push(Validator {
                lane,
                key: key.clone(),
                account: account.cloned().flatten(),
                is_linked: is_own || signs.links.contains(&lane),
                is_closed: signs.best_set == Some(signs.set.id) && signs.closed.contains(&lane),
                silent,
                still,
                lagging,
            });
        }
    }
}
