use super::*;
use codec::Encode;
use fairlane_primitives::{api::Verdict, Footprint, Nonce};
use frame_support::pallet_prelude::TransactionSource;
use sp_runtime::generic::Era;

fn footprint(chain: &mut Chain, body: Body) -> Footprint {
    let check = || FairOrdering::check(TransactionSource::External, vec![body], Default::default());
    let Verdict::Valid(footprint) = chain.read(check).remove(0) else { panic!("invalid") };
    footprint
}

#[test]
fn a_footprint_has_the_larger_of_the_weight_and_the_length() {
    let mut chain = Chain::new();
    let long = signed(1, 0, frame_system::Call::remark { remark: vec![0; MAX_LEN / 4] });
    let percent = [tx(1, 0), weighing(1, 0, BLOCK_WEIGHT / 4), long]
        .map(|body| footprint(&mut chain, body).room / (Footprint::BLOCK / 100));
    // Ordinary transactions have three quarters of the weight.
    assert_eq!(percent, [0, 33, 25]);
}

#[test]
fn a_footprint_places_the_nonce_against_the_accounts() {
    let mut chain = Chain::new();
    chain.run(&[tx(1, 0), tx(1, 1)]);
    let nonce = Nonce { account: 1u64.encode(), own: 5, next: 2 };
    assert_eq!(footprint(&mut chain, tx(1, 5)).nonce, Some(nonce));
}

#[test]
fn a_footprint_says_how_soon_an_era_ends() {
    let mut chain = Chain::new();
    let mortal = signed_in(Era::mortal(8, 0), 1, 0, probe::Call::weigh { weight: 1 });
    let next_block = chain.read(System::block_number) as u32 + 1;
    let longevities = [mortal, tx(1, 0)].map(|body| footprint(&mut chain, body).longevity);
    assert_eq!(longevities, [8 - next_block, u32::MAX]);
}

#[test]
fn a_sender_is_named_whether_or_not_its_transaction_is_valid() {
    let mut chain = Chain::new();
    chain.run(&[tx(1, 0)]);
    let senders = chain.read(|| FairOrdering::senders(vec![tx(1, 0), tx(2, 7), vec![3], vec![]]));
    let accounts = Vec::from_iter(senders.into_iter().map(|sender| sender.account));
    assert_eq!(accounts, [1u64.encode(), 2u64.encode(), vec![], vec![]]);
}
