//! Each trick is a guess in the queue, which an author tries to make succeed or fail at will.

use super::*;
use crate::{testing::*, *};
use codec::{Decode, Encode};
use fairlane_primitives::{testing::Committee, Stamp};
use frame_support::{
    dispatch::{DispatchClass, GetDispatchInfo},
    storage::{storage_prefix, unhashed},
    traits::{fungible::Mutate, Contains},
};
use pallet_multisig::Timepoint;
use pallet_proxy::Call as ProxyCall;
use pallet_transaction_payment::{Multiplier, NextFeeMultiplier};
use sp_core::H256;
use sp_keyring::Sr25519Keyring::{self as Key, Alice, Bob, Charlie, Dave};
use sp_runtime::{
    generic::Era,
    traits::{Hash, Header as _},
    Digest, DigestItem,
};
use std::collections::BTreeSet;

type Body = Vec<u8>;

/// What the guesses pay to Dave.
const PRIZE: Balance = 5 * UNIT;

/// Four validators that order fairly. Its state is that of the externalities.
#[derive(Clone)]
struct Chain {
    committee: Committee,
    parent: H256,
    clock: u64,
    /// The control: the runtime is made to forget which blocks placed its queue.
    forgetful: bool,
}

fn on_chain(test: impl FnOnce(Chain)) {
    genesis(12).execute_with(|| {
        let committee = Committee::new(4, GENESIS);
        let keys = committee.set.keys.clone().try_into().unwrap();
        pallet_microblocks::Keys::<Runtime>::set(keys);
        pallet_microblocks::Heads::<Runtime>::set(committee.heads.clone().try_into().unwrap());
        Aura::change_authorities(vec![Alice.public().into()].try_into().unwrap());
        CurrentMode::<Runtime>::put(Mode::Fair);
        let mut chain = Chain { committee, parent: GENESIS, clock: 0, forgetful: false };
        chain.block(&[], &[]);
        test(chain)
    });
}

fn undone<R>(step: impl FnOnce() -> R) -> R {
    sp_io::storage::start_transaction();
    let result = step();
    sp_io::storage::rollback_transaction();
    result
}

impl Chain {
    /// Authors and imports a block that places `placed`, and gives `turns` their turn.
    fn block(&mut self, placed: &[Body], turns: &[Body]) {
        if self.forgetful {
            unhashed::kill(&storage_prefix(b"FairOrdering", b"Backlog"));
        }
        let number = System::block_number() + 1;
        let time = pallet_timestamp::Call::set { now: u64::from(number) * 1000 };
        let mut extrinsics = vec![BlockExtrinsic::new_bare(time.into())];
        if !placed.is_empty() {
            let stamp =
                |(number, body): (u64, &Body)| Stamp { tx: BlakeTwo256::hash(body), number };
            let stamps: Vec<_> = (self.clock..).zip(placed).map(stamp).collect();
            self.clock += placed.len() as u64 + 1;
            let logs = [0, 1, 2].map(|lane| (lane, stamps.clone(), self.clock));
            let record =
                pallet_microblocks::Call::record { batch: self.committee.batch(&logs).unwrap() };
            extrinsics.push(BlockExtrinsic::new_bare(record.into()));
        }
        let logs = vec![DigestItem::PreRuntime(*b"aura", u64::from(number).encode())];
        let header = undone(|| {
            let zero = H256::zero();
            Executive::initialize_block(&Header::new(
                number,
                zero,
                zero,
                self.parent,
                Digest { logs },
            ));
            for inherent in &extrinsics {
                Executive::apply_extrinsic(inherent.clone()).unwrap().unwrap();
            }
            for body in turns {
                let mut advance =
                    FairOrdering::advance(vec![body.clone()], Executive::apply_extrinsic);
                let turn = advance.taken.pop().unwrap().unwrap_or(body.clone());
                extrinsics.push(Decode::decode(&mut &turn[..]).unwrap());
            }
            Executive::finalize_block()
        });
        self.parent = header.hash();
        Executive::execute_block(Block { header, extrinsics }.into());
    }

    fn run(&mut self, key: Key, call: impl Into<RuntimeCall>) {
        let body = [tx(key, 0, call)];
        self.block(&body, &body);
    }

    fn wait(&mut self, blocks: u32) {
        (0..blocks).for_each(|_| self.block(&[], &[]));
    }

    /// The next block places `queue`. Returns what Bob and Dave end up with, for each way to put up to
    /// two ends of blocks before each turn.
    fn outcomes(&self, queue: &[Body]) -> BTreeSet<[Balance; 3]> {
        let outcome = |choice: u32| {
            let mut blocks = vec![Vec::new()];
            for (body, digit) in queue.iter().zip(0..) {
                blocks.extend((0..choice / 3u32.pow(digit) % 3).map(|_| Vec::new()));
                blocks.last_mut().unwrap().push(body.clone());
            }
            let mut chain = self.clone();
            chain.block(queue, &blocks[0]);
            blocks[1..].iter().for_each(|turns| chain.block(&[], turns));
            [balance(Dave), balance(Bob), Balances::reserved_balance(Bob.to_account_id())]
        };
        (0..3u32.pow(queue.len() as u32)).map(|choice| undone(|| outcome(choice))).collect()
    }

    /// What Dave gets in each distinct outcome, with a victim behind `guesses`.
    fn prizes(&self, guesses: &[Body]) -> Vec<Balance> {
        let queue = [guesses, &[tx(Charlie, 0, remark())]].concat();
        self.outcomes(&queue).iter().map(|outcome| outcome[0]).collect()
    }

    /// There is one outcome whatever the author does, and in it Dave gets `expected`.
    #[track_caller]
    fn assert_same(&self, guesses: &[Body], expected: Balance) {
        assert_eq!(self.prizes(guesses), [expected]);
    }

    /// The same, and in the control the author decides.
    #[track_caller]
    fn assert_no_choice(&self, guesses: &[Body], expected: Balance) {
        self.assert_same(guesses, expected);
        let control = BTreeSet::from_iter(Self { forgetful: true, ..self.clone() }.prizes(guesses));
        assert_eq!(control, [0, PRIZE].into(), "the trick does not work in the control");
    }
}

/// With the signer's next nonce but `ahead`.
fn tx(key: Key, ahead: u32, call: impl Into<RuntimeCall>) -> Body {
    signed_in((Era::Immortal, GENESIS), key, ahead, call, None).encode()
}

fn mortal(period: u64, birth: u32) -> Body {
    let era = (Era::mortal(period, birth.into()), System::block_hash(birth));
    signed_in(era, Bob, 0, guess(), None).encode()
}

fn guess() -> RuntimeCall {
    transfer(Dave, PRIZE)
}

fn next() -> u32 {
    System::block_number() + 1
}

fn fund(who: &AccountId) {
    Balances::set_balance(who, 100 * UNIT);
}

#[test]
fn an_era_that_ends_with_the_placing_block_gives_no_choice() {
    on_chain(|mut chain| {
        chain.wait(3);
        let body = mortal(4, next() - 3);
        chain.assert_no_choice(std::slice::from_ref(&body), PRIZE);
        chain.wait(1);
        chain.assert_same(&[body], 0);
    });
}

#[test]
fn nor_does_an_era_whose_birth_the_chain_is_about_to_forget() {
    on_chain(|mut chain| {
        chain.wait(2);
        let body = mortal(8192, 2);
        System::set_block_number(forgets(2) - 1);
        chain.assert_no_choice(std::slice::from_ref(&body), PRIZE);
        let earlier = tx(Alice, 0, remark());
        chain.block(std::slice::from_ref(&earlier), &[]);
        chain.block(std::slice::from_ref(&body), &[]);
        chain.block(&[], &[earlier, body]);
        assert_eq!(balance(Dave), 0);
    });
}

#[test]
fn a_mortal_transaction_outlasts_a_stall_and_its_block_is_then_forgotten() {
    on_chain(|mut chain| {
        chain.wait(1);
        let body = [mortal(8, 1)];
        chain.block(&body, &[]);
        chain.wait(30);
        chain.block(&[], &body);
        assert_eq!(balance(Dave), PRIZE);
        chain.wait(12);
        assert_eq!(Vec::from_iter(Blocks::<Runtime>::iter_keys()), [System::block_number()]);
        CurrentMode::<Runtime>::kill();
        chain.wait(1);
        assert_eq!((Blocks::<Runtime>::iter_keys().count(), First::<Runtime>::get()), (0, None));
    });
}

#[test]
fn a_falling_multiplier_gives_no_choice() {
    on_chain(|chain| {
        NextFeeMultiplier::<Runtime>::put(Multiplier::from_u32(500));
        let body = [tx(Bob, 0, guess())];
        let extrinsic = signed(Bob, guess(), None);
        let fee = TransactionPayment::query_info(extrinsic, body[0].len() as u32).partial_fee;
        Balances::set_balance(&Bob.to_account_id(), PRIZE + EXISTENTIAL_DEPOSIT + fee);
        chain.assert_same(&body, PRIZE);
        Balances::set_balance(&Bob.to_account_id(), balance(Bob) - 1);
        chain.assert_no_choice(&body, 0);
    });
}

#[test]
fn an_earlier_multiplier_leaves_the_next_one_alone() {
    on_chain(|mut chain| {
        NextFeeMultiplier::<Runtime>::put(Multiplier::from_u32(500));
        let body = [tx(Bob, 0, guess())];
        chain.block(&body, &[]);
        chain.wait(3);
        let before = TransactionPayment::next_fee_multiplier();
        chain.block(&[], &body);
        assert!(TransactionPayment::next_fee_multiplier() < before);
    });
}

fn announcement() -> RuntimeCall {
    let (real, call_hash) = (Alice.to_account_id().into(), BlakeTwo256::hash_of(&guess()));
    ProxyCall::announce { real, call_hash }.into()
}

fn announced() -> RuntimeCall {
    let [delegate, real] = [Bob, Alice].map(|key| key.to_account_id().into());
    let call = Box::new(guess());
    ProxyCall::proxy_announced { delegate, real, force_proxy_type: None, call }.into()
}

#[test]
fn an_announcement_whose_delay_is_about_to_end_gives_no_choice() {
    on_chain(|mut chain| {
        let delegate = Bob.to_account_id().into();
        chain.run(Alice, ProxyCall::add_proxy { delegate, proxy_type: ProxyType::Any, delay: 2 });
        chain.assert_no_choice(&[tx(Bob, 0, announcement()), tx(Bob, 1, announced())], 0);
        chain.run(Bob, announcement());
        chain.assert_no_choice(&[tx(Bob, 0, announced())], 0);
        chain.wait(1);
        chain.assert_same(&[tx(Bob, 0, announced())], PRIZE);
        // A second one must not be used up in some blocks, and stay in others.
        chain.run(Bob, announcement());
        chain.assert_no_choice(&[tx(Bob, 0, announced())], 0);
    });
}

fn as_multi(other: Key, maybe_timepoint: Option<Timepoint<u32>>) -> RuntimeCall {
    let (other_signatories, call) = (vec![other.to_account_id()], Box::new(guess()));
    let max_weight = call.get_dispatch_info().call_weight;
    pallet_multisig::Call::as_multi {
        threshold: 2,
        other_signatories,
        maybe_timepoint,
        call,
        max_weight,
    }
    .into()
}

#[test]
fn a_guessed_timepoint_gives_no_choice_and_a_known_one_serves() {
    on_chain(|mut chain| {
        let mut both = [Alice, Bob].map(Key::to_account_id);
        both.sort();
        fund(&Multisig::multi_account_id(&both, 2));
        let opening = tx(Bob, 0, as_multi(Alice, None));
        let closing =
            |height, index| tx(Alice, 0, as_multi(Bob, Some(Timepoint { height, index })));
        chain.assert_no_choice(&[opening.clone(), closing(next(), 2)], 0);
        chain.assert_no_choice(&[opening, closing(next() + 1, 1)], 0);
        undone(|| {
            CurrentMode::<Runtime>::kill();
            let unplaced = Timepoint { height: next(), index: 0 };
            let call = as_multi(Bob, Some(unplaced));
            assert!(MadeBeforePlaced::contains(&call));
        });
        chain.run(Bob, as_multi(Alice, None));
        chain.assert_same(&[closing(next() - 1, 2)], PRIZE);
    });
}

fn create_pure() -> RuntimeCall {
    ProxyCall::create_pure { proxy_type: ProxyType::Any, delay: 0, index: 0 }.into()
}

fn pure_of(who: &AccountId, height: u32, index: u32) -> AccountId {
    let pure = Proxy::pure_account(who, &ProxyType::Any, 0, Some((height, index)));
    fund(&pure);
    pure
}

#[test]
fn a_guessed_pure_proxy_gives_no_choice_whoever_makes_it() {
    on_chain(|mut chain| {
        let [alice, bob] = [Alice, Bob].map(Key::to_account_id);
        let delegate = bob.clone().into();
        chain.run(Alice, ProxyCall::add_proxy { delegate, proxy_type: ProxyType::Any, delay: 0 });
        let mut both = [alice.clone(), bob.clone()];
        both.sort();
        type Wrap<'a> = &'a dyn Fn(RuntimeCall) -> RuntimeCall;
        let derived =
            |call| pallet_utility::Call::as_derivative { index: 1, call: Box::new(call) }.into();
        let shared = |call| {
            let (other_signatories, call) = (vec![alice.clone()], Box::new(call));
            pallet_multisig::Call::as_multi_threshold_1 { other_signatories, call }.into()
        };
        let ways: [(AccountId, Wrap); 4] = [
            (bob.clone(), &|call| call),
            (alice.clone(), &|call| batch(vec![by_proxy(alice.clone(), call)])),
            (pallet_utility::derivative_account_id(bob, 1), &derived),
            (Multisig::multi_account_id(&both, 1), &shared),
        ];
        for (maker, wrap) in ways {
            fund(&maker);
            let used = wrap(by_proxy(pure_of(&maker, next() + 1, 1), guess()));
            chain.assert_no_choice(&[tx(Bob, 0, wrap(create_pure())), tx(Bob, 1, used)], 0);
        }
    });
}

#[test]
fn a_pure_proxy_serves_what_is_placed_later_and_can_be_killed() {
    on_chain(|mut chain| {
        let bob = Bob.to_account_id();
        let making = [tx(Bob, 0, create_pure())];
        chain.block(&making, &[]);
        chain.block(&[], &making);
        let made = System::read_events_for_pallet().into_iter().find_map(|event| match event {
            pallet_proxy::Event::<Runtime>::PureCreated { pure, at, extrinsic_index, .. } => {
                Some((pure, at, extrinsic_index))
            }
            _ => None,
        });
        let (pure, height, ext_index) = made.unwrap();
        fund(&pure);
        let others = tx(Alice, 0, create_pure());
        chain.assert_same(&[others, tx(Bob, 0, by_proxy(pure.clone(), guess()))], PRIZE);

        let (spawner, proxy_type) = (bob.clone().into(), ProxyType::Any);
        let kill = ProxyCall::kill_pure { spawner, proxy_type, index: 0, height, ext_index };
        assert!(Balances::reserved_balance(&bob) > 0);
        chain.run(Bob, by_proxy(pure, kill.into()));
        assert_eq!(Balances::reserved_balance(&bob), 0);
        assert_eq!(MadeIn::<Runtime>::iter().count() + PuresOf::<Runtime>::iter().count(), 0);
    });
}

#[test]
fn the_metadata_has_the_stock_extensions() {
    use sp_runtime::traits::TransactionExtension;
    fn described<Extension: TransactionExtension<RuntimeCall>>(
    ) -> Vec<(&'static str, [scale_info::Type; 2])> {
        let all = Extension::metadata().into_iter();
        all.map(|it| (it.identifier, [it.ty, it.implicit].map(|ty| ty.type_info()))).collect()
    }
    assert_eq!(described::<TxExtension>(), described::<BlockExtension>());
}

/// A lane can add as many to the queue in a block.
#[test]
fn a_block_has_room_for_2048_skips_of_transfers() {
    on_chain(|mut chain| {
        let unfunded: Vec<_> = (0..3).map(|ahead| tx(Dave, ahead, guess())).collect();
        let early: Vec<_> = (1..4).map(|ahead| tx(Bob, ahead, guess())).collect();
        let room = config::BlockWeights::get().get(DispatchClass::Normal).max_total.unwrap();
        let fitting = [unfunded, early].map(|bodies| {
            chain.block(&bodies, &bodies);
            let mut weights =
                System::read_events_for_pallet().into_iter().filter_map(|event| match event {
                    frame_system::Event::<Runtime>::ExtrinsicSuccess { dispatch_info } => {
                        Some(dispatch_info.weight)
                    }
                    _ => None,
                });
            room.checked_div_per_component(&weights.next_back().unwrap()).unwrap()
        });
        assert!(fitting[0] >= 2048 && fitting[1] >= 512, "{fitting:?}");
    });
}
