//! Void parcels, bodies that never come, and the words that take their places away.

use crate::{admission, chain::PATIENCE, cluster::*, forgery::*};
use fairlane_primitives::{api::Verdict, testing::pair, Footprint, LaneHead, Losses, TxHash, Word};
use fairlane_protocol::{limits::REPAIR_POSITIONS, Action, Coded, Event, Fault, Message, Parcel};
use sp_runtime::transaction_validity::InvalidTransaction;

/// Its listing has the hash of `tx(9, 0)`, and its pieces have another body.
fn mismatched() -> Parcel {
    let mut parcel = parcel(&[tx(8, 0)], (0, 0));
    let mut hashes = parcel.listing.hashes.to_vec();
    hashes[0] = hash(&tx(9, 0));
    parcel.listing = fairlane_protocol::Listing::new(parcel.listing.seal, hashes);
    parcel
}

fn badly_coded() -> Parcel {
    let mut parcel = parcel(&[tx(9, 0)], (0, 0));
    let mut shards = Vec::from_iter((0..4).map(|lane| parcel.coded.chunk(lane).data.to_vec()));
    shards[3][0] ^= 1;
    parcel.coded = Coded::from_shards(shards);
    parcel.listing.seal.root = parcel.coded.root();
    parcel
}

fn closed(cluster: &Cluster) -> &[u16] {
    &cluster.chain.sealing.as_ref().unwrap().closed
}

/// The finalized blocks until the queue is empty.
fn blocks_until_empty(cluster: &mut Cluster) -> u32 {
    let is_empty = |_: &u32| {
        cluster.blocks(1);
        cluster.chain.queue.is_empty()
    };
    (1..100).find(is_empty).expect("the queue is stuck")
}

#[test]
fn a_void_parcel_costs_the_queue_one_block_and_its_owner_the_lane() {
    for parcel in [mismatched(), badly_coded()] {
        let mut cluster = without_lane_3();
        let void = Forged::sealed(None, parcel).spread(&mut cluster);
        cluster.submit(0, &tx(1, 0));
        cluster.run(50);
        cluster.blocks(1);
        assert_eq!(cluster.chain.queue, [tx(9, 0), tx(1, 0)].each_ref().map(hash));
        cluster.other.sort_by_key(|(lane, _)| *lane);
        assert_eq!(cluster.other, [0, 1, 2].map(|by| (by, Action::Blame(LIAR, Fault::Void(1)))));

        // Before the chain has closed the lane, and after a restart.
        let next = Forged::new(Some(&void), &[tx(7, 0)]);
        assert_eq!(next.offer(&mut cluster, 0), Ok(false));
        cluster.journals[0] = cluster.nodes[0].snapshot();
        cluster.restart(0);
        assert_eq!(
            (next.offer(&mut cluster, 0), cluster.nodes[0].void_lanes()),
            (Ok(false), vec![LIAR])
        );

        cluster.tell_finalized(0);
        cluster.run(50);
        cluster.author(1);
        assert_eq!(
            (&cluster.chain.executed, closed(&cluster)),
            (&vec![hash(&tx(1, 0))], &[LIAR][..])
        );
    }
}

#[test]
fn what_a_lane_lists_after_a_void_parcel_goes_with_it() {
    let mut cluster = without_lane_3();
    let good = Forged::new(None, &[tx(6, 0)]).spread(&mut cluster);
    let void = Forged::sealed(Some(&good), mismatched()).spread(&mut cluster);
    let another = parcel(&[tx(7, 0)], (0, 0));
    let mut withheld = mismatched();
    withheld.listing =
        fairlane_protocol::Listing::new(withheld.listing.seal, another.listing.hashes.to_vec());
    Forged::sealed(Some(&void), withheld).spread(&mut cluster);
    assert_eq!(blocks_until_empty(&mut cluster), 2);
    assert_eq!(cluster.chain.executed, [hash(&tx(6, 0))]);
}

#[test]
fn a_void_parcel_takes_no_place_from_a_hash_that_a_good_one_lists() {
    let mut cluster = without_lane_3();
    cluster.submit(0, &tx(9, 0));
    cluster.run(20);
    Forged::sealed(None, mismatched()).spread(&mut cluster);
    cluster.blocks(2);
    assert_eq!((&cluster.chain.executed, closed(&cluster)), (&vec![hash(&tx(9, 0))], &[LIAR][..]));
}

#[test]
fn a_hash_that_was_given_up_gets_a_second_place_and_the_first_opens_nothing() {
    let mut cluster = without_lane_3();
    Forged::sealed(None, mismatched()).spread(&mut cluster);
    assert_eq!(blocks_until_empty(&mut cluster), 2);
    cluster.submit(0, &tx(9, 0));
    cluster.run(50);
    assert!(cluster.readers(&tx(9, 0)).is_empty());
    cluster.blocks(3);
    assert_eq!(cluster.chain.executed, [hash(&tx(9, 0))]);
}

#[test]
fn a_validator_that_lags_shares_no_piece_for_a_place_that_has_been_given_up_since() {
    let mut cluster = without_lane_3();
    Forged::sealed(None, mismatched()).spread(&mut cluster);
    cluster.blocks(1);
    cluster.author(0);
    assert_eq!(cluster.chain.queue, []);
    // Validator 2 has yet to hear that this block is final.
    (0..2).for_each(|lane| cluster.tell_finalized(lane));
    let shared = cluster.shared_pieces();
    cluster.submit(0, &tx(9, 0));
    cluster.run(50);
    assert_eq!(cluster.shared_pieces(), shared);
    cluster.blocks(4);
    assert_eq!(cluster.chain.executed, [hash(&tx(9, 0))]);
}

#[test]
fn an_entry_opens_nothing_by_a_block_that_is_older_than_its_parcel() {
    let mut cluster = without_lane_3();
    Forged::sealed(None, mismatched()).spread(&mut cluster);
    cluster.author(1);
    assert_eq!(cluster.chain.queue, [hash(&tx(9, 0))]);
    let old = cluster.chain.finality();
    assert_eq!(cluster.submit(0, &tx(9, 0)), Some(Ok(true)));
    cluster.run(50);
    cluster.feed(0, old);
    assert!(cluster.readers(&tx(9, 0)).is_empty());
    cluster.blocks(3);
    assert_eq!(cluster.chain.executed, [hash(&tx(9, 0))]);
}

#[test]
fn a_placed_parcel_opens_though_no_block_records_its_microblock() {
    let mut cluster = without_lane_3();
    cluster.chain.queue.push(hash(&tx(9, 0)));
    cluster.finalize_best();
    let mut forged = Forged::new(None, &[tx(9, 0)]);
    // No author finds the stamps that its header names.
    forged.header.stamps = CHAIN;
    forged.spread(&mut cluster);
    assert_eq!(cluster.shared_pieces(), 0);
    cluster.blocks(3);
    assert_eq!(cluster.chain.heads[3].position, 0);
    assert_eq!(cluster.chain.executed, [hash(&tx(9, 0))]);
}

#[test]
fn a_parcel_that_takes_far_more_room_than_it_declared_is_void_once_it_keeps_the_queue_waiting() {
    let block = u64::from(Footprint::BLOCK);
    for (declared, is_void) in [(block / 4, true), (block / 2, false)] {
        let mut cluster = without_lane_3();
        (cluster.runtime, cluster.chain.executes) = (admission::appraise, false);
        let whole_block = admission::call(1, (0, 0), 1);
        Forged::sealed(None, parcel(&[whole_block], (declared, 0))).spread(&mut cluster);
        cluster.blocks(2);
        assert!(cluster.nodes[0].void_lanes().is_empty());
        cluster.blocks(2);
        assert_eq!(closed(&cluster) == [LIAR], is_void);
    }
}

#[test]
fn a_lane_gains_nothing_by_understating_a_little_in_each_parcel() {
    for (parcels, is_void) in [(1, false), (2, true)] {
        let mut cluster = without_lane_3();
        (cluster.runtime, cluster.chain.executes) = (admission::appraise, false);
        (0..parcels).fold(None, |parent, account| {
            let tenth = admission::call(account, (0, 0), 10);
            Some(Forged::new(parent.as_ref(), &[tenth]).spread(&mut cluster))
        });
        cluster.blocks(4);
        assert_eq!(closed(&cluster) == [LIAR], is_void);
    }
}

#[test]
fn a_body_that_was_invalid_when_it_was_weighed_is_weighed_again() {
    let mut cluster = without_lane_3();
    cluster.runtime = |_| Verdict::Invalid(InvalidTransaction::Payment.into());
    cluster.chain.executes = false;
    Forged::new(None, &[admission::call(1, (0, 0), 1)]).spread(&mut cluster);
    cluster.blocks(4);
    assert!(cluster.nodes[0].void_lanes().is_empty());
    cluster.runtime = admission::appraise;
    cluster.blocks(2);
    assert_eq!(closed(&cluster), [LIAR]);
}

#[test]
fn validators_wait_for_an_unknown_body_for_finalized_blocks_and_not_for_time() {
    let mut cluster = without_lane_3();
    cluster.chain.queue.push(hash(&tx(9, 0)));
    cluster.finalize_best();
    (0..4 * PATIENCE).for_each(|_| cluster.author(0));
    cluster.run(20_000);
    assert_eq!(blocks_until_empty(&mut cluster), PATIENCE + 1);
    assert_eq!((cluster.chain.executed.len(), closed(&cluster)), (0, &[][..]));
}

#[test]
fn they_wait_four_times_as_long_for_a_parcel_and_its_entry_then_spreads_it_again() {
    let mut cluster = Cluster::shipped(4);
    cluster.keeps = |_, _, message| matches!(message, Message::Piece { .. } | Message::Bodies(_));
    cluster.chain.executes = false;
    cluster.submit(0, &tx(1, 0));
    cluster.run(50);
    assert_eq!(blocks_until_empty(&mut cluster), 4 * PATIENCE + 2);
    let is_word =
        |(from, _, message): &(_, _, _)| *from == 0 && matches!(message, Message::Word(_));
    assert!(!cluster.delivered.iter().any(is_word));

    cluster.kept.clear();
    cluster.release();
    cluster.chain.executes = true;
    cluster.blocks(4);
    assert_eq!(cluster.chain.executed, [hash(&tx(1, 0))]);
}

#[test]
fn a_long_wait_for_stamps_to_be_recorded_costs_a_parcel_neither_pieces_nor_place() {
    let mut cluster = Cluster::new(4);
    cluster.cut_off = vec![LIAR];
    let header = Forged::new(None, &[tx(9, 0)]).spread(&mut cluster).header;
    // As when the queue fills up between a microblock and its stamps.
    cluster.chain.heads[3] = LaneHead { position: 1, header: header.hash(), next: 0 };
    for _ in 0..64 {
        cluster.chain.number += 1;
        cluster.finalize_best();
    }
    cluster.blocks(6);
    assert_eq!(cluster.chain.executed, [hash(&tx(9, 0))]);
}

#[test]
fn only_a_lanes_first_parcels_are_told_again_however_many_keep_the_queue_waiting() {
    let mut cluster = without_lane_3();
    cluster.keeps = |_, _, message| matches!(message, Message::Piece { .. } | Message::Carried(_));
    (1..=2 * REPAIR_POSITIONS as u8).fold(None, |parent, account| {
        Some(Forged::new(parent.as_ref(), &[tx(account, 0)]).spread(&mut cluster))
    });
    cluster.blocks(3);
    assert_eq!(cluster.chain.queue.len(), 2 * REPAIR_POSITIONS as usize);
    let told = cluster.kept.iter().filter_map(|message| match message {
        (0, 1, Message::Carried(carried)) => Some(carried.1.certified.header.position),
        _ => None,
    });
    assert_eq!(Vec::from_iter(told), Vec::from_iter(1..=u64::from(REPAIR_POSITIONS)));
}

#[test]
fn nobody_asks_for_the_bodies_of_a_parcel_that_it_has_found_void() {
    let mut cluster = without_lane_3();
    cluster.keeps = |_, _, message| matches!(message, Message::Word(_));
    Forged::sealed(None, mismatched()).spread(&mut cluster);
    cluster.blocks(1);
    cluster.run(10_000);
    cluster.blocks(3);
    assert_eq!(cluster.chain.queue, [hash(&tx(9, 0))]);
    let is_request = |(.., message): &(_, _, _)| matches!(message, Message::WantBodies(_));
    assert!(!cluster.delivered.iter().any(is_request));
}

fn word(by: u16, hashes: Vec<TxHash>, void: Vec<u16>) -> Word {
    Word::sign(Losses { round: 0, hashes, void }, (CHAIN, 0), by, &pair(by.into()))
}

#[test]
fn an_author_carries_words_only_if_enough_of_this_round_agree() {
    let mut cluster = Cluster::shipped(4);
    let lost = hash(&tx(9, 0));
    cluster.chain.queue.push(lost);
    let carried = |cluster: &mut Cluster, word: Word| {
        cluster.feed(0, Event::Received { from: word.by, message: Message::Word(word) });
        cluster.nodes[0].words(0, &cluster.chain.progress()).map(|words| words.len())
    };
    let of_hash = [1, 2, 3].map(|by| carried(&mut cluster, word(by, vec![lost], vec![])));
    assert_eq!(of_hash, [None, None, Some(3)]);
    // An empty word takes the last back.
    assert_eq!(carried(&mut cluster, word(3, vec![], vec![])), None);
    let of_lane = [1, 2].map(|by| carried(&mut cluster, word(by, vec![], vec![LIAR])));
    assert_eq!(of_lane, [None, Some(2)]);
    cluster.chain.sealing.as_mut().unwrap().round = 1;
    assert_eq!(cluster.nodes[0].words(0, &cluster.chain.progress()), None);
}

#[test]
fn a_word_must_be_its_senders_own_and_of_bounded_length() {
    let good = word(3, vec![CHAIN], vec![]);
    let for_next_set = Word::sign(good.losses.clone(), (CHAIN, 1), 3, &pair(3));
    let long = [word(3, vec![CHAIN; 101], vec![]), word(3, vec![], vec![0; 5])];
    for word in [word(2, vec![CHAIN], vec![]), for_next_set].into_iter().chain(long) {
        let mut cluster = Cluster::new(4);
        for word in [good.clone(), word] {
            cluster.feed(0, Event::Received { from: 3, message: Message::Word(word) });
        }
        assert_eq!(cluster.other, [(0, Action::Blame(3, Fault::Malformed))]);
    }
}

#[test]
fn an_owner_that_shows_a_void_parcel_to_one_validator_early_loses_its_lane_all_the_same() {
    let mut cluster = without_lane_3();
    let void = Forged::sealed(None, mismatched()).spread(&mut cluster);
    for index in [2, 3] {
        cluster.feed(0, Event::Received { from: LIAR, message: void.piece(index) });
    }
    assert_eq!(cluster.nodes[0].void_lanes(), [LIAR]);
    assert_eq!((blocks_until_empty(&mut cluster), closed(&cluster)), (2, &[LIAR][..]));
}

#[test]
fn a_validator_that_alone_finds_a_parcel_understated_still_shares_its_later_pieces() {
    let mut cluster = without_lane_3();
    let (heavy, light) = (admission::call(1, (0, 0), 1), admission::call(2, (0, 0), 2000));
    let first = Forged::new(None, std::slice::from_ref(&heavy)).spread(&mut cluster);
    (cluster.checks, cluster.chain.executes) = (false, false);
    cluster.blocks(3);
    // Only validators 0 and 1 have pieces of the second.
    let second = Forged::new(Some(&first), std::slice::from_ref(&light));
    (0..2).for_each(|to| assert_eq!(second.offer(&mut cluster, to), Ok(true)));
    (0..LIAR).for_each(|to| _ = second.show(&mut cluster, to));
    cluster.run(20);
    cluster
        .feed(0, Event::Checked { tx: hash(&heavy), at: 3, verdict: admission::appraise(&heavy) });
    assert_eq!(cluster.nodes[0].void_lanes(), [LIAR]);
    cluster.chain.executes = true;
    cluster.blocks(4);
    assert_eq!(cluster.chain.executed, [&heavy, &light].map(hash));
}
