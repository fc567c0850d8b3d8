//! Names a client's transaction to the peers as soon as it is here, so that they reserve its number.

use super::{flight::Flight, send, Lanes};
use crate::{
    handover::{Outgoing, Supply},
    limits::{BUSY_NAMES_MICROS, NAMES_MICROS},
    name, Action, Message, Now,
};
use sp_core::bounded::BoundedVec;

/// How far this validator has named its own bodies.
#[derive(Default)]
pub(super) struct Naming {
    /// How many of those that have yet to leave.
    pub count: usize,
    /// The uptime before which it names no more.
    next_at: u64,
    is_waiting: bool,
}

impl Naming {
    pub fn next_tick(&self) -> Option<u64> {
        self.is_waiting.then_some(self.next_at)
    }
}

impl Lanes {
    /// Names the clients' new bodies, if their microblock is likely to come in time.
    pub(super) fn name_bodies(&mut self, supply: &impl Supply, now: Now, out: &mut Vec<Action>) {
        let is_late = |flight: &Flight| flight.sent_at + self.timing.hops(2) < now.uptime;
        let is_worth_it = supply.unspread_count() > self.own.naming.count
            && !self.own.is_set_ending
            && !self.own.is_window_full
            && !self.own.flight.as_ref().is_some_and(is_late);
        self.own.naming.is_waiting = is_worth_it && now.uptime < self.own.naming.next_at;
        if !is_worth_it || self.own.naming.is_waiting {
            return;
        }
        let least = if self.is_busy(supply) { BUSY_NAMES_MICROS } else { NAMES_MICROS };
        self.own.naming.next_at = now.uptime + least.max(self.pace.interval() / 4);
        let bodies = supply.unspread();
        let (count, ..) = self.parcels.take(&bodies, self.is_sealing());
        self.name(&bodies[..count], out);
    }

    /// Names those of the first `bodies` to leave that have no name yet. In long rounds the
    /// reservations would lapse.
    pub(super) fn name(&mut self, bodies: &[Outgoing], out: &mut Vec<Action>) {
        let new = bodies.iter().skip(self.own.naming.count);
        let names = BoundedVec::truncate_from(new.map(|body| name(&body.tx)).collect());
        self.own.naming.count += names.len();
        if !names.is_empty() && !self.pace.is_round_long() {
            send(out, self.peers(), Message::Reserve(names));
        }
    }
}
