//! The pallets' calls and storage, found by a runtime's metadata.

use crate::{
    metadata::{Metadata, Pallet},
    rpc::Rpc,
};
use codec::{Compact, Decode, Encode};
use fairlane_primitives::{
    ordering::{Dormant, Policy, Table},
    Batch, LaneHead, LaneIndex, TxHash, ValidatorSet, Word,
};
use sp_core::H256;
use sp_io::hashing::twox_64;

const PAGE_LEN: u64 = 128;
/// The most remembered transactions that are read, at 32 bytes each.
const MAX_REMEMBERED: u64 = 1 << 26;

pub struct Pallets {
    lanes: Pallet,
    ordering: Pallet,
}

/// What the audit takes from every block's state: the terms, and what it compares its own with.
#[derive(Clone, Default)]
pub struct Terms {
    pub set: ValidatorSet,
    pub policy: Policy,
    pub mode: Mode,
    pub horizon: u32,
    pub capacity: u32,
    pub ends: Ends,
    /// What has gone past the queue, for as long as the chain remembers it.
    pub passed: Vec<TxHash>,
    /// The round of the validators' words. `None` under a runtime that takes no words.
    pub round: Option<u32>,
    pub closed: Vec<LaneIndex>,
    /// By lane, the validators' encoded accounts. Empty if the chain knows none.
    pub owners: Vec<Vec<u8>>,
}

#[derive(Clone, Copy, Default, PartialEq, Decode)]
pub enum Mode {
    #[default]
    Stock,
    Fair,
    Draining,
}

#[derive(Clone, Default, Decode)]
pub struct Ends {
    pub forgotten: u64,
    pub head: u64,
    pub tail: u64,
    pub unparked: Option<TxHash>,
}

/// What the audit takes from the state only to begin.
#[derive(Default)]
pub struct Start {
    pub heads: Vec<LaneHead>,
    pub table: Option<Table>,
    /// Those of this set that have not expired. One that is in the table or released is an old copy.
    pub dormant: Vec<(TxHash, Dormant)>,
    pub overdue_below: Option<u64>,
    /// From `Ends::forgotten` to `Ends::tail`. A place that was given up has no hash.
    pub released: Vec<Option<TxHash>>,
    pub parked: Vec<TxHash>,
}

pub enum Extrinsic {
    Record(Batch),
    GiveUp(Vec<Word>),
    CannotRun(TxHash),
    Skip(Vec<u8>),
    Pass(Vec<u8>),
    /// Another inherent, or an unsigned transaction.
    Bare,
    Transaction,
}

impl Pallets {
    /// `None` if the runtime after block `at` lacks them.
    pub fn find(rpc: &Rpc, at: H256) -> Result<Option<Self>, String> {
        let metadata = Metadata::parse(&rpc.metadata(at)?)?;
        let found =
            metadata.pallet("pallet_microblocks").zip(metadata.pallet("pallet_fair_ordering"));
        Ok(found.map(|(lanes, ordering)| Self { lanes, ordering }))
    }

    pub fn terms(&self, rpc: &Rpc, at: H256) -> Result<Terms, String> {
        let of_lanes =
            ["Keys", "SetId", "Round", "Closed", "Owners"].map(|item| self.lanes.key(item));
        let own = ["CurrentRule", "CurrentMode", "Horizon", "QueueEnds", "Passed"]
            .map(|item| self.ordering.key(item));
        let values = rpc.values(&[&own[..], &of_lanes[..]].concat(), at)?;
        let [keys, id, round, closed, owners] = of_lanes;
        let [rule, mode, horizon, ends, passed] = own;
        let passed: Vec<(TxHash, u32)> = values.get(&passed)?.unwrap_or_default();
        let set = ValidatorSet {
            id: values.get(&id)?.unwrap_or(0),
            keys: values.get(&keys)?.unwrap_or_default(),
        };
        if set.keys.len() > fairlane_primitives::MAX_VALIDATORS as usize {
            return Err("the node lists more validators than a chain can have".into());
        }
        let round = values.get(&round)?.unwrap_or(0);
        Ok(Terms {
            round: self.lanes.has_storage("Round").then_some(round),
            closed: values.get(&closed)?.unwrap_or_default(),
            owners: values.items(&owners),
            set,
            policy: values.get(&rule)?.unwrap_or_default(),
            mode: values.get(&mode)?.unwrap_or_default(),
            horizon: values
                .get(&horizon)?
                .or(self.ordering.constant("DefaultHorizon"))
                .unwrap_or(256),
            capacity: self.ordering.constant("Capacity").ok_or("the metadata has no Capacity")?,
            ends: values.get(&ends)?.unwrap_or_default(),
            passed: passed.into_iter().map(|(tx, _)| tx).collect(),
        })
    }

    pub fn start(
        &self,
        rpc: &Rpc,
        (number, at): (u32, H256),
        terms: &Terms,
    ) -> Result<Start, String> {
        let Ends { forgotten, head, tail, .. } = terms.ends;
        if forgotten > head || head > tail || tail - forgotten > MAX_REMEMBERED || tail > 1 << 62 {
            return Err("the node gives a queue that no chain can have".into());
        }
        let keys = [
            self.lanes.key("Heads"),
            self.ordering.key("Stamps"),
            self.ordering.key("OverdueBelow"),
        ];
        let values = rpc.values(&keys, at)?;
        let pages = forgotten / PAGE_LEN..tail.div_ceil(PAGE_LEN);
        let keys_of = |item: &str| -> Vec<Vec<u8>> {
            let prefix = self.ordering.key(item);
            let key =
                |page: u64| [prefix.clone(), (twox_64(&page.encode()), page).encode()].concat();
            pages.clone().map(key).collect()
        };
        let (page_keys, hole_keys) = (keys_of("QueuePages"), keys_of("QueueHoles"));
        let stored = rpc.values(&[&page_keys[..], &hole_keys[..]].concat(), at)?;
        let mut released = Vec::new();
        for (page, holes) in page_keys.iter().zip(&hole_keys) {
            let page: Vec<TxHash> = stored.get(page)?.unwrap_or_default();
            let holes: u128 = stored.get(holes)?.unwrap_or(0);
            let places = (0..PAGE_LEN).zip(page);
            released.extend(places.map(|(bit, tx)| ((holes >> bit) & 1 == 0).then_some(tx)));
        }
        let mut dormant = self.dormant(rpc, at)?;
        dormant.retain(|(_, stamps)| stamps.is_live(terms.set.id, number.into()));
        Ok(Start {
            dormant,
            heads: values.get(&keys[0])?.unwrap_or_default(),
            table: values.get(&keys[1])?,
            overdue_below: values.get(&keys[2])?,
            released: released.into_iter().skip((forgotten % PAGE_LEN) as usize).collect(),
            parked: rpc.hashes(&self.ordering.key("ParkedHashes"), at)?,
        })
    }

    /// Empty under a runtime that keeps all stamps in the table.
    fn dormant(&self, rpc: &Rpc, at: H256) -> Result<Vec<(TxHash, Dormant)>, String> {
        let prefix = self.ordering.key("DormantStamps");
        let txs = rpc.hashes(&prefix, at)?;
        let keys: Vec<_> = txs.iter().map(|tx| [&prefix[..], tx.as_bytes()].concat()).collect();
        let (values, mut dormant) = (rpc.values(&keys, at)?, Vec::new());
        for (tx, key) in txs.into_iter().zip(&keys) {
            dormant.extend(values.get(key)?.map(|stamps| (tx, stamps)));
        }
        Ok(dormant)
    }

    pub fn classify(&self, mut bytes: &[u8]) -> Extrinsic {
        // The two top bits of the version byte are zero in a bare extrinsic.
        let Ok((_, [version @ 0..64, pallet, call])) =
            <(Compact<u32>, [u8; 3])>::decode(&mut bytes)
        else {
            return Extrinsic::Transaction;
        };
        let known = match (version, call) {
            (4 | 5, 0) if pallet == self.lanes.index() => {
                Batch::decode(&mut bytes).map(Extrinsic::Record)
            }
            (4 | 5, 5) if pallet == self.lanes.index() => {
                Vec::decode(&mut bytes).map(Extrinsic::GiveUp)
            }
            (4 | 5, 6) if pallet == self.lanes.index() => {
                TxHash::decode(&mut bytes).map(Extrinsic::CannotRun)
            }
            (4 | 5, 0) if pallet == self.ordering.index() => {
                Vec::decode(&mut bytes).map(Extrinsic::Skip)
            }
            (4 | 5, 4) if pallet == self.ordering.index() => {
                Vec::decode(&mut bytes).map(Extrinsic::Pass)
            }
            _ => Ok(Extrinsic::Bare),
        };
        known.unwrap_or(Extrinsic::Transaction)
    }
}
