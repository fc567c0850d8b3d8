//! The tree of blocks. Each is built by the real runtime, and then imported by it.

use crate::{crypto, runtime::*, NodeId, Scenario};
use codec::{Decode, Encode};
use fairlane_primitives::{
    api::{Note, Place, Progress, Settings, Status, Verdict},
    LaneIndex, LaneLog, TxHash,
};
use fairlane_protocol::{Body, Standing};
use pallet_fair_ordering::{DropReason, Event};
use sp_core::{storage::Storage, H256};
use sp_runtime::{
    traits::{Block as _, Header as _},
    transaction_validity::TransactionSource,
    BuildStorage, Digest, DigestItem,
};
use sp_state_machine::BasicExternalities;
use std::{cell::RefCell, collections::HashMap};

pub const GENESIS_HASH: H256 = H256::repeat_byte(69);

pub type BlockId = usize;

pub struct BlockData {
    pub parent: BlockId,
    pub number: u64,
    hash: H256,
    pub settings: Settings,
    pub status: Status,
    pub notes: Vec<Note>,
    pub progress: Progress,
    pub upcoming: Vec<TxHash>,
    pub logs: Vec<LaneLog>,
    /// Each transaction's turn, and whether it executed.
    pub turns: Vec<(TxHash, bool)>,
    pub unrunnable: Vec<TxHash>,
    /// The hashes whose places validators have given up.
    pub withheld: Vec<TxHash>,
    /// The bytes and the weight of the turns that did not execute.
    pub unpaid: (u64, u64),
    storage: Storage,
    reader: RefCell<Option<BasicExternalities>>,
    verdicts: RefCell<HashMap<TxHash, Verdict>>,
}

pub struct Chain(Vec<BlockData>);

impl std::ops::Index<BlockId> for Chain {
    type Output = BlockData;

    fn index(&self, id: BlockId) -> &BlockData {
        &self.0[id]
    }
}

impl Chain {
    pub fn new(scenario: &Scenario, accounts: u64) -> Self {
        Capacity::set(scenario.capacity);
        StallTimeout::set(scenario.tempo().blocks(8) as u32);
        Cooldown::set(scenario.tempo().blocks(600) as u32);
        BlockTime::set(scenario.block_weight);
        BlockBytes::set(scenario.block_bytes);
        Broken::set(scenario.sabotage);
        SealedFrom::set(scenario.sealed_from);
        let mut genesis = RuntimeGenesisConfig::default();
        let keys: Vec<_> = (0..scenario.validators).map(crypto::key).collect();
        genesis.microblocks.keys = keys.try_into().unwrap();
        genesis.fair_ordering.enabled = true;
        genesis.fair_ordering.horizon = scenario.horizon;
        if scenario.sabotage != Some(Sabotage::NoBatches) {
            genesis.fair_ordering.rule = scenario.policy;
        }
        let accounts_of = |members: &Vec<NodeId>| members.iter().map(|id| *id as u64).collect();
        Changes::set(
            scenario.changes.iter().map(|(slot, members)| (*slot, accounts_of(members))).collect(),
        );
        let mut state = BasicExternalities::new(genesis.build_storage().unwrap());
        state.execute_with(|| (0..accounts).for_each(|who| _ = System::inc_providers(&who)));
        // The first change must not be taken for the accounts of the genesis's keys.
        state.execute_with(|| pallet_microblocks::Owners::<Runtime>::set(Default::default()));
        for id in 0..scenario.nodes() {
            state.execute_with(|| {
                pallet_microblocks::RegisteredKeys::<Runtime>::insert(id as u64, crypto::key(id))
            });
        }
        Self(vec![BlockData::read(0, 0, GENESIS_HASH, state, Vec::new())])
    }

    /// Builds a block as the node's proposer does, with at most `limit` turns.
    pub fn build(
        &mut self,
        parent: BlockId,
        (author, slot): (NodeId, u64),
        inherent: Option<pallet_microblocks::Call<Runtime>>,
        body: impl Fn(&TxHash) -> Option<Body>,
        limit: usize,
    ) -> BlockId {
        let number = self[parent].number + 1;
        let seal =
            DigestItem::PreRuntime(*b"slot", (author as u32, self.0.len() as u32, slot).encode());
        let header = Header::new(
            number,
            H256::zero(),
            H256::zero(),
            self[parent].hash,
            Digest { logs: vec![seal] },
        );
        let mut extrinsics = Vec::new();
        let mut turns = Vec::new();
        let mut unpaid = (0, 0);
        let header = BasicExternalities::new(self[parent].storage.clone()).execute_with(|| {
            Executive::initialize_block(&header);
            if let Some(call) = inherent {
                let inherent = Extrinsic::new_bare(call.into());
                Executive::apply_extrinsic(inherent.clone())
                    .expect("a node's inherent is valid")
                    .unwrap();
                extrinsics.push(inherent);
            }
            let mut upcoming = FairOrdering::upcoming();
            loop {
                let next = upcoming.iter().take((limit - turns.len()).min(8));
                let bodies: Vec<_> = next.map_while(|tx| Some(body(tx)?.to_vec())).collect();
                let advance = FairOrdering::advance(bodies.clone(), Executive::apply_extrinsic);
                for (body, skip) in bodies.iter().zip(&advance.taken) {
                    turns.push((crypto::hash(body), skip.is_none()));
                    let extrinsic =
                        Extrinsic::decode(&mut &skip.as_ref().unwrap_or(body)[..]).unwrap();
                    if skip.is_some() {
                        unpaid = (unpaid.0 + body.len() as u64, unpaid.1 + weight_of(&extrinsic));
                    }
                    extrinsics.push(extrinsic);
                }
                if advance.full || advance.taken.is_empty() {
                    break Executive::finalize_block();
                }
                upcoming = advance.upcoming;
            }
        });

        // Panics unless an importer accepts the block and reaches the author's state root.
        let hash = header.hash();
        let mut state = BasicExternalities::new(self[parent].storage.clone());
        Recorded::take();
        state.execute_with(|| Executive::execute_block(Block::new(header, extrinsics).into()));
        self.0.push(BlockData { unpaid, ..BlockData::read(parent, number, hash, state, turns) });
        self.0.len() - 1
    }

    pub fn ancestor(&self, mut id: BlockId, number: u64) -> BlockId {
        while self[id].number > number {
            id = self[id].parent;
        }
        id
    }

    pub fn descends(&self, id: BlockId, from: BlockId) -> bool {
        self.ancestor(id, self[from].number) == from
    }

    /// The blocks after `from` up to its descendant `to`.
    pub fn between(&self, from: BlockId, to: BlockId) -> Vec<BlockId> {
        let down = std::iter::successors(Some(to), |id| Some(self[*id].parent));
        let mut route: Vec<_> = down.take_while(|id| *id != from).collect();
        route.reverse();
        route
    }

    /// Whether another fork has left the set that `id` leaves.
    pub fn has_rival_change(&self, id: BlockId) -> bool {
        let set = |id: BlockId| self[id].settings.validators.id;
        let leaves =
            |other: &BlockId| set(*other) == set(id) && set(self[*other].parent) != set(id);
        (1..self.0.len()).filter(leaves).count() > 1
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}

impl BlockData {
    fn read(
        parent: BlockId,
        number: u64,
        hash: H256,
        mut state: BasicExternalities,
        turns: Vec<(TxHash, bool)>,
    ) -> Self {
        let (settings, mut progress, upcoming, events) = state.execute_with(|| {
            let events = System::read_events_for_pallet::<Event<Runtime>>();
            (
                FairOrdering::settings().unwrap(),
                FairOrdering::progress(),
                FairOrdering::upcoming(),
                events,
            )
        });
        state.execute_with(|| Microblocks::check_state().and(FairOrdering::check_state())).unwrap();
        let (status, notes, slot) = state
            .execute_with(|| (FairOrdering::status(), FairOrdering::notes(), slot().unwrap_or(0)));
        if slot < SealedFrom::get() || Broken::get() == Some(Sabotage::NoParcels) {
            progress.sealing = None;
        }
        let dropped = |why: DropReason| {
            let drops = events.iter().filter_map(|event| match event {
                Event::Dropped { tx, reason } if *reason == why => Some(*tx),
                _ => None,
            });
            drops.collect()
        };
        Self {
            parent,
            number,
            hash,
            settings,
            status,
            notes,
            progress,
            upcoming,
            logs: Recorded::take(),
            turns,
            unrunnable: dropped(DropReason::Unrunnable),
            withheld: dropped(DropReason::Withheld),
            unpaid: (0, 0),
            storage: state.into_storages(),
            reader: RefCell::default(),
            verdicts: RefCell::default(),
        }
    }

    pub fn executed(&self) -> impl Iterator<Item = TxHash> + '_ {
        self.turns.iter().filter(|(_, executed)| *executed).map(|(tx, _)| *tx)
    }

    /// What it executed or discarded.
    pub fn settled(&self) -> impl Iterator<Item = TxHash> + '_ {
        self.executed().chain(self.progress.discarded.iter().copied())
    }

    pub fn is_closed(&self, lane: LaneIndex) -> bool {
        self.progress.sealing.as_ref().is_some_and(|sealing| sealing.closed.contains(&lane))
    }

    pub fn check(&self, tx: TxHash, body: &Body) -> Verdict {
        let check = || {
            let bodies = vec![body.to_vec()];
            let mut verdict =
                FairOrdering::check(TransactionSource::InBlock, bodies, self.hash).remove(0);
            if let (Verdict::Valid(it), Some(Sabotage::NoFootprints)) =
                (&mut verdict, Broken::get())
            {
                (it.room, it.nonce) = (0, None);
            }
            verdict
        };
        self.verdicts.borrow_mut().entry(tx).or_insert_with(|| self.query(check)).clone()
    }

    pub fn locate(&self, txs: Vec<TxHash>) -> Vec<(TxHash, Place)> {
        let places = self.query(|| FairOrdering::places(txs.clone())).into_iter();
        let places = places.map(|place| match place {
            Place::Parked if self.progress.sealing.is_none() => Place::InLine,
            place => place,
        });
        txs.into_iter().zip(places).collect()
    }

    pub fn review(&self, txs: &[(TxHash, Body)]) -> Vec<(TxHash, Standing)> {
        let places = self.locate(txs.iter().map(|(tx, _)| *tx).collect());
        let standings = txs.iter().zip(places).map(|((tx, body), (_, place))| {
            let valid = !matches!(place, Place::InLine | Place::Parked)
                && matches!(self.check(*tx, body), Verdict::Valid(_));
            (*tx, Standing { place, valid })
        });
        standings.collect()
    }

    pub fn query<R>(&self, f: impl FnOnce() -> R) -> R {
        let mut reader = self.reader.borrow_mut();
        reader.get_or_insert_with(|| BasicExternalities::new(self.storage.clone())).execute_with(f)
    }
}
