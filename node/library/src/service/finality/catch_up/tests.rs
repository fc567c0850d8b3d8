use super::*;
use sp_keyring::Ed25519Keyring::{self, Alice, Bob, Charlie, Dave, Eve};
use std::cell::RefCell;

const SET: u64 = 7;
const KNOWN: H256 = H256::repeat_byte(1);
const FORK: H256 = H256::repeat_byte(2);
const QUORUM: [(Ed25519Keyring, H256); 3] = [(Alice, KNOWN), (Bob, KNOWN), (Charlie, KNOWN)];

/// The blocks that were asked for.
#[derive(Default)]
struct Fetched(RefCell<Vec<H256>>);

impl Chain for Fetched {
    fn voters(&self) -> BTreeMap<AuthorityId, u64> {
        [Alice, Bob, Charlie, Dave].map(|key| (key.public().into(), 1)).into()
    }

    fn has(&self, block: H256, number: u32) -> bool {
        (block, number) == (KNOWN, 5)
    }

    fn fetch(&self, _: PeerId, block: H256, _: u32) {
        self.0.borrow_mut().push(block);
    }
}

// The messages are spelled out as the SDK encodes them.
fn announcement(round: u64, set: u64) -> Vec<u8> {
    (2u8, 1u8, round, set, 5u32).encode()
}

fn answer(round: u64, prevotes: &[(Ed25519Keyring, H256)]) -> Vec<u8> {
    let sign = |kind: u8, votes: &[(Ed25519Keyring, H256)]| -> Vec<_> {
        let sign = |&(key, block): &(Ed25519Keyring, H256)| {
            (block, 5u32, key.sign(&(kind, block, 5u32, round, SET).encode()), key.public())
        };
        votes.iter().map(sign).collect()
    };
    (4u8, SET, round, sign(0, prevotes), sign(1, &QUORUM), KNOWN, 5u32).encode()
}

struct Rig {
    state: CatchingUp,
    chain: Fetched,
    peers: [PeerId; 2],
}

impl Rig {
    /// A voter in round 10, with two peers.
    fn new() -> Self {
        let mut peers = [PeerId::random(), PeerId::random()];
        peers.sort();
        let mut rig = Self { state: CatchingUp::default(), chain: Fetched::default(), peers };
        for peer in peers {
            let opened = Event::NotificationStreamOpened {
                peer,
                direction: Direction::Inbound,
                handshake: vec![4],
                negotiated_fallback: None,
            };
            rig.state.on_event(opened, &rig.chain);
        }
        assert!(rig.state.on_send(&announcement(10, SET)));
        rig
    }

    /// The messages that the voter gets.
    fn shown(&mut self) -> Vec<Vec<u8>> {
        let events = std::iter::from_fn(|| self.state.next_for_voter());
        let message = |event| match event {
            Event::NotificationReceived { notification, .. } => Some(notification),
            _ => None,
        };
        events.filter_map(message).collect()
    }

    fn hear(&mut self, from: usize, notification: Vec<u8>) -> Vec<Vec<u8>> {
        let peer = self.peers[from];
        self.state.on_event(Event::NotificationReceived { peer, notification }, &self.chain);
        self.shown()
    }

    fn ask(&mut self) -> Option<usize> {
        let (asked, _) = self.state.ask()?;
        self.peers.iter().position(|peer| *peer == asked)
    }
}

#[test]
fn a_voter_that_keeps_up_gets_everything_and_asks_nobody() {
    let mut rig = Rig::new();
    for message in [announcement(12, SET), announcement(50, SET + 1), vec![0, 1], vec![2], vec![]] {
        assert_eq!(rig.hear(0, message.clone()), [message]);
        assert_eq!(rig.ask(), None);
    }
}

#[test]
fn it_goes_on_asking_in_turn_though_no_peer_announces_again() {
    let mut rig = Rig::new();
    assert!(rig.hear(0, announcement(u64::MAX, SET)).is_empty());
    assert!(rig.hear(1, announcement(13, SET)).is_empty());
    assert_eq!([(); 3].map(|()| rig.ask()), [Some(0), Some(1), Some(0)]);
    rig.state.on_event(Event::NotificationStreamClosed { peer: rig.peers[0] }, &rig.chain);
    let request = (3u8, 12u64, SET).encode();
    assert_eq!(rig.state.ask(), Some((rig.peers[1], request.clone())));

    assert_eq!(rig.hear(1, answer(12, &QUORUM)), [announcement(13, SET), answer(12, &QUORUM)]);
    assert!(!rig.state.on_send(&request));
    assert!(rig.state.on_send(&announcement(13, SET)));
    assert_eq!((rig.ask(), rig.shown()), (None, vec![]));
}

#[test]
fn an_announcement_counts_anew_when_the_voter_moves() {
    let mut rig = Rig::new();
    rig.hear(0, announcement(13, SET));
    rig.hear(1, announcement(4, SET + 1));
    rig.state.on_send(&announcement(11, SET));
    assert_eq!((rig.ask(), rig.shown()), (None, vec![announcement(13, SET)]));
    rig.state.on_send(&announcement(1, SET + 1));
    assert_eq!(rig.ask(), Some(1));
}

#[test]
fn a_vote_for_a_missing_block_is_left_out_or_its_block_is_fetched() {
    let mut rig = Rig::new();
    rig.hear(0, announcement(13, SET));
    let needs_fork = answer(12, &[(Alice, KNOWN), (Bob, KNOWN), (Dave, FORK)]);
    for fetched in [vec![], vec![FORK]] {
        rig.ask();
        assert!(rig.hear(0, needs_fork.clone()).is_empty());
        assert_eq!(*rig.chain.0.borrow(), fetched);
    }
    rig.ask();
    let all = [&QUORUM[..], &[(Dave, FORK)]].concat();
    assert_eq!(rig.hear(0, answer(12, &all))[1], answer(12, &QUORUM));
}

#[test]
fn a_peer_with_ever_new_answers_cannot_keep_a_block_from_being_fetched() {
    let mut rig = Rig::new();
    rig.hear(0, announcement(13, SET));
    rig.hear(1, announcement(13, SET));
    for round in [20, 21] {
        assert_eq!([rig.ask(), rig.ask()], [Some(0), Some(1)]);
        rig.hear(0, answer(round, &[]));
        rig.hear(1, answer(12, &[(Alice, KNOWN), (Bob, KNOWN), (Dave, FORK)]));
    }
    assert_eq!(*rig.chain.0.borrow(), [FORK]);
}

#[test]
fn no_answer_gets_through_that_would_make_the_voter_wait() {
    let mut rig = Rig::new();
    rig.hear(0, announcement(13, SET));
    assert!(rig.hear(0, answer(12, &QUORUM)).is_empty(), "it was not asked for");
    let mut forged = answer(12, &QUORUM);
    forged[60] ^= 1;
    let stranger = answer(12, &[(Alice, KNOWN), (Bob, KNOWN), (Eve, KNOWN)]);
    for bad in [forged, stranger, answer(11, &QUORUM), answer(12, &QUORUM.repeat(2))] {
        rig.ask();
        assert!(rig.hear(0, bad).is_empty());
    }
    rig.ask();
    assert_eq!(rig.hear(0, answer(12, &QUORUM)).len(), 2);
}

#[test]
fn the_block_of_a_genuine_vote_is_asked_of_each_peer_once_if_it_stays_away() {
    let vote = |round: u64, key: Ed25519Keyring, signer: Ed25519Keyring, block: H256| {
        let signature = signer.sign(&(0u8, block, 5u32, round, SET).encode());
        (0u8, round, SET, (0u8, block, 5u32), signature, key.public()).encode()
    };
    let mut rig = Rig::new();
    let other = H256::repeat_byte(3);
    let (known, old) = (vote(10, Bob, Bob, KNOWN), vote(8, Bob, Bob, other));
    let (forged, strangers) = (vote(10, Bob, Eve, other), vote(10, Eve, Eve, other));
    for message in [known, old, forged, strangers, vote(10, Dave, Dave, FORK)] {
        assert_eq!(rig.hear(0, message.clone()), [message]);
    }
    for fetched in [vec![], vec![FORK; 2], vec![FORK; 2]] {
        rig.state.fetch_missing(&rig.chain);
        assert_eq!(*rig.chain.0.borrow(), fetched);
    }
}
