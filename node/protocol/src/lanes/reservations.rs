//! The first step of No reaction: a peer's hidden bodies get the number of their chunk's arrival.
//!
//! While a reservation is open, this validator publishes no counter past it. So each one ends soon,
//! and a lane that lets them lapse loses them.

use super::{send, Lanes};
use crate::{
    handover::Reserved,
    limits::{FORGIVEN_MICROS, LAPSE_MICROS, RESERVATION_HOPS},
    Action, Message, Now, Step,
};
use fairlane_primitives::LaneIndex;
use std::collections::BTreeMap;

/// One lane's. A vote needs a certified parent, so all but the last are certified: a lane has one
/// guess open at most.
#[derive(Default)]
pub(super) struct Reservations {
    /// By position, with the end of the extra time for chunks, once that has begun.
    open: BTreeMap<u64, (Reserved, Option<u64>)>,
    /// When its lapses are paid off.
    debt_until: u64,
}

impl Reservations {
    /// A header fixes all of its lane before it, so its reservation serves those bodies too.
    pub fn covering(&self, position: u64) -> Option<Reserved> {
        self.open.range(position..).next().map(|(_, (reserved, _))| *reserved)
    }

    /// Ends those whose bodies the pool has had.
    pub fn close_through(&mut self, position: u64) {
        while let Some(first) = self.open.first_entry().filter(|first| *first.key() <= position) {
            first.remove();
        }
    }

    /// Ends them for the rest of the validator set.
    pub fn forfeit(&mut self) {
        *self = Self { open: BTreeMap::new(), debt_until: u64::MAX };
    }

    pub fn next_tick(&self) -> Option<u64> {
        self.open.values().map(|(reserved, extra)| extra.unwrap_or(reserved.until)).min()
    }
}

impl Lanes {
    /// Keeps `number` for the microblock that this validator has just voted for.
    pub(super) fn reserve(
        &mut self,
        (lane, position): (LaneIndex, u64),
        number: u64,
        now: Now,
        out: &mut Vec<Action>,
    ) {
        let Some(timing) = self.timing.filter(|_| self.skipped != Some(Step::Reserve)) else {
            return;
        };
        let held = &mut self.lane_mut(lane).reservations;
        if held.debt_until > now.uptime + FORGIVEN_MICROS {
            return send(out, [lane], Message::Lapsed);
        }
        let until = now.uptime + timing.hops(RESERVATION_HOPS);
        held.open.entry(position).or_insert((Reserved { number, until }, None));
    }

    /// The lowest number that is kept for bodies that the pool has not had.
    pub(super) fn lowest_reserved(&self) -> Option<u64> {
        let open = self.lanes.iter().flat_map(|lane| lane.reservations.open.values());
        open.map(|(reserved, _)| reserved.number).min()
    }

    /// Ends the reservations whose time is up.
    pub fn lapse_reservations(&mut self, now: Now, out: &mut Vec<Action>) {
        let Some(timing) = self.timing else { return };
        for index in self.peers() {
            let open = self.lane(index).reservations.open.iter();
            let due = open.filter(|(_, (reserved, _))| reserved.until <= now.uptime);
            let due: Vec<_> = due.map(|(position, held)| (*position, *held)).collect();
            for (position, (reserved, extra)) in due {
                let end = reserved.until + timing.hops(1);
                let lane = self.lane_mut(index);
                // Bodies that are here wait for the lane's share, which is not its owner's fault.
                let is_here = lane.is_complete(position);
                let is_certified = lane.slots.get(&position).is_some_and(|s| s.certified.is_some());
                if is_certified && !is_here && now.uptime < end {
                    lane.reservations.open.insert(position, (reserved, Some(end)));
                    // Behind a round of chunks it would come too late, and only delay the next.
                    if extra.is_none() && !self.pace.is_round_long() {
                        self.relay_certificate(index, position, now, out);
                    }
                    continue;
                }
                let held = &mut lane.reservations;
                held.open.remove(&position);
                if !is_here && held.debt_until <= now.uptime + FORGIVEN_MICROS {
                    held.debt_until = held.debt_until.max(now.uptime) + LAPSE_MICROS;
                }
                send(out, [index], Message::Lapsed);
            }
        }
    }
}
