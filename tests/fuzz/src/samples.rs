//! Good inputs, from a short run of four validators.

use codec::Encode;
use fairlane_primitives::{
    api::{Sealing, Settings, Verdict},
    testing::{pair, Committee},
    Footprint, Header, LaneHead, LaneKey, LaneSignature, Losses, Stamp, TxHash, Word,
};
use fairlane_protocol::{
    signing::Past, Action, Code, Config, Crypto, Event, Listing, Message, Node, Now, Origin,
    Parcel, Record,
};
use sp_core::H256;
use sp_runtime::{
    traits::{BlakeTwo256, Hash},
    transaction_validity::TransactionSource,
};
use std::{
    collections::{BTreeMap, VecDeque},
    sync::LazyLock,
};

pub const CHAIN: H256 = H256::repeat_byte(1);

pub fn config(lane: usize) -> Config {
    static CONFIGS: LazyLock<[Config; 4]> = LazyLock::new(|| {
        let settings = Settings {
            validators: Committee::new(4, CHAIN).set,
            capacity: 64,
            lane_stamps_per_block: 1024,
            lane_microblocks_per_block: 256,
            max_transaction_bytes: 1 << 20,
            horizon: 16,
        };
        std::array::from_fn(|lane| {
            let mut config =
                Config::new(CHAIN, settings.clone(), Some(pair(lane)), BlakeTwo256::hash);
            // Validator 1 asks its peers first, so that the samples have their answers.
            config.past = Past { has_signed: lane != 1, saw_set_begin: true, ..Past::default() };
            config
        })
    });
    CONFIGS[lane].clone()
}

/// It takes every vote for good.
pub fn start(lane: usize, records: &[Record]) -> Node {
    struct Trusting;
    impl Crypto for Trusting {
        fn is_vote(&self, _: &Header, _: &LaneKey, _: &LaneSignature) -> bool {
            true
        }
    }
    Node::start_with(&config(lane), &Trusting, records, Now::default()).0
}

fn body(lane: u16) -> Vec<u8> {
    vec![lane as u8; 12]
}

/// A finalized block that has placed both transactions of the run, and one that nobody has.
pub fn placing(number: u64, position: u64) -> Event {
    let queue = [0, 1, 2].map(|lane| BlakeTwo256::hash(&body(lane))).to_vec();
    Event::Finalized {
        number,
        heads: vec![LaneHead { position, ..Default::default() }; 4],
        executed: Vec::new(),
        discarded: Vec::new(),
        sealing: Some(Sealing { queue, ..Default::default() }),
    }
}

/// What validator 0 receives, as senders and notifications, and what it stores.
fn run() -> (Vec<(u8, Vec<u8>)>, Vec<Record>) {
    let mut nodes: Vec<_> = (0..4).map(|lane| start(lane, &[])).collect();
    let submit = |lane: u16| {
        let body = body(lane).into();
        (lane, Event::Submitted { ticket: 0, body, source: TransactionSource::External })
    };
    let links = (0..16).map(|pair| (pair / 4, Event::Connected(pair % 4)));
    let question = (1, Event::Received { from: 0, message: Message::WantTestimony });
    let mut events: VecDeque<_> = links.chain([submit(0), submit(1), question]).collect();
    let ticks = (0..200).map(|turn| (turn % 4, Event::Tick));
    let mut later = ticks.chain((0..4).map(|lane| (lane, placing(1, 1))));
    let (mut received, mut stored, mut now) = (Vec::new(), Vec::new(), Now::default());
    while let Some((lane, event)) = events.pop_front().or_else(|| later.next()) {
        now = Now { clock: now.clock + 1000, uptime: now.uptime + 1000 };
        if let (0, Event::Received { from, message }) = (lane, &event) {
            received.push((*from as u8, (3u8, 0u64, message).encode()));
        }
        let node = &mut nodes[usize::from(lane)];
        for action in [node.handle(now, event), node.handle(now, Event::Tick)].concat() {
            match action {
                Action::Store(record) if lane == 0 => stored.push(record),
                Action::Check { tx, .. } => {
                    let verdict = Verdict::Valid(Footprint {
                        provides: vec![tx.encode()],
                        ..Default::default()
                    });
                    events.push_back((lane, Event::Checked { tx, at: 0, verdict }));
                }
                Action::Send { to, message } => events.extend(
                    to.into_iter()
                        .map(|to| (to, Event::Received { from: lane, message: message.clone() })),
                ),
                _ => {}
            }
        }
    }
    (received, stored)
}

/// What validator 0 would tell the next set of the parcels that it has listed.
fn carried() -> Vec<Message> {
    let message = |record| match record {
        Record::Listed { seal: Some(seal), hashes, proof: Some(proof), .. } => {
            Some(Message::Carried(Box::new((Listing::new(seal, hashes), *proof))))
        }
        _ => None,
    };
    run().1.into_iter().filter_map(message).collect()
}

pub fn wire() -> Vec<Vec<u8>> {
    let mut received = run().0;
    let lane_message = |message: &[u8]| (1, [&[3; 1][..], &[0; 8], message].concat());
    received.push(lane_message(&(4u8, 1u16, vec![1u64]).encode()));
    received.push(lane_message(&(5u8, vec![CHAIN]).encode()));
    let losses = Losses { round: 0, hashes: vec![CHAIN], void: vec![2] };
    let word = Message::Word(Word::sign(losses, (CHAIN, 0), 1, &pair(1)));
    received.push(lane_message(&word.encode()));
    received.extend(carried().iter().map(|message| lane_message(&message.encode())));
    let is_piece = |(_, bytes): &(u8, Vec<u8>)| {
        matches!(fairlane_service::fuzzing::wire(bytes, CHAIN), Some(Message::Piece { .. }))
    };
    assert!(received.iter().any(is_piece), "the run opened no parcel");
    // A refusal of a forward, and a question about a nonce with its answer.
    let refusal = (6u8, CHAIN, 9u64, Err::<(), _>(fairlane_protocol::Refusal::NonceTaken));
    received.push((1, refusal.encode()));
    received.extend([(1, (7u8, 1u64, CHAIN).encode()), (1, (8u8, 1u64, Some(5u64)).encode())]);
    // A claim: key, time, peer id, addresses and signature.
    let claim = (CHAIN, 7u64, vec![0u8, 1, 9], vec![vec![4u8, 127, 0, 0, 1, 6, 0, 1]], [0u8; 64]);
    let hello = vec![(1u8, (0u8, claim).encode()), received[0].clone()];
    vec![received.encode(), received[..4].encode(), hello.encode()]
}

pub fn payloads() -> Vec<Vec<u8>> {
    let payload = |record| match record {
        Record::Sealed { payload, .. } => Some(payload.encode()),
        _ => None,
    };
    let (received, stored) = run();
    // Validator 0 gets two chunks of the hidden microblock from its owner: its own, and the owner's.
    let messages = received
        .iter()
        .filter_map(|(from, bytes)| Some((*from, fairlane_service::fuzzing::wire(bytes, CHAIN)?)));
    let (mut hidden, mut chunks) = (None, BTreeMap::new());
    for (from, message) in messages {
        match message {
            Message::Disperse { header, chunk, parcel: Some(_), .. } => {
                hidden = Some(header);
                chunks.insert(0, chunk);
            }
            Message::Certified { certified, chunk: Some(chunk) }
                if Some(&certified.header) == hidden.as_ref() =>
            {
                chunks.insert(from.into(), chunk);
            }
            _ => {}
        }
    }
    let envelope = Code::new(4).unwrap().decode(hidden.unwrap().root, &chunks).unwrap().0;
    stored.into_iter().filter_map(payload).chain([envelope]).collect()
}

pub fn chunks() -> Vec<Vec<u8>> {
    let shards = |n: u16| {
        let coded = Code::new(n.into()).unwrap().encode(b"a payload of some bytes");
        (0..n).map(|lane| coded.chunk(lane).data).collect::<Vec<_>>().encode()
    };
    [1, 4, 7].map(shards).to_vec()
}

/// Hidden parcels, as they are before they are coded.
pub fn parcels() -> Vec<Vec<u8>> {
    let (code, bodies) = (Code::new(4).unwrap(), [body(0).into(), body(1).into()]);
    let Parcel { coded, .. } =
        Parcel::wrap(&code, (&pair(0), ()), &bodies, (1, 0), BlakeTwo256::hash);
    let pieces = BTreeMap::from([0, 1].map(|lane| (lane, coded.chunk(lane))));
    vec![code.decode(coded.root(), &pieces).unwrap().0]
}

pub fn inherents() -> Vec<Vec<u8>> {
    let logs = [0, 1, 2].map(|lane| (lane, vec![Stamp { tx: CHAIN, number: 5 }], 9));
    vec![Committee::new(4, CHAIN).batch(&logs).unwrap().encode()]
}

/// Format 1, written out by hand.
pub fn journals() -> Vec<Vec<u8>> {
    let mut file = (b"FAIRLANE", 1u32, CHAIN).encode();
    for record in run().1.into_iter().take(3) {
        let entry = (0u8, record).encode();
        let len = entry.len() as u32;
        file.extend(
            [&(len, len ^ 0x9e37_79b9).encode(), &entry[..], blake3::hash(&entry).as_bytes()]
                .concat(),
        );
    }
    vec![file]
}

pub fn records() -> Vec<Vec<u8>> {
    let mut records = run().1;
    records.push(Record::Accepted(vec![9; 4].into()));
    records.push(Record::Void { set: 0, lane: 2, position: 9 });
    let (at, tx) = (Origin { set: 0, lane: 1, position: 1 }, TxHash::repeat_byte(3));
    records.extend([
        Record::StampedWithTags {
            body: body(3).into(),
            number: 7,
            from: Some(3),
            provides: Vec::new(),
        },
        Record::Restamped(vec![(BlakeTwo256::hash(&body(1)), 9), (tx, 10)]),
        Record::Complete { set: 0, lanes: vec![(1, 1), (2, 8)] },
        Record::Abandoned(Origin { lane: 0, position: 9, ..at }),
        Record::Spent(vec![Origin { lane: 0, ..at }]),
        Record::Condemned {
            at: Origin { position: 2, ..at },
            owner: config(0).settings.validators.key(1).cloned(),
        },
    ]);
    let snapshot = start(0, &records).snapshot();
    vec![records.encode(), snapshot.encode()]
}
