//! The sealed part of a microblock: its bodies, hidden, padded and coded by themselves.
//!
//! A validator's chunk of a parcel is a *piece*. No `f` pieces tell anything but the size class.

use crate::{
    hiding::{reveal, Secret},
    limits::{LEAST_PARCEL_BYTES, LEAST_PARCEL_ROOM, MICROBLOCK_BODIES, PARCEL_BYTES},
    Body, Chunk, Code, Coded,
};
use codec::{Decode, Encode};
use fairlane_primitives::{LaneIndex, LanePair, TxHash};
use sp_core::{bounded::BoundedVec, ConstU32, H256};
use std::collections::BTreeMap;

type List<T> = BoundedVec<T, ConstU32<MICROBLOCK_BODIES>>;

/// The classes between one size and its double: for bytes, and for room.
const CLASSES: (u64, u64) = (4, 8);

/// A microblock's place. A parcel can outlive its validator set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Encode, Decode)]
pub struct Origin {
    /// The validator set's id.
    pub set: u64,
    /// The lane in that set.
    pub lane: LaneIndex,
    /// The position in that lane.
    pub position: u64,
}

/// All that a validator knows of a parcel when it votes. The header's root commits to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Seal {
    /// The Merkle root of the pieces.
    pub root: H256,
    /// The digest of the bodies' hashes.
    pub hashes: H256,
    /// How many bodies the parcel has.
    pub count: u16,
    /// The parcel's length before it was coded.
    pub bytes: u32,
    /// The room that its ordinary transactions take, in parts of
    /// [`Footprint::BLOCK`](fairlane_primitives::Footprint::BLOCK).
    pub light: u32,
    /// The room of those that each take over an eighth of a lane's share.
    pub heavy: u32,
}

/// What the open part of a microblock says of its parcel.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Listing {
    /// The seal.
    pub seal: Seal,
    /// The bodies' hashes, in order.
    pub hashes: List<TxHash>,
}

/// A parcel as its entry has it.
pub struct Parcel {
    /// For the open part.
    pub listing: Listing,
    /// The pieces.
    pub coded: Coded,
}

/// What an entry calls a transaction before its microblock is certified. Whoever knew the hash
/// itself could list it in a void microblock.
pub fn name(tx: &TxHash) -> H256 {
    blake3::derive_key("fairlane/name/1", tx.as_bytes()).into()
}

impl Listing {
    /// Makes `seal` commit to `hashes`.
    pub fn new(seal: Seal, hashes: Vec<TxHash>) -> Self {
        let hashes = List::truncate_from(hashes);
        Self {
            seal: Seal { hashes: digest_of(&hashes), count: hashes.len() as u16, ..seal },
            hashes,
        }
    }

    pub(crate) fn is_sound(&self) -> bool {
        (self.seal.hashes, usize::from(self.seal.count))
            == (digest_of(&self.hashes), self.hashes.len())
            && !self.hashes.is_empty()
    }
}

fn digest_of(hashes: &[TxHash]) -> H256 {
    blake3::derive_key("fairlane/listing/1", &hashes.encode()).into()
}

impl Seal {
    /// What the header's root commits to.
    pub fn digest(&self) -> H256 {
        blake3::derive_key("fairlane/seal/1", &self.encode()).into()
    }

    /// Whether `piece` is the one with this index.
    pub(crate) fn has_piece(&self, code: &Code, index: LaneIndex, piece: &Chunk) -> bool {
        piece.data.len() == code.chunk_len(self.bytes as usize)
            && code.verify_plain(self.root, index, piece)
    }
}

impl Parcel {
    /// Seals `bodies`, which take the room `light` and `heavy`. The same `pair`, `place` and bodies
    /// give the same pieces, so an entry that restarts arrives at the root that it has signed.
    pub fn wrap(
        code: &Code,
        (pair, place): (&LanePair, impl Encode),
        bodies: &[Body],
        (light, heavy): (u64, u64),
        hash: fn(&[u8]) -> TxHash,
    ) -> Self {
        let mut text = bodies.encode();
        text.resize(padded(text.len()), 0);
        let hidden = Secret::of(pair).conceal((b"parcel", place), text, code.needed());
        let coded = code.encode(&hidden);
        let (light, heavy) = declared(light, heavy);
        let seal = Seal {
            root: coded.root(),
            hashes: H256::zero(),
            count: 0,
            bytes: hidden.len() as u32,
            light: light as u32,
            heavy: heavy as u32,
        };
        Self { listing: Listing::new(seal, bodies.iter().map(|body| hash(body)).collect()), coded }
    }

    /// The bodies, from `f + 1` verified pieces. If the parcel is badly made, every choice of
    /// pieces gives `None`.
    pub fn unwrap(
        code: &Code,
        root: H256,
        pieces: &BTreeMap<LaneIndex, Chunk>,
    ) -> Option<Vec<Body>> {
        let text = reveal(&code.decode(root, pieces)?.0)?;
        List::<Body>::decode(&mut &text[..]).ok().map(List::into_inner)
    }
}

/// The length of a parcel's text, when its encoded bodies have `len` bytes.
pub(crate) fn padded(len: usize) -> usize {
    let class = class(len.max(LEAST_PARCEL_BYTES) as u64, CLASSES.0) as usize;
    class.min(PARCEL_BYTES).max(len)
}

/// The light and heavy room that a seal declares for the true ones.
pub(crate) fn declared(light: u64, heavy: u64) -> (u64, u64) {
    (class(light.max(LEAST_PARCEL_ROOM), CLASSES.1), class(heavy, CLASSES.1))
}

fn class(value: u64, classes: u64) -> u64 {
    value.next_multiple_of((value.next_power_of_two() / 2 / classes).max(1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use fairlane_primitives::{api::MAX_TRANSACTION_BYTES, testing::pair, Footprint};

    fn wrap(code: &Code, len: usize, room: u64) -> Parcel {
        let hash = |body: &[u8]| TxHash::from(*blake3::hash(body).as_bytes());
        Parcel::wrap(code, (&pair(0), 7u8), &[vec![9; len].into()], (room, 0), hash)
    }

    #[test]
    fn short_and_light_transactions_have_seals_that_differ_in_their_digests_alone() {
        let (code, block) = (Code::new(4).unwrap(), u64::from(Footprint::BLOCK));
        let [least, most] = [(100, block / 10_000), (1000, block / 256)].map(|(len, room)| Seal {
            root: H256::zero(),
            hashes: H256::zero(),
            ..wrap(&code, len, room).listing.seal
        });
        assert_eq!(least, most);
    }

    #[test]
    fn a_class_adds_a_quarter_of_the_bytes_and_an_eighth_of_the_room_at_most() {
        for len in (LEAST_PARCEL_BYTES..PARCEL_BYTES).step_by(997) {
            assert!((len..=len + len / 4).contains(&padded(len)), "{len}");
            let room = 64 * len as u64;
            assert!((room..=room + room / 8).contains(&declared(room, 0).0), "{room}");
        }
        assert_eq!(declared(0, 0).1, 0);
    }

    #[test]
    fn the_longest_body_comes_back_from_the_last_pieces() {
        let (code, len) = (Code::new(4).unwrap(), MAX_TRANSACTION_BYTES as usize);
        let Parcel { listing, coded } = wrap(&code, len, 1);
        let pieces = BTreeMap::from([2, 3].map(|index| (index, coded.chunk(index))));
        assert!(pieces.iter().all(|(index, piece)| listing.seal.has_piece(&code, *index, piece)));
        let bodies = Parcel::unwrap(&code, listing.seal.root, &pieces);
        assert_eq!(bodies, Some(vec![vec![9; len].into()]));
    }
}
