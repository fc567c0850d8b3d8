use crate::{mock::*, Call, Closed, Error, Event, Round, SetId};
use fairlane_primitives::{testing::pair, Losses, Notice, TxHash, Word, NOTICE_IDENTIFIER};
use frame_support::{assert_noop, assert_ok, pallet_prelude::*, traits::OneSessionHandler};
use sp_core::Pair;

fn word(by: u16, hashes: &[u8], void: &[u16]) -> Word {
    let hashes = hashes.iter().copied().map(TxHash::repeat_byte).collect();
    sign(by, Losses { round: Round::<Test>::get(), hashes, void: void.into() })
}

fn sign(by: u16, losses: Losses) -> Word {
    Word::sign(losses, (System::block_hash(0), SetId::<Test>::get()), by, &pair(by.into()))
}

fn give_up(words: &[Word]) -> DispatchResult {
    Microblocks::give_up(RuntimeOrigin::none(), words.into())
}

fn close(lane: u16) {
    assert_ok!(give_up(&[0, 1].map(|by| word(by, &[], &[lane]))));
    end_block();
}

fn closed() -> Vec<u16> {
    Closed::<Test>::get().into_inner()
}

/// Each account with the index of its key.
fn session(members: &[(u64, usize)]) {
    let members = || members.iter().map(|(who, index)| (who, pair(*index).public()));
    Microblocks::on_new_session(true, members(), members());
    end_block();
}

#[test]
fn the_sink_gets_the_hashes_that_n_minus_f_name() {
    with_committee(|_| {
        let words = [word(0, &[1, 2, 2], &[]), word(1, &[1, 2], &[]), word(3, &[1, 3], &[])];
        assert_ok!(give_up(&words));
        assert_eq!((GivenUp::get(), Round::<Test>::get()), (vec![TxHash::repeat_byte(1)], 1));
        end_block();
        assert_noop!(give_up(&words), Error::<Test>::WrongRound);
    });
}

#[test]
fn words_that_change_nothing_leave_the_round() {
    with_committee(|_| {
        for words in [&[word(3, &[1], &[2])][..], &[0, 1, 2].map(|by| word(by, &[0], &[9]))] {
            assert_ok!(give_up(words));
            end_block();
            assert_eq!((Round::<Test>::get(), closed()), (0, vec![]));
        }
    });
}

#[test]
fn each_word_must_be_its_validators_in_order_and_short() {
    with_committee(|_| {
        let good = |by| word(by, &[1], &[]);
        let elsewhere = |at| Word::sign(good(0).losses, at, 0, &pair(0));
        for (words, error) in [
            (vec![], Error::<Test>::Malformed),
            (vec![good(1), good(0)], Error::Malformed),
            (vec![good(1), good(1)], Error::Malformed),
            (vec![good(4)], Error::Malformed),
            (vec![Word { by: 1, ..good(0) }], Error::BadProof),
            (vec![Word { losses: word(0, &[2], &[]).losses, ..good(0) }], Error::BadProof),
            (vec![elsewhere((System::block_hash(0), 1))], Error::BadProof),
            (vec![elsewhere((TxHash::zero(), 0))], Error::BadProof),
            (vec![sign(0, Losses { round: 1, ..good(0).losses })], Error::WrongRound),
            (vec![word(0, &[1, 2, 3, 4], &[])], Error::TooLarge),
            (vec![word(0, &[], &[0; 5])], Error::TooLarge),
        ] {
            assert_noop!(give_up(&words), error);
        }
        let signed = Microblocks::give_up(RuntimeOrigin::signed(1), vec![good(0)]);
        assert_eq!(signed, Err(DispatchError::BadOrigin));
        Active::set(false);
        assert_noop!(give_up(&[good(0)]), Error::<Test>::NotActive);
    });
}

#[test]
fn a_block_has_one_notice_for_the_sink() {
    with_committee(|_| {
        let (tx, words) = (TxHash::repeat_byte(1), vec![word(0, &[1], &[])]);
        for (notice, call) in [
            (Notice::CannotRun(tx), Call::cannot_run { tx }),
            (Notice::GiveUp(words.clone()), Call::give_up { words: words.clone() }),
        ] {
            let mut data = InherentData::new();
            data.put_data(NOTICE_IDENTIFIER, &notice).unwrap();
            assert!(Microblocks::is_inherent(&call));
            assert_eq!(Microblocks::create_inherent(&data), Some(call));
        }
        let cannot_run = || Microblocks::cannot_run(RuntimeOrigin::none(), tx);
        assert_ok!(cannot_run());
        assert_eq!(Unrunnable::get(), Some(tx));
        assert_noop!(give_up(&words), Error::<Test>::AlreadyRecorded);
        end_block();
        assert_ok!(give_up(&words));
        assert_noop!(cannot_run(), Error::<Test>::AlreadyRecorded);
    });
}

#[test]
fn f_plus_one_close_a_lane_until_root_reopens_it() {
    with_committee(|mut committee| {
        end_block();
        close(2);
        let key = pair(2).public();
        System::assert_last_event(Event::LaneClosed { who: None, key, lane: 2 }.into());
        let mut record = |lane| {
            let batch = committee.batch(&[(lane, Vec::new(), 5)]).unwrap();
            Microblocks::record(RuntimeOrigin::none(), batch)
        };
        assert_noop!(record(2), Error::<Test>::LaneIsClosed);
        assert_ok!(record(1));
        Microblocks::renew_lanes();
        end_block();
        close(3);
        assert_eq!((closed(), Round::<Test>::get()), (vec![2], 1));

        assert_noop!(Microblocks::reopen(RuntimeOrigin::signed(1), 2), DispatchError::BadOrigin);
        assert_noop!(Microblocks::reopen(RuntimeOrigin::root(), 3), Error::<Test>::NotClosed);
        assert_ok!(Microblocks::reopen(RuntimeOrigin::root(), 2));
        end_block();
        assert_eq!((closed(), SetId::<Test>::get()), (vec![], 2));
    });
}

#[test]
fn a_closure_follows_its_validator_for_as_long_as_the_set_can_spare_a_lane() {
    with_committee(|_| {
        close(2);
        session(&[(10, 2), (11, 0), (12, 1), (13, 3)]);
        assert_eq!(closed(), [0]);
        session(&[(11, 0), (12, 1), (13, 2), (10, 7)]);
        assert_eq!(closed(), [3]);
        session(&[(11, 0), (12, 1), (10, 7)]);
        assert_eq!(closed(), [0u16; 0]);

        session(&[(10, 0), (11, 1), (12, 2), (13, 3)]);
        close(3);
        let key = pair(3).public();
        System::assert_last_event(Event::LaneClosed { who: Some(13), key, lane: 3 }.into());
        session(&[(10, 0), (11, 1), (12, 2), (14, 4)]);
        assert_eq!(closed(), [0u16; 0]);
    });
}
