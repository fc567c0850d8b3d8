//! A dishonest validator's lane, for the demo and the network tests. It holds the lane key in its
//! node's place, and speaks to the other validators on loopback. The lane must be empty so far.
//!
//! Usage: `modified-lane GENESIS_HASH SECRET SET_ID LANE_KEYS ADDRESS...`, with commas between the keys.
//!
//! It takes one JSON object a line. Each value but the last is a list of bodies in hex:
//!
//! - `{"reserve"}` has the peers reserve numbers for these.
//! - `{"list", "stamp", "hide", "sealed"}` certifies a microblock with the bodies `list`, and with
//!   stamps below all others for `stamp`. Other bodies to `hide` in its parcel make it void.
//!
//! It prints `linked` once, and then `listed HASH`, `read BODY` and `certified POSITION`.

mod links;
mod own;
mod reader;

use fairlane_primitives::{LaneIndex, LaneKey, LanePair, TxHash, ValidatorSet};
use fairlane_protocol::{Body, Code, Message};
use links::{Links, News};
use own::{Draft, Own};
use reader::Reader;
use serde_json::Value;
use sp_core::{bytes::from_hex, ByteArray, Pair, H256};
use std::time::Duration;

/// How often it asks for the bodies that it lacks, and repeats what got no answer.
const TICK: Duration = Duration::from_millis(50);

/// Messages, each with the lane of its receiver, or with none if it is for all.
type Outbox = Vec<(Option<LaneIndex>, Message)>;

/// The validator that it plays.
struct Seat {
    chain: H256,
    set: ValidatorSet,
    lane: LaneIndex,
    pair: LanePair,
    code: Code,
}

fn hash(body: &[u8]) -> TxHash {
    sp_io::hashing::blake2_256(body).into()
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [chain, secret, id, keys, addresses @ ..] = &arguments[..] else {
        panic!("usage: modified-lane GENESIS_HASH SECRET SET_ID LANE_KEYS ADDRESS...")
    };
    let key = |hex| LaneKey::from_slice(&from_hex(hex).expect("hex")).expect("a lane key");
    let keys = keys.split(',').map(key).collect();
    let set = ValidatorSet { id: id.parse().expect("a set's id"), keys };
    let pair = LanePair::from_string(secret, None).expect("a secret URI");
    let seat = Seat {
        chain: chain.parse().expect("a hash"),
        lane: set.lane_of(&pair.public()).expect("the secret of one of the keys"),
        code: Code::new(set.keys.len()).expect("1 to 256 keys"),
        set,
        pair,
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.expect("a runtime").block_on(run(&seat, addresses));
}

/// Returns when its input ends.
async fn run(seat: &Seat, addresses: &[String]) {
    let (sender, mut lines) = tokio::sync::mpsc::channel(64);
    std::thread::spawn(move || {
        std::io::stdin().lines().map_while(Result::ok).all(|it| sender.blocking_send(it).is_ok())
    });
    let (mut links, mut own, mut reader) =
        (Links::dial(seat, addresses).await, Own::new(seat), Reader::new(seat));
    let mut ticks = tokio::time::interval(TICK);
    ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    loop {
        let mut out = Outbox::new();
        tokio::select! {
            line = lines.recv() => match line {
                Some(line) => obey(&serde_json::from_str(&line).expect("JSON"), &mut own, &mut out),
                None => return,
            },
            news = links.next() => match news {
                News::Linked => println!("linked"),
                News::Message(from, message) => {
                    own.receive(from, &message, &mut out);
                    reader.receive(from, *message, &mut out);
                }
            },
            _ = ticks.tick() => {
                own.repeat(&mut out);
                reader.ask(&mut out);
            }
        }
        links.send(out);
    }
}

fn obey(command: &Value, own: &mut Own, out: &mut Outbox) {
    let body = |hex: &Value| Body::new(from_hex(hex.as_str().expect("a string")).expect("hex"));
    let bodies = |key: &str| Some(Vec::from_iter(command[key].as_array()?.iter().map(body)));
    if let Some(bodies) = bodies("reserve") {
        own::reserve(&bodies, out);
    }
    if let Some(listed) = bodies("list") {
        let hidden = bodies("hide").unwrap_or_else(|| listed.clone());
        let hidden = (command["sealed"] == true).then_some(hidden);
        own.push(Draft { listed, hidden, stamped: bodies("stamp").unwrap_or_default() }, out);
    }
}
