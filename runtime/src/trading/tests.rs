use crate::{testing::*, *};
use frame_support::assert_ok;
use sp_keyring::Sr25519Keyring::{Alice, Bob};

fn create<I: 'static>(id: u32) -> pallet_assets::Call<Runtime, I>
where
    Runtime: pallet_assets::Config<I, AssetIdParameter = codec::Compact<u32>, Balance = Balance>,
{
    pallet_assets::Call::create { id: id.into(), admin: Bob.to_account_id().into(), min_balance: 1 }
}

#[test]
fn anybody_makes_an_asset_and_a_pool_at_prices_that_follow_the_token() {
    use frame_support::instances::Instance1;
    for decimals in [6, 12, 18] {
        with_decimals(decimals, || {
            let (unit, bob) = ((10 as Balance).pow(decimals.into()), Bob.to_account_id());
            let [token, asset] = [AssetKind::Native, AssetKind::WithId(7)].map(Box::new);
            assert_eq!(send(Bob, create::<Instance1>(7)), Ok(Ok(())));
            assert_eq!(Balances::reserved_balance(&bob), 10 * unit);
            let pool = pallet_asset_conversion::Call::create_pool { asset1: token, asset2: asset };
            assert_eq!(cost(Bob, pool) / unit, 1);
            assert_eq!(pallet_asset_conversion::Pools::<Runtime>::iter().count(), 1);
        });
    }
}

#[test]
fn nobody_takes_the_id_of_the_next_pools_shares() {
    with_decimals(12, || {
        let taking = create::<frame_support::instances::Instance2>(0);
        assert_eq!(send(Alice, taking.clone()), Ok(Err(sp_runtime::DispatchError::BadOrigin)));
        assert_ok!(send(Alice, sudo(taking)));
        assert!(PoolAssets::maybe_total_supply(0).is_none());
    });
}

#[test]
fn nobody_takes_the_id_of_a_destroyed_asset() {
    use frame_support::instances::Instance1;
    type Call = pallet_assets::Call<Runtime, Instance1>;
    with_decimals(12, || {
        let id = 7.into();
        for call in [create(7), Call::start_destroy { id }, Call::finish_destroy { id }] {
            assert_eq!(send(Bob, call), Ok(Ok(())));
        }
        let refusal = pallet_assets::Error::<Runtime, Instance1>::CallbackFailed.into();
        assert_eq!(send(Alice, create::<Instance1>(7)), Ok(Err(refusal)));
        assert_eq!(send(Alice, create::<Instance1>(8)), Ok(Ok(())));
    });
}
