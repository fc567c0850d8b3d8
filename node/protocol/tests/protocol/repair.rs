use crate::cluster::*;
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{Action, Config, Event, Fault, Message};

#[test]
fn a_validator_that_missed_everything_repairs_it() {
    let mut cluster = Cluster::new(4);
    cluster.cut_off = vec![3];
    for nonce in 0..5 {
        cluster.submit(0, &tx(1, nonce));
        cluster.run(20);
    }
    cluster.cut_off.clear();
    cluster.run(3000);
    assert_eq!(cluster.stamps(3), (0..5).map(|nonce| hash(&tx(1, nonce))).collect::<Vec<_>>());
    assert_eq!(cluster.logs(3), cluster.logs(0));
}

/// How many chunks of 100 kB, from a microblock that is not sealed, validator 1 gives a peer
/// that asks all the time, in so many seconds.
fn chunks_drawn(config: fn(usize, usize) -> Config, seconds: u64) -> usize {
    let mut cluster = Cluster::with(4, config).on_old_runtime();
    cluster.submit(0, &std::sync::Arc::new([vec![1, 0, 0], vec![7; 200_000]].concat()));
    cluster.run(50);
    let message = Message::WantChunks { lane: 0, positions: vec![1; 32].try_into().unwrap() };
    for _ in 0..=10 * seconds {
        for _ in 0..100 {
            cluster.feed(1, Event::Received { from: 3, message: message.clone() });
        }
        cluster.now.uptime += 100 * MILLIS;
    }
    assert_eq!(cluster.other.last(), Some(&(1, Action::Blame(3, Fault::Greedy))));
    let is_answer =
        |message: &Message| matches!(message, Message::Certified { chunk: Some(_), .. });
    cluster.wire.iter().filter(|(.., message)| is_answer(message)).count()
}

fn on_link<const MEGABITS: u32>(n: usize, lane: usize) -> Config {
    let mut config = config(n, lane);
    config.upload_megabits = MEGABITS;
    config
}

#[test]
fn repair_has_a_budget() {
    // A second's worth, and the chunk that overdraws it.
    assert_eq!(chunks_drawn(config, 0), 6);
}

#[test]
fn the_budget_is_a_share_of_the_link() {
    // A quarter of a sixth of what the link carries in ten seconds, with the overdraft.
    assert_eq!(chunks_drawn(on_link::<10>, 9), 6);
    assert!((50..=53).contains(&chunks_drawn(config, 9)));
    assert_eq!(chunks_drawn(on_link::<0>, 9), 1);
    assert_eq!(chunks_drawn(on_link::<{ u32::MAX }>, 0), 53);
}

/// So many validators take their links for congested until they know better, and wait 490 ms.
const CONGESTED: usize = 64;

/// Validator 3 knows of lane 0's first microblock, and has had no chunk of it.
fn with_chunks_missing(n: usize) -> Cluster {
    let mut cluster = Cluster::with_crypto(n, shipped, &Trusting);
    cluster.keeps = |from, _, message| from > 1 && matches!(message, Message::Disperse { .. });
    cluster.cut_off = vec![3];
    cluster.submit(0, &tx(1, 0));
    cluster.run(1);
    let certified = cluster.delivered.iter().find_map(|(from, _, message)| match message {
        Message::Certified { certified, .. } if *from == 0 => Some(certified.clone()),
        _ => None,
    });
    let message = Message::Certified { certified: certified.unwrap(), chunk: None };
    cluster.feed(3, Event::Received { from: 0, message });
    cluster.cut_off.clear();
    cluster
}

/// The milliseconds until validator 3 asks for that microblock. Every 200, `busy` gets a transaction.
fn millis_until_it_asks(n: usize, busy: Option<LaneIndex>, hears_lane_0: bool) -> u64 {
    let mut cluster = with_chunks_missing(n);
    cluster.deaf_to = (!hears_lane_0).then_some((3, 0));
    let asks = |(from, _, message): &(_, _, Message)| {
        *from == 3 && matches!(message, Message::WantChunks { lane: 0, .. })
    };
    let has_asked = |millis: &u64| {
        if let Some(lane) = busy.filter(|_| millis % 200 == 1) {
            cluster.submit(lane, &tx(2, (millis / 200) as u8));
        }
        cluster.run(1);
        cluster.delivered.drain(..).any(|sent| asks(&sent))
    };
    (1..6000).find(has_asked).expect("it never asked")
}

#[test]
fn it_asks_soon_on_quiet_links() {
    for busy in [None, Some(1)] {
        assert_eq!(millis_until_it_asks(4, busy, false), 250);
    }
}

#[test]
fn it_asks_soon_for_what_a_later_microblock_has_overtaken() {
    let millis = millis_until_it_asks(CONGESTED, Some(1), true);
    assert!((450..=600).contains(&millis), "{millis}");
}

#[test]
fn on_congested_links_it_waits_for_a_bounded_time_while_other_lanes_arrive() {
    let millis = millis_until_it_asks(CONGESTED, Some(1), false);
    assert!((4450..=4500).contains(&millis), "{millis}");
}

#[test]
fn repairs_wait_for_dispersal_and_an_owners_certificate_does_not() {
    let mut cluster = with_chunks_missing(4);
    cluster.run(300);
    let mut senders = Vec::new();
    for (from, _, message) in &cluster.delivered {
        if matches!(message, Message::Certified { certified, .. } if certified.header.lane == 0) {
            senders.push((*from, message.is_bulk_from(*from)));
        }
    }
    senders.sort_unstable();
    senders.dedup();
    assert_eq!(senders, [(0, false), (1, true), (2, true)]);
}
