use crate::{mock::*, Error, Event, SetId};
use fairlane_primitives::{testing::pair, Equivocation, Header, Renewal};
use frame_support::{assert_noop, assert_ok, pallet_prelude::*};
use sp_core::{Pair, H256};

fn header(root: u8) -> Header {
    let (chain, zero, root) = (System::block_hash(0), H256::zero(), H256::repeat_byte(root));
    Header { chain, set: 0, lane: 2, position: 5, parent: zero, stamps: zero, root }
}

fn report(first: Header, second: Header, signers: [usize; 2]) -> DispatchResult {
    let signed = |header: Header, signer| (header.clone(), header.sign(&pair(signer)));
    let proof =
        Equivocation { first: signed(first, signers[0]), second: signed(second, signers[1]) };
    Microblocks::report_equivocation(RuntimeOrigin::none(), Box::new(proof))
}

pub(super) fn renew(lane: u16, signer: usize, set: u64) -> DispatchResult {
    let signature = pair(signer).sign(&Renewal::message(System::block_hash(0), set));
    Microblocks::renew(RuntimeOrigin::none(), Renewal { lane, signature })
}

#[test]
fn two_headers_for_one_position_raise_an_event_and_the_hook_once() {
    with_committee(|_| {
        end_block();
        assert_ok!(report(header(1), header(2), [2, 2]));
        let key = pair(2).public();
        let event = Event::Equivocated { who: None, key: key.clone(), set: 0, position: 5 };
        System::assert_last_event(event.into());
        assert_noop!(report(header(1), header(3), [2, 2]), Error::<Test>::AlreadyReported);
        assert_eq!(Offenders::get(), [(None, key)]);
    });
}

#[test]
fn nothing_else_convicts_a_validator() {
    with_committee(|_| {
        let elsewhere = |root| Header { chain: H256::repeat_byte(1), ..header(root) };
        let earlier = |root| Header { set: 9, ..header(root) };
        for (first, second, signers) in [
            (header(1), header(1), [2, 2]),
            (header(1), header(2), [2, 1]),
            (header(1), header(2), [1, 2]),
            (header(1), Header { position: 6, ..header(2) }, [2, 2]),
            (header(1), Header { lane: 1, ..header(2) }, [2, 2]),
            (header(1), earlier(2), [2, 2]),
            (earlier(1), earlier(2), [2, 2]),
            (elsewhere(1), elsewhere(2), [2, 2]),
        ] {
            assert_noop!(report(first, second, signers), Error::<Test>::BadProof);
        }
    });
}

/// Asks for a renewal, and has it count as the validator's third at once.
pub(super) fn use_up(lane: u16, signer: usize, set: u64) {
    renew(lane, signer, set).unwrap();
    crate::RenewedAt::<Test>::mutate(|all| all[0].1 += 2 * u64::from(COOLDOWN));
}

#[test]
fn a_validator_renews_the_lanes_three_times_and_then_once_per_cooldown() {
    with_committee(|committee| {
        assert_noop!(renew(1, 2, 0), Error::<Test>::BadProof);
        assert_noop!(renew(4, 2, 0), Error::<Test>::Malformed);
        assert_ok!(renew(1, 1, 0));
        assert_noop!(renew(1, 1, 0), Error::<Test>::TooSoon);
        assert_eq!(SetId::<Test>::get(), 0);
        end_block();
        assert_eq!((SetId::<Test>::get(), Microblocks::validators().keys), (1, committee.set.keys));

        assert_noop!(renew(1, 1, 0), Error::<Test>::BadProof);
        let granted = (1..=3 * COOLDOWN).filter(|_| {
            let is_granted = renew(1, 1, SetId::<Test>::get()).is_ok();
            end_block();
            is_granted
        });
        assert_eq!(Vec::from_iter(granted), [1, 2, COOLDOWN, 2 * COOLDOWN, 3 * COOLDOWN]);
        assert_noop!(renew(1, 1, 6), Error::<Test>::TooSoon);
        assert_ok!(renew(2, 2, 6));
    });
}

#[test]
fn only_a_renewal_takes_its_slot_as_the_sets_id() {
    with_committee(|_| {
        System::deposit_log(sp_runtime::DigestItem::PreRuntime(*b"aura", 5000u64.encode()));
        let id_after = |change: &dyn Fn()| {
            change();
            end_block();
            SetId::<Test>::get()
        };
        assert_eq!(id_after(&Microblocks::renew_lanes), 1);
        assert_eq!(id_after(&|| renew(1, 1, 1).unwrap()), 5000);
        assert_eq!(id_after(&|| renew(2, 2, 5000).unwrap()), 5001);
    });
}
