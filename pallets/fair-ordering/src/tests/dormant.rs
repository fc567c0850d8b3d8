//! The pallet against one plain table that holds every stamp, at the level of lanes' logs.

use super::*;
use crate::{
    dormant::MOST_PER_BLOCK, invariants::whole_table, queue::Line, release, CurrentRule,
    DormantStamps, DormantUntil, Horizon, Stamps,
};
use fairlane_primitives::{
    ordering::{Policy, Table, PATIENCE_BLOCKS},
    testing::Committee,
    LaneHead, LaneLog, Stamp, TxHash,
};
use frame_support::pallet_prelude::*;
use pallet_microblocks::{Heads, Keys, StampSink};
use std::collections::HashMap;

/// Runs both, and asserts after each block that they agree.
struct Twins {
    state: sp_io::TestExternalities,
    plain: Plain,
    clock: u64,
}

struct Plain {
    rule: Policy,
    horizon: u64,
    now: u64,
    table: Table,
    overdue_below: Option<u64>,
    released_in: HashMap<TxHash, u64>,
}

/// What a block cost.
struct Cost {
    /// The storage proof, with the trie's nodes.
    read: usize,
    /// Keys and values.
    written: usize,
    weight: Weight,
}

fn invented(id: impl Encode) -> TxHash {
    hash(&id.encode())
}

impl Plain {
    /// Returns how many expired, and what was released.
    fn block(&mut self, logs: &[LaneLog]) -> (u32, Vec<TxHash>) {
        self.now += 1;
        self.released_in.retain(|_, at| *at + self.horizon > self.now);
        let (expired, mut released) = (self.table.expire(self.now) as u32, Vec::new());
        if self.rule != Policy::Median && self.now.is_multiple_of(PATIENCE_BLOCKS.into()) {
            let below = self.overdue_below.take();
            if self.table.entries().next().is_some() {
                self.overdue_below = Some(self.table.safe_watermark());
                released = self.release(below);
            }
        }
        for log in logs {
            let (expires, is_released) =
                (self.now + self.horizon, |tx: &TxHash| self.released_in.contains_key(tx));
            self.table.extend(log.lane, &log.stamps, log.head.next, expires, is_released).unwrap();
        }
        if !logs.is_empty() {
            released.extend(self.release(None));
        }
        (expired, released)
    }

    fn release(&mut self, overdue: Option<u64>) -> Vec<TxHash> {
        let released: Vec<_> = self.rule.release(&mut self.table, overdue).transactions().collect();
        self.released_in.extend(released.iter().map(|tx| (*tx, self.now)));
        released
    }
}

impl Twins {
    fn new(lanes: usize, rule: Policy, horizon: u64) -> Self {
        let mut state = Chain::new().externalities();
        state.execute_with(|| {
            let keys = Committee::new(lanes, TxHash::zero()).set.keys;
            Keys::<Test>::put(BoundedVec::truncate_from(keys));
            Heads::<Test>::put(BoundedVec::truncate_from(vec![LaneHead::default(); lanes]));
            CurrentRule::<Test>::put(rule);
            Horizon::<Test>::put(horizon as u32);
        });
        let table = Table::new(lanes, rule.max_faulty(lanes));
        let released_in = HashMap::new();
        let plain = Plain { rule, horizon, now: 0, table, overdue_below: None, released_in };
        Self { state, plain, clock: 0 }
    }

    /// Each lane stamps as much of its list as it has room for. All that is released executes.
    fn block(&mut self, lists: Vec<(u16, Vec<TxHash>)>) -> Cost {
        let (room, start) = (self.read(FairOrdering::progress).room, self.clock);
        self.clock += 10_000;
        let log = |(lane, txs): (u16, Vec<TxHash>)| {
            let stamps = (start..).zip(txs).map(|(number, tx)| Stamp { tx, number });
            let stamps = stamps.take(room[usize::from(lane)] as usize).collect();
            LaneLog { lane, stamps, head: LaneHead { next: self.clock, ..Default::default() } }
        };
        let logs: Vec<_> = lists.into_iter().map(log).collect();
        let (expired, released) = self.plain.block(&logs);

        self.state.commit_all().unwrap();
        let now = self.plain.now;
        let (weight, proof) = self.state.execute_and_prove(|| {
            System::set_block_number(now);
            let hooks = FairOrdering::on_initialize(now);
            for log in &logs {
                Heads::<Test>::mutate(|heads| heads[usize::from(log.lane)] = log.head);
            }
            if !logs.is_empty() {
                FairOrdering::record(logs).unwrap();
            }
            hooks + frame_system::BlockWeight::<Test>::take().total()
        });
        let changes = self.state.overlayed_changes().changes();
        let keys: Vec<_> = changes.map(|(key, _)| key.clone()).collect();
        let size = |key: &Vec<u8>| key.len() + sp_io::storage::get(key).map_or(0, |it| it.len());
        let written = self.read(|| keys.iter().map(size).sum());

        let counts = self.plain.table.stamps_per_lane();
        self.read(|| {
            let event = RuntimeEvent::from(Event::Expired { count: expired });
            assert_eq!(System::events().iter().any(|record| record.event == event), expired > 0);
            System::reset_events();
            assert_eq!(Line::<Test>::load().peek(usize::MAX), released, "block {now}");
            assert_eq!(release::stamps_per_lane::<Test>(), counts, "block {now}");
            let mut line = Line::<Test>::load();
            line.clear();
            line.save();
            crate::queue::forget_later::<Test>(now);
        });
        Cost { read: proof.encoded_size(), written, weight }
    }

    fn new_set(&mut self) {
        let (lanes, now) = (self.plain.table.counters().len(), self.plain.now);
        self.plain.table = Table::new(lanes, self.plain.rule.max_faulty(lanes));
        self.plain.overdue_below = None;
        self.read(|| {
            Microblocks::renew_lanes();
            Microblocks::on_finalize(now);
        });
    }

    fn idle(&mut self, blocks: u64) {
        (0..blocks).for_each(|_| _ = self.block(Vec::new()));
    }

    fn read<R>(&mut self, f: impl FnOnce() -> R) -> R {
        self.state.execute_with(f)
    }

    fn dormant(&mut self) -> usize {
        self.read(|| DormantStamps::<Test>::iter_keys().count())
    }

    fn in_table(&mut self) -> usize {
        self.read(|| release::load::<Test>().entries().count())
    }
}

/// Any lane stamps hashes of any age: fresh, dormant, released, expired, or its own again.
#[test]
fn order_room_and_expiry_are_those_of_a_plain_table() {
    Capacity::set(4096);
    let batch = Policy::Batch { gamma_percent: 100 };
    let cases = [(4, Policy::Median), (7, Policy::Median), (4, batch), (5, batch), (9, batch)];
    for (seed, (lanes, rule)) in (0u64..).zip(cases) {
        let mut draws = (0u64..).map(|draw| invented((seed, draw)).to_low_u64_le());
        let mut below = |bound: u64| draws.next().unwrap() % bound;
        let (mut twins, mut most_dormant) = (Twins::new(lanes, rule, HORIZON), 0);
        for block in 0..50u64 {
            let mut lists = Vec::new();
            for lane in 0..lanes as u16 {
                let own = (0..if lane == 0 { 100 } else { 2 }).map(|index| (block, index));
                let old = (0..below(40)).map(|_| {
                    let width = [4, 100][below(2) as usize];
                    (block.saturating_sub(below(HORIZON + 8)), below(width))
                });
                let txs = own.chain(old).map(invented).collect();
                lists.extend((below(5) > 0).then_some((lane, txs)));
            }
            twins.block(lists);
            if block == 30 {
                twins.new_set();
            }
            assert_eq!(twins.read(whole_table::<Test>), twins.plain.table, "{seed} at {block}");
            twins.read(FairOrdering::check_state).unwrap();
            most_dormant = most_dormant.max(twins.dormant());
        }
        assert_eq!(most_dormant > 0, rule.max_faulty(lanes) > 0, "{seed}");
        twins.idle(HORIZON);
        assert_eq!((twins.dormant(), twins.read(|| DormantUntil::<Test>::iter().count())), (0, 0));
    }
}

#[test]
fn a_dormant_stamp_is_short_and_still_sets_the_median() {
    let (a, b) = (tx(1, 0), tx(2, 0));
    let mut chain = Chain::new();
    let early: Vec<_> = (0..300u32).map(|id| id.encode()).chain([b.clone()]).collect();
    for bodies in [&early[..], &[], &[], &[], &[]] {
        let batch = chain.stamp_by(&[3], bodies);
        chain.block(Some(batch));
    }
    assert!(chain.read(|| DormantStamps::<Test>::contains_key(hash(&b))));
    assert_eq!(chain.place(&b), Place::Short);
    assert_eq!(chain.read(FairOrdering::status).lanes[3].pending_stamps, 301);

    let stamp = |body, number| Stamp { tx: hash(body), number };
    let (first, second) = (vec![stamp(&b, 400), stamp(&a, 410)], vec![stamp(&a, 405)]);
    let logs = [(0, first, 500), (1, second, 500), (2, Vec::new(), 500)];
    let batch = chain.committee.batch(&logs);
    assert_eq!(chain.block_from(&[a.clone(), b.clone()], batch), [b.clone(), a]);
    assert_eq!(chain.place(&b), Place::Settled);
}

#[test]
fn a_liar_wakes_nothing_by_repeating_itself() {
    let mut twins = Twins::new(4, Policy::Median, HORIZON);
    let junk: Vec<_> = (0..500).map(invented).collect();
    (0..5).for_each(|_| _ = twins.block(vec![(3, junk.clone())]));
    let cost = twins.block(vec![(3, junk[..200].to_vec())]);
    assert_eq!((twins.in_table(), twins.dormant()), (0, 500));
    assert!(cost.written < 1000, "{}", cost.written);
}

/// The bytes are those that a runtime without dormant hashes stored.
#[test]
fn a_full_table_of_the_released_format_opens_and_empties_in_steps() {
    Capacity::set(16384);
    let junk: std::collections::BTreeMap<_, _> =
        (0..3000u64).map(|id| (invented(id), (10u64, vec![(id, 3u16)]))).collect();
    let stored = (1u16, vec![0u64, 0, 0, 3000], junk).encode();
    let summary = (vec![0u32, 0, 0, 3000], Some(10u64), None::<u64>).encode();
    let mut twins = Twins::new(4, Policy::Median, HORIZON);
    twins.plain.table = Table::decode(&mut &stored[..]).unwrap();
    twins.state.insert(Stamps::<Test>::hashed_key().to_vec(), stored);
    twins.state.insert(crate::StampSummary::<Test>::hashed_key().to_vec(), summary);
    for left in [3000 - MOST_PER_BLOCK, 0] {
        twins.block(vec![(0, Vec::new())]);
        assert_eq!(twins.in_table(), left);
    }
    twins.idle(HORIZON);
    assert_eq!(twins.dormant(), 0);
}

/// With the default limits, `liars` lanes invent all that they may, and the others stamp 20
/// transactions a block. Over the second horizon, it returns the mean bytes that a block reads and
/// writes, and the mean size of a plain table, which a block would both read and write.
fn flood(lanes: u16, liars: u16) -> [usize; 3] {
    const BLOCKS: u64 = 256;
    Capacity::set(16384);
    StampsPerLane::set(2048);
    let mut twins = Twins::new(lanes.into(), Policy::Median, BLOCKS);
    let mut figures = Vec::new();
    for block in 0..2 * BLOCKS {
        let room = twins.read(FairOrdering::progress).room;
        let list = |lane: u16| {
            let (owner, count) =
                if lane < liars { (lane, room[usize::from(lane)]) } else { (lanes, 20) };
            (lane, (0..count).map(|index| invented((block, owner, index))).collect())
        };
        let Cost { read, written, weight } = twins.block((0..lanes).map(list).collect());
        assert!(read as u64 <= weight.proof_size(), "{read} of {weight:?}");
        // Some of each block is left for the queue.
        assert!(weight.all_lt(Weight::from_parts(BLOCK_WEIGHT, 64 << 20)), "{weight:?}");
        let micros = (weight.ref_time() / 1_000_000) as usize;
        let plain = twins.plain.table.encoded_size();
        figures.push([read, written, plain, micros, weight.proof_size() as usize]);
    }
    let column = |index: usize| figures[BLOCKS as usize..].iter().map(move |row| row[index]);
    let mean = |index| column(index).sum::<usize>() / BLOCKS as usize;
    for (index, name) in ["read", "written", "plain", "µs", "proof"].iter().enumerate() {
        println!("n = {lanes}, {name}: mean {}, most {:?}", mean(index), column(index).max());
    }
    [0, 1, 2].map(mean)
}

#[test]
fn a_liars_hashes_are_not_rewritten_in_every_block() {
    let [read, written, plain] = flood(4, 1);
    assert!(plain > 900_000 && read.max(written) < plain / 8, "{read} and {written} of {plain}");
}

#[test]
#[ignore = "takes a minute"]
fn nor_are_those_of_ten_liars() {
    let [read, written, plain] = flood(32, 10);
    assert!(plain > 8_000_000 && read.max(written) < plain / 4, "{read} and {written} of {plain}");
}
