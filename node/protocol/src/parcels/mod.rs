//! The bodies of all lanes, from a vote until their turn in a finalized block.
//!
//! A parcel is *kept* when this validator votes for it, *listed* when its microblock's open part is
//! rebuilt, *open* when its pieces may be shared, and *spent* when none of it waits for a turn.
//! Where bodies are not sealed, they count as a parcel that is open from the start.

mod carrying;
mod journal;
mod leaving;
mod losses;
mod opening;
mod places;
mod window;

pub(crate) use window::Demand;

use crate::{
    room::{Load, Room, Share},
    Action, BlockNumber, Body, Chunk, Code, Config, Origin, Proof, Record, Seal,
};
use fairlane_primitives::{LaneHead, LaneIndex, LaneKey, Tempo, TxHash, ValidatorSet};
use sp_core::H256;
use std::collections::{hash_map::Entry, BTreeMap, HashMap};

/// A validator set's id, and a lane in it.
type LaneId = (u64, LaneIndex);

/// The lane of a validator that has left, and of the bodies that a journal of format 8 or less has
/// for peers.
const NO_LANE: LaneIndex = LaneIndex::MAX;

/// Each lane's window bounds what waits, and a spent parcel goes with its microblock.
pub(crate) struct Parcels {
    chain: H256,
    set: ValidatorSet,
    me: LaneIndex,
    hash: fn(&[u8]) -> TxHash,
    tempo: Tempo,
    horizon: BlockNumber,
    share: Share,
    /// The most transactions that a lane may have waiting.
    lane_count: usize,
    /// By lane, what a peer has on its way, and the cost that it had before the last finalized block.
    loads: Vec<(Load, Room)>,
    /// By the size of a validator set.
    codes: BTreeMap<LaneIndex, Code>,
    /// The keys of this validator's sets, while `held` has any of their parcels or a listing is in time.
    members: BTreeMap<u64, Vec<LaneKey>>,
    /// For those that have ended, the first finalized block that this validator saw after that.
    ended: BTreeMap<u64, BlockNumber>,

    held: BTreeMap<Origin, Held>,
    /// An entry for each hash in `held`.
    known: HashMap<TxHash, Known>,
    /// The position up to which no parcel of a lane is missing here.
    complete: BTreeMap<LaneId, u64>,
    voids: BTreeMap<LaneId, Void>,
    /// By lane, the finalized block from which it may have heavy transactions again.
    rests_until: BTreeMap<LaneIndex, BlockNumber>,
    finalized: BlockNumber,
    /// The finalized block's heads. A validator that has left has none.
    heads: Vec<LaneHead>,
    /// The finalized block's queue.
    queue: Vec<TxHash>,
    /// For how many finalized blocks each of those has been there.
    waited: HashMap<TxHash, u32>,
    is_draining: bool,
    /// The finalized blocks for which the chain waits for a body that nobody knows of.
    patience: u32,
    /// The bytes of the pieces that have been sent since somebody took this count.
    pub shared_bytes: usize,
}

#[derive(Default)]
struct Held {
    /// `None` if the bodies were never sealed.
    seal: Option<Seal>,
    /// The size of the set that it was coded for.
    validators: LaneIndex,
    owner: Option<LaneKey>,
    proof: Option<Box<Proof>>,
    /// Empty until it is listed.
    hashes: Vec<TxHash>,
    /// This validator's piece, with its index.
    piece: Option<(LaneIndex, Chunk)>,
    /// The peers' pieces, until it is rebuilt.
    pieces: BTreeMap<LaneIndex, Chunk>,
    /// Before it is open, only its entry has them.
    bodies: Vec<Body>,
    /// Whether its pieces have given no bodies, or the wrong ones.
    is_broken: bool,
    /// Whether a later parcel of its lane has been rebuilt, so that it keeps no other closed.
    is_passed: bool,
    /// Whether it was listed outside its lane, or its set has ended too long ago for another stamp.
    is_late: bool,
    /// The uptime from which it has been open.
    opened_at: Option<u64>,
    /// The finalized blocks that this validator has seen since. A leap counts as one.
    age: BlockNumber,
    /// Those of them in which it was listed, and on chain with this validator's stamps. One from an
    /// earlier set needs only the stamps.
    chances: BlockNumber,
    /// Those in which it was listed, and its set had ended.
    overtime: BlockNumber,
    /// The highest of the stamps that it had from this validator when it was listed.
    last_stamp: Option<u64>,
    /// A counter that this validator's lane passes only after that.
    mark: Option<u64>,
    spent_in: Option<BlockNumber>,
}

#[derive(Default)]
struct Known {
    /// The parcels that list it.
    origins: Vec<Origin>,
    /// From an open parcel.
    body: Option<Body>,
    fate: Fate,
    /// This validator's stamp, if it has one that can still count.
    number: Option<u64>,
    stamped_in: BlockNumber,
    /// What the runtime has said that it takes, if it was asked.
    room: Option<Room>,
}

/// What the finalized chain has made of a hash.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Fate {
    #[default]
    Unplaced,
    /// It has its stamps. An older runtime says no more of what is queued or parked.
    Stamped,
    Queued,
    Parked,
    Settled,
}

/// A lane that has had a void microblock certified.
struct Void {
    position: u64,
    owner: Option<LaneKey>,
    /// Whether the chain has closed the lane for it.
    is_reported: bool,
}

/// The bodies of a microblock whose open part this validator has.
pub(crate) struct Listed {
    pub at: Origin,
    pub seal: Option<Seal>,
    pub hashes: Vec<TxHash>,
    /// Empty for a peer's sealed parcel.
    pub bodies: Vec<Body>,
    pub proof: Option<Box<Proof>>,
}

impl Fate {
    /// Whether a finalized block has fixed its place.
    fn is_placed(self) -> bool {
        matches!(self, Self::Queued | Self::Parked | Self::Settled)
    }
}

impl Held {
    fn is_open(&self) -> bool {
        self.opened_at.is_some()
    }
}

fn lane_id(at: Origin) -> LaneId {
    (at.set, at.lane)
}

/// The positions of a lane, up to `last`.
fn up_to((set, lane): LaneId, last: u64) -> std::ops::RangeInclusive<Origin> {
    Origin { set, lane, position: 0 }..=Origin { set, lane, position: last }
}

impl Parcels {
    pub fn new(config: &Config, me: LaneIndex) -> Self {
        let set = config.settings.validators.clone();
        Self {
            chain: config.chain,
            me,
            hash: config.hash,
            tempo: config.tempo,
            horizon: config.settings.horizon.into(),
            share: Share::new(&config.settings),
            lane_count: config.settings.capacity as usize / set.keys.len().max(1),
            loads: vec![Default::default(); set.keys.len()],
            set,
            codes: BTreeMap::new(),
            members: BTreeMap::new(),
            ended: BTreeMap::new(),
            held: BTreeMap::new(),
            known: HashMap::new(),
            complete: BTreeMap::new(),
            voids: BTreeMap::new(),
            rests_until: BTreeMap::new(),
            finalized: 0,
            heads: Vec::new(),
            queue: Vec::new(),
            waited: HashMap::new(),
            is_draining: false,
            patience: u32::MAX,
            shared_bytes: 0,
        }
    }

    /// A body that every validator may have.
    pub fn body(&self, tx: &TxHash) -> Option<&Body> {
        self.known.get(tx)?.body.as_ref()
    }

    /// The newest of this validator's microblocks in this set that has `tx`, and its index there.
    pub fn spread_at(&self, tx: &TxHash) -> Option<(Origin, usize)> {
        let own = self.known.get(tx)?.origins.iter().filter(|at| self.is_own(**at));
        let at = *own.max()?;
        Some((at, self.held.get(&at)?.hashes.iter().position(|hash| hash == tx)?))
    }

    /// The seal and the bodies of this validator's own parcel.
    pub fn own(&self, at: Origin) -> Option<(Seal, &[Body])> {
        let held = self.held.get(&at)?;
        Some((held.seal?, &held.bodies))
    }

    pub fn has_piece(&self, at: Origin) -> bool {
        self.held.get(&at).is_some_and(|held| held.piece.is_some())
    }

    pub fn is_listed(&self, at: Origin) -> bool {
        self.held.get(&at).is_some_and(|held| !held.hashes.is_empty())
    }

    /// How many parcels are held, and their bytes.
    pub fn usage(&self) -> (usize, usize) {
        let sealed = self.held.values().filter(|held| held.seal.is_some());
        let bytes = sealed.map(|held| {
            let pieces = held.pieces.values().chain(held.piece.iter().map(|(_, piece)| piece));
            let bodies = held.bodies.iter().map(|body| body.len());
            pieces.map(|piece| piece.data.len()).chain(bodies).sum::<usize>()
        });
        (self.held.len(), bytes.sum())
    }

    /// Keeps the piece that a vote promises.
    pub fn keep(&mut self, at: Origin, seal: Seal, piece: Chunk, out: &mut Vec<Action>) {
        let validators = self.set.keys.len() as LaneIndex;
        self.note_members(out);
        self.store(Record::Kept { at, validators, seal, index: self.me, piece }, out);
        if self.held.get(&at).is_some_and(Held::is_open) {
            self.share_piece(at, out);
        }
    }

    /// Takes a microblock's bodies. `stamp` gets the index of each hash that may need a stamp, with
    /// the number that the hash has, and returns the number that it has then.
    pub fn list(
        &mut self,
        Listed { at, seal, hashes, bodies, proof }: Listed,
        mut stamp: impl FnMut(usize, TxHash, Option<u64>) -> Option<u64>,
        out: &mut Vec<Action>,
    ) {
        let number = |(index, tx): (usize, &TxHash)| match self.known.get(tx) {
            // The chain may have forgotten it since. `locate` finds that out.
            Some(known) if known.fate.is_placed() => None,
            None if self.waited.contains_key(tx) => None,
            known if self.is_void(at) => known.and_then(|known| known.number),
            // A restart takes back only the stamps that some parcel still needs.
            known => {
                let is_needed =
                    |known: &&Known| known.origins.iter().any(|at| self.keeps_stamps(*at));
                stamp(index, *tx, known.filter(is_needed).and_then(|known| known.number))
            }
        };
        let numbers = hashes.iter().enumerate().map(number).collect();
        let keys = self.members.get(&at.set).unwrap_or(&self.set.keys);
        let (validators, owner) =
            (keys.len() as LaneIndex, keys.get(usize::from(at.lane)).cloned());
        self.store(
            Record::Listed { at, validators, owner, seal, hashes, numbers, bodies, proof },
            out,
        );
        self.weigh(at);
    }

    /// Says that no parcel of `lane` is missing up to `position`. Returns whether that is news.
    pub fn note_complete(&mut self, lane: LaneIndex, position: u64) -> bool {
        let known = self.complete.entry((self.set.id, lane)).or_default();
        std::mem::replace(known, position.max(*known)) < position
    }

    /// Notes that no parcel of `lane` is missing up to `position`, nor among those listed straight after.
    fn extend_complete(&mut self, (set, lane): LaneId, position: u64) -> u64 {
        let mut last = self.complete.get(&(set, lane)).map_or(position, |it| position.max(*it));
        while last
            .checked_add(1)
            .is_some_and(|position| self.is_listed(Origin { set, lane, position }))
        {
            last += 1;
        }
        self.complete.insert((set, lane), last);
        last
    }

    /// A crash may have left the records of this validator's parcel, and not of its microblock.
    pub fn abandon_own_above(&mut self, position: u64, out: &mut Vec<Action>) {
        let at = Origin { set: self.set.id, lane: self.me, position: position + 1 };
        if self.held.contains_key(&at) {
            self.store(Record::Abandoned(at), out);
        }
    }

    /// Whether a stamp for `tx` could still count.
    pub fn lacks_place(&self, tx: &TxHash) -> bool {
        self.known.get(tx).is_some_and(|known| !known.fate.is_placed())
    }

    /// Whether this validator is its entry, in this set or an earlier one.
    fn is_from_here(&self, at: Origin) -> bool {
        self.held.get(&at).is_some_and(|held| held.owner.as_ref() == self.set.key(self.me))
    }

    fn note_members(&mut self, out: &mut Vec<Action>) {
        if self.me != NO_LANE && !self.members.contains_key(&self.set.id) {
            self.store(Record::Members { set: self.set.id, keys: self.set.keys.clone() }, out);
        }
    }

    fn peers(&self) -> impl Iterator<Item = LaneIndex> + '_ {
        (0..self.set.keys.len() as LaneIndex).filter(|lane| *lane != self.me)
    }

    fn store(&mut self, record: Record, out: &mut Vec<Action>) {
        self.replay(&record);
        out.push(Action::Store(record));
    }

    fn is_own(&self, at: Origin) -> bool {
        lane_id(at) == (self.set.id, self.me)
    }

    /// Whether the finalized block has its microblock, or has ended its set.
    fn is_recorded(&self, at: Origin) -> bool {
        let head = self.heads.get(usize::from(at.lane));
        at.set < self.set.id || head.is_some_and(|head| at.position <= head.position)
    }

    /// This validator's counter in the finalized block. One that has left awaits no stamp.
    fn counter(&self) -> u64 {
        let none = if self.me == NO_LANE { u64::MAX } else { 0 };
        self.heads.get(usize::from(self.me)).map_or(none, |head| head.next)
    }

    fn is_void(&self, at: Origin) -> bool {
        self.voids.get(&lane_id(at)).is_some_and(|void| void.position <= at.position)
    }

    fn is_live(&self, at: Origin) -> bool {
        !self.is_void(at) && self.held.get(&at).is_some_and(|held| held.spent_in.is_none())
    }

    /// Whether a restart takes back this validator's stamps for it, and a new set gets them.
    fn keeps_stamps(&self, at: Origin) -> bool {
        self.is_live(at) && self.held.get(&at).is_some_and(|held| !held.is_late)
    }

    fn fates<'a>(&'a self, held: &'a Held) -> impl Iterator<Item = Fate> + 'a {
        held.hashes.iter().filter_map(|tx| Some(self.known.get(tx)?.fate))
    }

    /// In each lane's order.
    fn unspent(&self) -> impl Iterator<Item = (Origin, &Held)> {
        self.held.iter().filter(|(_, held)| held.spent_in.is_none()).map(|(at, held)| (*at, held))
    }

    fn remove(&mut self, at: Origin) {
        let hashes = self.held.remove(&at).map(|held| held.hashes).unwrap_or_default();
        self.unindex(at, hashes.iter());
    }

    fn unindex<'a>(&mut self, at: Origin, hashes: impl Iterator<Item = &'a TxHash>) {
        for tx in hashes {
            if let Entry::Occupied(mut known) = self.known.entry(*tx) {
                known.get_mut().origins.retain(|origin| *origin != at);
                if known.get().origins.is_empty() {
                    known.remove();
                }
            }
        }
    }
}
