//! All the admission that a validator does for its peers: a lane's parcels that wait for their turn
//! must fit its share. A lane's owner keeps to the same rule, so its peers refuse only if they lag.

use super::{lane_id, up_to, Fate, Held, Parcels};
use crate::{
    admission::Window,
    handover::Outgoing,
    limits::{LANE_BODY_BYTES, MEASURED_BODIES, REVIEW_BLOCKS, ROOM_BLOCKS, SKEW_BLOCKS},
    parcel::{declared, padded},
    room::{room_of, Load, Room, Used, BLOCK},
    Action, Body, Origin, Seal,
};
use fairlane_primitives::{api::Verdict, LaneIndex, TxHash};
use sp_runtime::transaction_validity::TransactionSource;

/// More than padding and hiding add to a short parcel in the largest set.
const WRAPPING_BYTES: usize = 16 * 1024;

/// What parcels take of a lane's share.
#[derive(Clone, Copy, Default)]
pub(crate) struct Demand {
    count: usize,
    bytes: usize,
    room: Used,
}

impl Demand {
    /// Of bodies that are not sealed, and so declare no room.
    pub fn of_open(bodies: &[Body]) -> Self {
        let bytes = bodies.iter().map(|body| body.len()).sum();
        Self { count: bodies.len(), bytes, room: Used::default() }
    }
}

impl std::ops::Add for Demand {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (count, bytes) = (self.count + other.count, self.bytes + other.bytes);
        Self { count, bytes, room: self.room + other.room }
    }
}

impl Parcels {
    /// A parcel takes the room that it declares, and no less than its bytes must.
    pub fn demand_of(&self, seal: &Seal) -> Demand {
        let room = (seal.light.into(), seal.heavy.into());
        self.demand(seal.count.into(), seal.bytes as usize, room)
    }

    /// Whether `lane` may add `more`.
    pub fn has_room(&self, lane: LaneIndex, more: Demand) -> bool {
        self.fits(lane, self.waiting(lane), more)
    }

    /// How many of `bodies` this validator's next microblock can take, with their light and heavy
    /// room, and whether the next must wait for the window.
    pub fn take(&self, bodies: &[Outgoing], is_sealed: bool) -> (usize, Used, bool) {
        let (waiting, mut taken) = (self.waiting(self.me), Demand::default());
        for next in bodies {
            let one = Demand { count: 1, bytes: next.body.len(), room: self.share.sort(next.room) };
            let Demand { count, bytes, room } = taken + one;
            let demand = match is_sealed {
                true => {
                    let most = padded(bytes + 5 * count) + WRAPPING_BYTES;
                    self.demand(count, most, declared(room.light, room.heavy))
                }
                false => Demand { count, bytes, room: Used::default() },
            };
            if !self.fits(self.me, waiting, demand) {
                return (taken.count, taken.room, true);
            }
            taken = taken + one;
        }
        (taken.count, taken.room, false)
    }

    /// By lane, how many of a peer's transactions are on their way.
    pub fn counts(&self) -> impl Iterator<Item = usize> + '_ {
        self.loads.iter().map(|(load, _)| load.count as usize)
    }

    /// Counts the peers' loads anew, after a finalized block.
    pub fn weigh_lanes(&mut self) {
        self.loads.iter_mut().for_each(|it| *it = (Load::default(), it.0.cost));
        Vec::from_iter(self.unspent().map(|(at, _)| at)).into_iter().for_each(|at| self.weigh(at));
    }

    /// Adds a parcel to its lane's load.
    pub(super) fn weigh(&mut self, at: Origin) {
        let is_peers = at.set == self.set.id && at.lane != self.me && !self.is_void(at);
        let is_listed =
            |held: &&Held| is_peers && !held.hashes.is_empty() && self.is_on_its_way(held);
        let Some(held) = self.held.get(&at).filter(is_listed) else { return };
        let count =
            self.fates(held).filter(|it| !matches!(it, Fate::Settled | Fate::Parked)).count();
        let (load, Demand { room, .. }) =
            (Load { count: count as u64, ..Load::default() }, self.still_takes(held));
        let load = Load { cost: self.share.cost(load).max(room.light + room.heavy), ..load };
        self.loads
            .get_mut(usize::from(at.lane))
            .into_iter()
            .for_each(|(sum, _)| *sum = *sum + load);
    }

    /// Has the runtime weigh what is parked, and the first that keep the queue waiting. A lane that
    /// declares too little room gains nothing until one of those happens.
    pub fn measure(&mut self, out: &mut Vec<Action>) {
        let queued = self.queue.iter().filter(|tx| self.waited.get(*tx).is_some_and(|it| *it >= 2));
        let hashes = self.unspent().flat_map(|(_, held)| &held.hashes);
        let parked =
            hashes.filter(|tx| self.known.get(tx).is_some_and(|it| it.fate == Fate::Parked));
        let unmeasured = |tx: &TxHash| {
            let known = self.known.get(tx).filter(|known| known.room.is_none())?;
            Some((*tx, known.body.clone()?))
        };
        let heads = queued.take(MEASURED_BODIES).filter_map(unmeasured);
        for (tx, body) in Vec::from_iter(heads.chain(parked.filter_map(unmeasured))) {
            self.known.entry(tx).and_modify(|known| known.room = Some(0));
            out.push(Action::Check { tx, body, source: TransactionSource::InBlock });
        }
    }

    /// Takes the answer to that. A lane is void if its parcels take far more room than they declared:
    /// a runtime upgrade may change weights a little while an honest one is on its way.
    pub fn measured(&mut self, tx: &TxHash, verdict: &Verdict, out: &mut Vec<Action>) -> bool {
        let Some(known) = self.known.get_mut(tx).filter(|known| known.room.is_some()) else {
            return false;
        };
        let Verdict::Valid(footprint) = verdict else {
            // A transaction ahead of it may yet make it valid.
            known.room = known.room.filter(|room| *room > 0 || known.fate != Fate::Queued);
            return false;
        };
        known.room = Some(room_of(footprint));
        let origins = known.origins.clone();
        let is_understated = |at: &Origin| {
            let lane = self.held.range(up_to(lane_id(*at), u64::MAX)).map(|(_, held)| held);
            let waiting = lane.filter(|held| held.spent_in.is_none());
            !self.is_own(*at)
                && !self.is_void(*at)
                && self.held.get(at).is_some_and(|held| self.excess(held) > 0)
                && waiting.map(|held| self.excess(held)).sum::<Room>() > BLOCK / 8
        };
        let void = Vec::from_iter(origins.into_iter().filter(is_understated));
        void.iter().for_each(|at| self.condemn(*at, out));
        !void.is_empty()
    }

    /// What a parcel is known to take beyond twice the room that it declared.
    fn excess(&self, held: &Held) -> Room {
        let Some(seal) = held.seal else { return 0 };
        let rooms = held.hashes.iter().filter_map(|tx| self.known.get(tx)?.room);
        rooms.sum::<Room>().saturating_sub(2 * (Room::from(seal.light) + Room::from(seal.heavy)))
    }

    /// Starts the rest that a lane needs after a parcel with heavy transactions.
    pub(super) fn rest(&mut self, at: Origin) {
        let seal = self.held.get(&at).and_then(|held| held.seal).filter(|_| at.set == self.set.id);
        let Some(heavy) = seal.map(|seal| self.demand_of(&seal).room.heavy) else { return };
        let leeway = if at.lane == self.me { 0 } else { SKEW_BLOCKS };
        // Less the eighth that its class may have added.
        let rest = self.share.rest_after(heavy / 9 * 8).saturating_sub(leeway);
        let until = self.rests_until.entry(at.lane).or_default();
        *until = (self.finalized + self.tempo.blocks(rest)).max(*until);
    }

    fn demand(&self, count: usize, bytes: usize, (light, heavy): (Room, Room)) -> Demand {
        let bytes_at_least = bytes.saturating_sub(2 * WRAPPING_BYTES) as u64 / 4 * 3;
        let least = self.share.cost(Load { bytes: bytes_at_least, ..Load::default() });
        let undeclared = self.share.sort(least.saturating_sub(light + heavy));
        Demand { count, bytes, room: Used { light, heavy, parked: 0 } + undeclared }
    }

    fn fits(&self, lane: LaneIndex, waiting: Demand, more: Demand) -> bool {
        let has_rested = self.rests_until.get(&lane).is_none_or(|until| *until <= self.finalized);
        let most_heavy = (self.share.for_heavy() + BLOCK) / 8 * 9;
        waiting.count + more.count <= self.lane_count
            && waiting.bytes + more.bytes <= LANE_BODY_BYTES
            && (more.room.heavy == 0 || has_rested && more.room.heavy <= most_heavy)
            && self.share.fits(waiting.room, more.room)
    }

    fn waiting(&self, lane: LaneIndex) -> Demand {
        let parcels = self.held.range(up_to((self.set.id, lane), u64::MAX)).map(|(_, held)| held);
        let unspent = parcels.filter(|held| held.spent_in.is_none());
        unspent.fold(Demand::default(), |sum, held| sum + self.still_takes(held))
    }

    /// A parcel takes all that it declared until only parked transactions are left of it. Its bytes
    /// count for as long as they are held.
    fn still_takes(&self, held: &Held) -> Demand {
        let whole = held.seal.map_or(Demand::of_open(&held.bodies), |seal| self.demand_of(&seal));
        if self.is_on_its_way(held) {
            return whole;
        }
        let known = held.hashes.iter().filter_map(|tx| self.known.get(tx));
        let parked = known.filter(|known| known.fate == Fate::Parked);
        let room =
            Used { parked: parked.clone().filter_map(|it| it.room).sum(), ..Used::default() };
        Demand { count: parked.count(), bytes: whole.bytes, room }
    }

    /// Whether any of it is queued, or may be soon.
    fn is_on_its_way(&self, held: &Held) -> bool {
        let is_young = held.age < self.tempo.blocks(ROOM_BLOCKS);
        is_young && held.hashes.is_empty()
            || self.fates(held).any(|fate| match fate {
                Fate::Unplaced | Fate::Stamped => is_young,
                Fate::Queued => true,
                Fate::Parked | Fate::Settled => false,
            })
    }
}

impl Window for Parcels {
    /// A lane whose load a finalized block has just lowered will fill that room again.
    fn others(&self) -> Vec<Room> {
        self.loads.iter().map(|(load, before)| load.cost.max(*before)).collect()
    }

    fn takes_heavy(&self, room: Room) -> bool {
        let waiting = self.waiting(self.me);
        let heavy = Used { heavy: waiting.room.heavy, ..Used::default() };
        self.fits(self.me, Demand { room: heavy, ..waiting }, self.demand(0, 0, (0, room)))
    }

    fn is_listed(&self, tx: &TxHash) -> bool {
        let may_run = |at: &Origin| !self.is_from_here(*at) || self.is_live(*at);
        self.known.get(tx).is_some_and(|known| known.origins.iter().any(may_run))
    }

    /// It is if the listing came a while ago, and its body has not. If that listing is void,
    /// validators may be giving up on the hash, and a body that left now could be read at a place
    /// that it then loses.
    fn is_contested(&self, tx: &TxHash) -> bool {
        let Some(known) = self.known.get(tx).filter(|known| known.body.is_none()) else {
            return false;
        };
        let mut listings = known.origins.iter().filter(|at| !self.is_from_here(**at));
        let recent = 2..self.tempo.blocks(REVIEW_BLOCKS);
        let is_recent = |at: &Origin| self.held.get(at).is_some_and(|it| recent.contains(&it.age));
        let has_lost_its_place = |at: &Origin| self.is_void(*at) && known.number.is_none();
        match known.fate {
            Fate::Settled | Fate::Parked => false,
            Fate::Queued => listings.next().is_some(),
            Fate::Unplaced | Fate::Stamped => {
                listings.any(|at| is_recent(at) && !has_lost_its_place(at))
            }
        }
    }
}
