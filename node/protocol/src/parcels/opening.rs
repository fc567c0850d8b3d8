//! When a parcel's pieces are shared, and what comes of them.
//!
//! This is Sealed order. A validator shares its piece once finalized blocks have placed every hash
//! of the parcel, and of the lane's parcels before it: a nonce that was placed ahead of its
//! predecessor would be parked, and really run wherever that is placed later.

use super::{lane_id, up_to, Fate, Held, Parcels, Void};
use crate::{
    limits::{bundle, LISTED_PATIENCE},
    Action, Body, Chunk, Fault, Message, Origin, Parcel, Record,
};
use codec::Encode;
use fairlane_primitives::{LaneIndex, TxHash};
use sp_core::bounded::BoundedVec;

impl Parcels {
    /// Opens what the finalized block allows in all lanes.
    pub fn open_due(&mut self, uptime: u64, out: &mut Vec<Action>) {
        self.open_among(.., uptime, out);
    }

    /// The same in one lane of this set.
    pub fn open_due_in(&mut self, lane: LaneIndex, uptime: u64, out: &mut Vec<Action>) {
        self.open_among(up_to((self.set.id, lane), u64::MAX), uptime, out);
    }

    /// A void lane's parcels open too. Its peers may not all have found it out, and may need this
    /// validator's piece.
    fn open_among(
        &mut self,
        range: impl std::ops::RangeBounds<Origin>,
        uptime: u64,
        out: &mut Vec<Action>,
    ) {
        let (mut due, mut blocked) = (Vec::new(), None);
        let closed =
            self.held.range(range).filter(|(_, it)| it.spent_in.is_none() && !it.is_open());
        for (&at, held) in closed {
            let is_in_order = blocked != Some(lane_id(at))
                && (self.complete.get(&lane_id(at)).is_some_and(|last| at.position <= *last)
                    || at.set < self.set.id && self.has_waited_long(held));
            let is_placed = || self.is_current(at, held) && self.fates(held).all(Fate::is_placed);
            if held.hashes.is_empty() {
                continue;
            } else if self.is_draining || is_in_order && is_placed() {
                due.push(at);
            } else if !held.is_passed {
                blocked = Some(lane_id(at));
            }
        }
        due.into_iter().for_each(|at| self.open(at, uptime, out));
    }

    /// Whether the finalized block is younger than the parcel. An older one may show a place that a
    /// void listing got, and that has been given up since.
    fn is_current(&self, at: Origin, held: &Held) -> bool {
        self.is_recorded(at) || held.mark.is_some_and(|it| it < self.counter())
    }

    /// Notes that this validator's lane has yet to pass `counter`, for the listed parcels `among`.
    pub fn mark(&mut self, among: impl std::ops::RangeBounds<Origin>, counter: u64) {
        let listed = self.held.range_mut(among).filter(|(_, held)| !held.hashes.is_empty());
        listed.for_each(|(_, held)| _ = held.mark.get_or_insert(counter));
    }

    /// The counter that this validator's lane must pass, so that the queue does not depend on a
    /// faulty owner to have its microblock recorded.
    pub fn awaited(&self) -> Option<u64> {
        let stale =
            self.unspent().filter(|(at, held)| !held.is_open() && !self.is_current(*at, held));
        let placed = stale.filter(|(_, held)| self.fates(held).any(Fate::is_placed));
        placed.filter_map(|(_, held)| held.mark).max()
    }

    /// Nobody repairs an earlier set's lane, so a gap in it may never close. The parcels behind the
    /// gap must open well before validators would give their places up.
    fn has_waited_long(&self, held: &Held) -> bool {
        let long = self.patience.saturating_mul(LISTED_PATIENCE / 2);
        held.hashes.iter().any(|tx| self.waited.get(tx).is_some_and(|waited| *waited >= long))
    }

    pub fn on_piece(
        &mut self,
        at: Origin,
        (index, piece): (LaneIndex, Chunk),
        uptime: u64,
        out: &mut Vec<Action>,
    ) {
        let Some(held) = self.held.get_mut(&at) else { return };
        let (Some(seal), Some(code)) = (held.seal, self.codes.get(&held.validators)) else {
            return;
        };
        let is_wanted =
            held.bodies.is_empty() && !held.is_broken && held.pieces.len() < code.needed();
        // A piece that does not fit blames nobody: this validator may have voted for another header.
        if is_wanted && !held.pieces.contains_key(&index) && seal.has_piece(code, index, &piece) {
            held.pieces.insert(index, piece);
            self.rebuild(at, uptime, out);
        }
    }

    /// For peers that lack `txs`: the bodies that `body` gives, and then this validator's pieces of
    /// the open parcels that list the others, in their order.
    pub fn answer<'a>(
        &'a self,
        txs: &'a [TxHash],
        body: impl Fn(&TxHash) -> Option<Body> + 'a,
    ) -> impl Iterator<Item = Message> + 'a {
        let bodies = BoundedVec::truncate_from(bundle(txs.iter().filter_map(&body)));
        let bodies = (!bodies.is_empty()).then_some(Message::Bodies(bodies));
        let lacking = txs.iter().filter(move |tx| body(tx).is_none());
        let origins = lacking.filter_map(|tx| self.known.get(tx)).flat_map(|known| &known.origins);
        let mut seen = std::collections::BTreeSet::new();
        let origins = origins.filter(move |at| seen.insert(**at));
        bodies.into_iter().chain(origins.filter_map(|at| self.open_piece(*at)))
    }

    /// Ends a lane at a void microblock.
    pub fn condemn(&mut self, at: Origin, out: &mut Vec<Action>) {
        if self.is_void(at) {
            return;
        }
        let owner = match at.set == self.set.id {
            true => self.set.key(at.lane).cloned(),
            false => self.held.get(&at).and_then(|held| held.owner.clone()),
        };
        let lane = owner.as_ref().and_then(|key| self.set.lane_of(key));
        out.extend(lane.map(|lane| Action::Blame(lane, Fault::Void(at.position))));
        out.push(Action::Store(Record::Condemned { at, owner: owner.clone() }));
        self.voids.insert(lane_id(at), Void { position: at.position, owner, is_reported: false });
    }

    /// Rebuilds a listed parcel if it has enough pieces.
    ///
    /// This validator's own piece counts only once it is open. So `f + 1` pieces show that a correct
    /// validator has opened the parcel, or that its owner has. Either way the parcels before it hold
    /// up no others, which brings a validator along that has missed a part of the lane. Each still
    /// needs its own places: that validator may have given up on one.
    pub fn rebuild(&mut self, at: Origin, uptime: u64, out: &mut Vec<Action>) {
        let Some(held) = self.held.get_mut(&at).filter(|held| held.bodies.is_empty()) else {
            return;
        };
        let (Some(seal), Some(code)) = (held.seal, self.codes.get(&held.validators)) else {
            return;
        };
        let mut pieces = held.pieces.clone();
        pieces.extend(held.piece.clone().filter(|_| held.is_open()));
        if held.is_broken || held.hashes.is_empty() || pieces.len() < code.needed() {
            return;
        }
        held.pieces.clear();
        held.bodies = Parcel::unwrap(code, seal.root, &pieces).unwrap_or_default();
        if !held.bodies.iter().map(|body| (self.hash)(body)).eq(held.hashes.iter().copied()) {
            (held.bodies, held.is_broken) = (Vec::new(), true);
            self.condemn(at, out);
        }
        self.disclose(at);
        self.extend_complete(lane_id(at), at.position);
        let earlier = up_to(lane_id(at), at.position);
        self.held.range_mut(earlier.clone()).for_each(|(_, held)| held.is_passed = true);
        self.open(at, uptime, out);
        self.open_among(earlier, uptime, out);
    }

    pub(super) fn share_piece(&mut self, at: Origin, out: &mut Vec<Action>) {
        let to = Vec::from_iter(self.peers().filter(|lane| lane_id(at) != (self.set.id, *lane)));
        let message = self.open_piece(at).filter(|_| !to.is_empty());
        self.shared_bytes += message.as_ref().map_or(0, Encode::encoded_size) * to.len();
        out.extend(message.map(|message| Action::Send { to, message }));
    }

    /// Lets authors and peers have the bodies of a parcel that is open, or rebuilt.
    pub(super) fn disclose(&mut self, at: Origin) {
        let Some(held) = self.held.get(&at) else { return };
        for (tx, body) in held.hashes.iter().zip(&held.bodies) {
            if let Some(known) = self.known.get_mut(tx) {
                known.body.get_or_insert_with(|| body.clone());
            }
        }
    }

    fn open(&mut self, at: Origin, uptime: u64, out: &mut Vec<Action>) {
        let Some(held) = self.held.get_mut(&at).filter(|held| !held.is_open()) else { return };
        held.opened_at = Some(uptime);
        if held.spent_in.is_none() {
            self.share_piece(at, out);
            self.disclose(at);
            self.rebuild(at, uptime, out);
        }
    }

    fn open_piece(&self, at: Origin) -> Option<Message> {
        let (index, chunk) = self.held.get(&at).filter(|held| held.is_open())?.piece.clone()?;
        Some(Message::Piece { at, index, chunk })
    }
}
