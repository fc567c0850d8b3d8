use crate::{mock::*, Error, Heads};
use fairlane_primitives::{
    stamps_digest,
    testing::{pair, Committee},
    Batch, Certificate, Header, Stamp, TxHash,
};
use frame_support::{assert_noop, assert_ok, pallet_prelude::*};

fn stamp(tx: u8, number: u64) -> Stamp {
    Stamp { tx: TxHash::repeat_byte(tx), number }
}

fn one_stamp(committee: &mut Committee) -> Batch {
    committee.batch(&[(1, vec![stamp(1, 10)], 11)]).unwrap()
}

fn record(batch: Batch) -> DispatchResult {
    Microblocks::record(RuntimeOrigin::none(), batch)
}

#[track_caller]
fn assert_refused(batch: Batch, error: Error<Test>) {
    assert_noop!(record(batch), error);
}

#[test]
fn one_certificate_carries_a_lane_over_several_microblocks() {
    with_committee(|mut committee| {
        let logs = [
            (0, vec![stamp(1, 10), stamp(2, 20)], 25),
            (0, vec![], 30),
            (0, vec![stamp(3, 30)], 31),
            (2, vec![stamp(2, 7)], u64::MAX),
        ];
        let batch = committee.batch(&logs).unwrap();
        assert_eq!(batch.hashes.len(), 3);
        assert_ok!(record(batch));

        let seen: Vec<_> =
            Logs::get().into_iter().map(|l| (l.lane, l.stamps, l.head.next)).collect();
        let first = vec![stamp(1, 10), stamp(2, 20), stamp(3, 30)];
        assert_eq!(seen, [(0, first, 31), (2, vec![stamp(2, 7)], u64::MAX)]);
        assert_eq!(Heads::<Test>::get().to_vec(), committee.heads);
    });
}

#[test]
fn a_replayed_certificate_is_refused() {
    with_committee(|mut committee| {
        let batch = one_stamp(&mut committee);
        assert_ok!(record(batch.clone()));
        end_block();
        assert_refused(batch, Error::BadSignature);
    });
}

#[test]
fn a_certificate_for_another_chain_set_or_lane_is_refused() {
    with_committee(|committee| {
        let mut other_chain = Committee { chain: TxHash::repeat_byte(9), ..committee.clone() };
        assert_refused(one_stamp(&mut other_chain), Error::BadSignature);

        let mut other_set = committee.clone();
        other_set.set.id = 1;
        assert_refused(one_stamp(&mut other_set), Error::BadSignature);

        let mut other_lane = one_stamp(&mut committee.clone());
        other_lane.lanes[0].lane = 2;
        assert_refused(other_lane, Error::BadSignature);
    });
}

#[test]
fn a_microblock_cannot_be_left_out() {
    with_committee(|mut committee| {
        committee.batch(&[(1, vec![stamp(9, 1)], 2)]);
        assert_refused(one_stamp(&mut committee), Error::BadSignature);
    });
}

#[test]
fn nothing_stands_for_the_owners_countersignature() {
    with_committee(|committee| {
        let batch = one_stamp(&mut committee.clone());
        let (chain, stamps) = (committee.chain, stamps_digest(&[stamp(1, 10)], 11));
        let (parent, root) = (TxHash::zero(), TxHash::repeat_byte(7));
        let header = Header { chain, set: 0, lane: 1, position: 1, parent, stamps, root };
        let with = |certificate| {
            let mut batch = batch.clone();
            batch.lanes[0].certificate = certificate;
            batch
        };
        assert_refused(with(committee.certify(&header)), Error::NotCountersigned);
        assert_refused(with(Certificate::short(header.sign(&pair(1)))), Error::BadSignature);
        assert_ok!(record(with(Certificate::short(Committee::countersign(&header)))));
    });
}

#[test]
fn no_change_to_a_batch_goes_unnoticed() {
    with_committee(|mut committee| {
        let logs = [(1, vec![stamp(1, 10), stamp(2, 12)], 20), (1, vec![stamp(3, 21)], 22)];
        let bytes = committee.batch(&logs).unwrap().encode();
        let mut tried = 0;
        for bit in 0..bytes.len() * 8 {
            let mut changed = bytes.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            if let Ok(batch) = Batch::decode(&mut &changed[..]) {
                assert!(record(batch).is_err(), "bit {bit}");
                tried += 1;
            }
        }
        assert!(tried > 1500);
        assert_ok!(record(Batch::decode(&mut &bytes[..]).unwrap()));
    });
}

#[test]
fn a_lane_gets_only_its_share_of_a_block() {
    with_committee(|committee| {
        let stamps = |count| (0..count).map(|i| stamp(i, i.into())).collect::<Vec<_>>();
        let empties = |count| (1..=count).map(|next| (0, vec![], next)).collect::<Vec<_>>();
        assert_refused(committee.clone().batch(&[(0, stamps(5), 9)]).unwrap(), Error::TooLarge);
        assert_refused(committee.clone().batch(&empties(4)).unwrap(), Error::TooLarge);
        let most = [empties(3), vec![(1, stamps(4), 9)]].concat();
        assert_ok!(record(committee.clone().batch(&most).unwrap()));
    });
}

#[test]
fn a_batch_must_be_tidy() {
    with_committee(|mut committee| {
        let batch = committee.batch(&[(0, vec![stamp(1, 1)], 2), (1, vec![], 2)]).unwrap();
        let changes: [fn(&mut Batch); 5] = [
            |batch| batch.lanes.clear(),
            |batch| batch.lanes.reverse(),
            |batch| batch.lanes[1].lane = 4,
            |batch| batch.hashes.clear(),
            |batch| batch.hashes.push(TxHash::zero()),
        ];
        for change in changes {
            let mut batch = batch.clone();
            change(&mut batch);
            assert_refused(batch, Error::Malformed);
        }
    });
}

#[test]
fn only_the_author_records_and_only_once() {
    with_committee(|mut committee| {
        let batch = one_stamp(&mut committee);
        for origin in [RuntimeOrigin::signed(1), RuntimeOrigin::root()] {
            assert_noop!(Microblocks::record(origin, batch.clone()), DispatchError::BadOrigin);
        }
        assert_ok!(record(batch));
        let later = committee.batch(&[(1, vec![], 99)]).unwrap();
        assert_refused(later.clone(), Error::AlreadyRecorded);
        end_block();
        assert_ok!(record(later));
    });
}
