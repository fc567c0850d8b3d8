//! Stamps the hashes that peers list. This validator neither reads nor checks their bodies.

use super::{lane::Content, Lanes};
use crate::{
    handover::{Supply, Unsealed},
    parcels::{Demand, Listed},
    payload::BodyRef,
    Action, Now, Origin, Proof, Record,
};
use fairlane_primitives::{api::Place, LaneIndex, TxHash};

type Places = std::collections::HashMap<TxHash, Place>;

/// What a microblock waits for, and the rest of its lane with it.
enum Wait {
    Window,
    /// The finalized block is past it, so most of its hashes need no stamp. Those that do must get
    /// theirs before the lane's later ones, or a nonce could overtake its predecessor.
    Places,
}

impl Lanes {
    /// Lists and stamps the parcels of the microblocks that have been rebuilt, in each lane's order.
    pub fn stamp_listed(&mut self, supply: &mut impl Supply, now: Now, out: &mut Vec<Action>) {
        self.list_lanes(&Places::new(), supply, now, out)
    }

    fn list_lanes(
        &mut self,
        places: &Places,
        supply: &mut impl Supply,
        now: Now,
        out: &mut Vec<Action>,
    ) {
        let mut unsure = Vec::new();
        for lane in self.peers() {
            let mut has_listed = false;
            while let Some(position) = self.lane(lane).next_to_list() {
                let at = Origin { set: self.set.id, lane, position };
                match self.list(at, places, supply, now, out) {
                    Ok(()) => has_listed |= self.lane_mut(lane).unlisted.remove(&position),
                    Err(Wait::Window) => break,
                    Err(Wait::Places) if self.is_locating => break,
                    Err(Wait::Places) => {
                        unsure.extend(self.lane(lane).overtaken_hashes());
                        break;
                    }
                }
            }
            let through = self.lane(lane).listed_through();
            if self.parcels.note_complete(lane, through) || has_listed {
                self.parcels.open_due_in(lane, now.uptime, out);
            }
            // A validator that restarts must be able to open what it has stamped.
            let record = || Record::Complete { set: self.set.id, lanes: vec![(lane, through)] };
            out.extend(has_listed.then(record).map(Action::Store));
        }
        self.is_locating |= !unsure.is_empty();
        out.extend((!unsure.is_empty()).then_some(Action::Locate(unsure)));
    }

    pub fn located(
        &mut self,
        places: Vec<(TxHash, Place)>,
        supply: &mut impl Supply,
        now: Now,
        out: &mut Vec<Action>,
    ) {
        self.is_locating = false;
        self.list_lanes(&places.iter().copied().collect(), supply, now, out);
        let time = self.time(now);
        let stamp = |tx, is_from_peer: bool| {
            (is_from_peer || !supply.has_stamped(&tx)).then(|| stamp_now(supply, tx, time))
        };
        self.parcels.located(places, stamp, now.uptime, out);
        self.own.is_window_full = false;
    }

    fn list(
        &mut self,
        at: Origin,
        places: &Places,
        supply: &mut impl Supply,
        now: Now,
        out: &mut Vec<Action>,
    ) -> Result<(), Wait> {
        let Some(listed) = self.listed(at) else { return Ok(()) };
        // On a chain that seals, only what was on its way when sealing began is not sealed.
        let is_allowed =
            listed.seal.is_some() || !self.is_sealing() || self.has_just_begun_sealing();
        if !is_allowed || self.parcels.is_listed(at) {
            return Ok(());
        }
        // A vote has bounded a sealed parcel, but could not see these.
        if listed.seal.is_none() && !self.parcels.has_room(at.lane, Demand::of_open(&listed.bodies))
        {
            return Err(Wait::Window);
        }
        let time = self.time(now);
        let lane = &mut self.lanes[usize::from(at.lane)];
        let is_overtaken = at.position < lane.finalized.position;
        if is_overtaken && !listed.hashes.iter().all(|tx| places.contains_key(tx)) {
            return Err(Wait::Places);
        }
        let stamp = |index: usize, tx: TxHash, known: Option<u64>| {
            let reserved = lane.reservations.redeem(&tx);
            let is_earlier = |known| reserved.is_some_and(|reserved| reserved < known);
            let had_turn = matches!(places.get(&tx), Some(Place::Settled | Place::Parked));
            if !known.map_or(!had_turn, is_earlier) {
                return known;
            }
            let wanted = reserved.unwrap_or_else(|| supply.take_numbers(time, 1));
            let spread_at =
                Some(BodyRef { lane: at.lane, position: at.position, index: index as u16 });
            let number = wanted.max(lane.next_number);
            let number = supply.stamp_blind(Unsealed { tx, number, spread_at });
            lane.next_number = number.saturating_add(1);
            Some(number)
        };
        let hashes = listed.hashes.clone();
        self.parcels.list(listed, stamp, out);
        // Those that have a place already.
        hashes.iter().for_each(|tx| _ = lane.reservations.redeem(tx));
        self.parcels.mark(at..=at, self.own.tip.next);
        self.parcels.rebuild(at, now.uptime, out);
        Ok(())
    }

    /// Whether this validator no longer votes for `lane`.
    pub(super) fn is_shut(&self, lane: LaneIndex) -> bool {
        self.sealing.iter().any(|sealing| sealing.closed.contains(&lane))
            || self.parcels.void_lanes().any(|(void, _)| void == lane)
    }

    /// What a rebuilt microblock lists.
    pub(super) fn listed(&self, at: Origin) -> Option<Listed> {
        let slot = self.lane(at.lane).slots.get(&at.position)?;
        let Content { payload, hashes, .. } = slot.content.as_ref()?;
        let seal = payload.listing.as_ref().map(|listing| listing.seal);
        let proof = || {
            let tree = self.code.tree_of(self.me, slot.shared.as_ref()?)?;
            Some(Box::new(Proof { certified: slot.certified.clone()?, tree }))
        };
        let (hashes, bodies) = (hashes.clone(), payload.bodies.to_vec());
        Some(Listed { at, seal, hashes, bodies, proof: seal.and_then(|_| proof()) })
    }
}

pub(super) fn stamp_now(supply: &mut impl Supply, tx: TxHash, time: u64) -> u64 {
    let number = supply.take_numbers(time, 1);
    supply.stamp_blind(Unsealed { tx, number, spread_at: None })
}
