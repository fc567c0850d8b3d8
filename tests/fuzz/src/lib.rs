//! One target per decoder. Each feeds what decodes to the code that would use it.

mod samples;

use codec::{Decode, DecodeAll, Encode};
use fairlane_primitives::{
    api::{Place, Progress},
    ordering::{Median, Rule, Table},
    Batch, LaneHead,
};
use fairlane_protocol::{Action, Chunk, Code, Coded, Event, Node, Now, Parcel, Payload, Record};
use fairlane_service::fuzzing;
use samples::{config, placing, CHAIN};
use std::collections::BTreeMap;

pub struct Target {
    pub name: &'static str,
    /// Returns whether the input decoded.
    pub run: fn(&[u8]) -> bool,
    /// Inputs that do.
    pub samples: fn() -> Vec<Vec<u8>>,
}

pub const TARGETS: [Target; 7] = [
    Target { name: "wire", run: wire, samples: samples::wire },
    Target { name: "payload", run: payload, samples: samples::payloads },
    Target { name: "chunks", run: chunks, samples: samples::chunks },
    Target { name: "parcel", run: parcel, samples: samples::parcels },
    Target { name: "inherent", run: inherent, samples: samples::inherents },
    Target { name: "journal", run: journal, samples: samples::journals },
    Target { name: "records", run: records, samples: samples::records },
];

const LATER: Now = Now { clock: 1 << 50, uptime: 1 << 30 };

/// A run of notifications, each with its sender. Signatures count as good, so that the fuzzer can
/// do all that faulty validators with a quorum's keys could.
fn wire(mut bytes: &[u8]) -> bool {
    let Ok(notifications) = Vec::<(u8, Vec<u8>)>::decode(&mut bytes) else { return false };
    let mut node = samples::start(0, &[]);
    let mut decoded = false;
    for (from, notification) in notifications {
        if let Some(message) = fuzzing::wire(&notification, CHAIN) {
            node.handle(Now::default(), Event::Received { from: from.into(), message });
            decoded = true;
        }
    }
    exercise(node);
    decoded
}

fn payload(bytes: &[u8]) -> bool {
    let Some(outer) = Payload::parse(bytes) else { return false };
    assert_eq!(outer.encode(), bytes);
    for payload in Payload::open(bytes).into_iter().chain([outer]) {
        assert!(payload.numbers().chain([payload.next]).is_sorted_by(|a, b| a < b));
    }
    true
}

/// Any shards under an honest root: all choices of them must agree.
fn chunks(mut bytes: &[u8]) -> bool {
    let Ok(shards) = Vec::<Vec<u8>>::decode(&mut bytes) else { return false };
    let n = shards.len() as u16;
    let Some(code) = Code::new(shards.len()).filter(|_| n <= 16) else { return false };
    let coded = Coded::from_shards(shards);
    let from = |first: u16| {
        let lanes = (first..).take(code.needed()).map(|lane| lane % n);
        let chunks: BTreeMap<_, Chunk> = lanes.map(|lane| (lane, coded.chunk(lane))).collect();
        assert!(chunks.iter().all(|(lane, chunk)| code.verify(coded.root(), *lane, chunk)));
        code.decode(coded.root(), &chunks).map(|(payload, _)| payload)
    };
    let first = from(0);
    assert!((1..n).all(|lane| from(lane) == first));
    true
}

/// Any text that is coded well: all choices of pieces must agree.
fn parcel(bytes: &[u8]) -> bool {
    let code = Code::new(4).unwrap();
    let coded = code.encode(bytes);
    let [first, last] = [[0, 1], [2, 3]].map(|lanes| {
        Parcel::unwrap(&code, coded.root(), &lanes.map(|lane| (lane, coded.chunk(lane))).into())
    });
    assert_eq!(first, last);
    first.is_some()
}

fn inherent(mut bytes: &[u8]) -> bool {
    let Ok(batch) = Batch::decode_all(&mut bytes) else { return false };
    let (set, mut table) = (config(0).settings.validators, Table::new(4, 1));
    for update in &batch.lanes {
        if let Ok(log) = update.verify(&batch.hashes, CHAIN, &set, LaneHead::default()) {
            let _ = table.extend(log.lane, &log.stamps, log.head.next, 0, |_| false);
        }
    }
    Median.release(&mut table);
    true
}

fn journal(bytes: &[u8]) -> bool {
    fuzzing::journal(bytes, CHAIN).is_some()
}

/// What a journal with good checksums could hold.
fn records(mut bytes: &[u8]) -> bool {
    let Ok(records) = Vec::<Record>::decode(&mut bytes) else { return false };
    for set in [0, 1] {
        let mut config = config(0);
        config.settings.validators.id = set;
        exercise(Node::start(&config, &records, Now::default()).0);
    }
    true
}

fn exercise(mut node: Node) {
    for lane in 1..4 {
        node.handle(Now::default(), Event::Connected(lane));
    }
    node.handle(Now::default(), Event::Tick);
    node.handle(LATER, Event::Tick);
    node.batch(
        0,
        &Progress {
            heads: vec![LaneHead::default(); 4],
            room: vec![1024; 4],
            ..Default::default()
        },
    );
    for (number, place) in [(1, Place::Unknown), (2, Place::Parked), (100, Place::Settled)] {
        for action in node.handle(LATER, placing(number, 1)) {
            if let Action::Locate(txs) = action {
                node.handle(LATER, Event::Located(txs.into_iter().map(|tx| (tx, place)).collect()));
            }
        }
    }
    node.words(0, &Progress { sealing: Some(Default::default()), ..Default::default() });
    node.handle(LATER, Event::Tick);
    std::hint::black_box((node.snapshot(), node.usage(), node.concerns()));
}
