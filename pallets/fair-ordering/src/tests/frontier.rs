//! A runtime of Frontier's shape: accounts of 20 bytes, and an extrinsic that wraps the SDK's. An
//! Ethereum transaction is a bare call that holds its own signature, and has its own nonce tags.

// `Applyable` takes the deprecated `ValidateUnsigned`.
#![allow(deprecated)]

use crate::{self as pallet_fair_ordering, Bounded, Event, HasSender, Senders, WithSudo};
use codec::DecodeAll;
use fairlane_primitives::{api::Verdict, testing::Committee, Footprint, Stamp, TxHash};
use frame_support::{
    derive_impl,
    dispatch::{DispatchInfo, GetDispatchInfo, PostDispatchInfo},
    pallet_prelude::*,
    traits::{InherentBuilder, SignedTransactionBuilder},
};
use sp_core::{H160, U256};
use sp_runtime::{
    generic,
    traits::{
        Applyable, BlakeTwo256, Checkable, ExtrinsicCall, ExtrinsicLike, ExtrinsicMetadata,
        Header as _, IdentifyAccount, IdentityLookup, Lazy, LazyExtrinsic, Verify,
    },
    ApplyExtrinsicResultWithInfo, BuildStorage, OpaqueExtrinsic,
};

#[frame_support::pallet(dev_mode)]
pub mod ethereum {
    use frame_support::pallet_prelude::*;
    use frame_system::pallet_prelude::*;

    #[pallet::pallet]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: frame_system::Config {}

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// `signer` stands for what the signature gives, if it gives anything.
        pub fn transact(
            _: OriginFor<T>,
            signer: Option<T::AccountId>,
            nonce: u32,
        ) -> DispatchResult {
            let _ = (signer, nonce);
            Err(DispatchError::BadOrigin)
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Signature(H160);

impl IdentifyAccount for Signature {
    type AccountId = H160;

    fn into_account(self) -> H160 {
        self.0
    }
}

impl Verify for Signature {
    type Signer = Self;

    fn verify<L: Lazy<[u8]>>(&self, _: L, signer: &H160) -> bool {
        self.0 == *signer
    }
}

type Extension = (frame_system::CheckNonce<Test>, frame_system::CheckWeight<Test>);
type Inner = generic::UncheckedExtrinsic<H160, RuntimeCall, Signature, Extension>;
type Context = frame_system::ChainContext<Test>;

#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Extrinsic(Inner);

impl Extrinsic {
    fn ethereum(&self) -> Option<(Option<H160>, u32)> {
        match self.0.function {
            RuntimeCall::Ethereum(ethereum::Call::transact { signer, nonce }) if self.is_bare() => {
                Some((signer, nonce))
            }
            _ => None,
        }
    }
}

impl sp_runtime::Serialize for Extrinsic {
    fn serialize<S: frame_support::__private::serde::Serializer>(
        &self,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        self.0.serialize(to)
    }
}

impl From<Extrinsic> for OpaqueExtrinsic {
    fn from(extrinsic: Extrinsic) -> Self {
        extrinsic.0.into()
    }
}

impl LazyExtrinsic for Extrinsic {
    fn decode_unprefixed(data: &[u8]) -> Result<Self, codec::Error> {
        Inner::decode_unprefixed(data).map(Self)
    }
}

impl ExtrinsicLike for Extrinsic {
    fn is_bare(&self) -> bool {
        ExtrinsicLike::is_bare(&self.0)
    }
}

impl ExtrinsicCall for Extrinsic {
    type Call = RuntimeCall;

    fn call(&self) -> &RuntimeCall {
        &self.0.function
    }

    fn into_call(self) -> RuntimeCall {
        self.0.function
    }
}

impl ExtrinsicMetadata for Extrinsic {
    const VERSIONS: &'static [u8] = <Inner as ExtrinsicMetadata>::VERSIONS;
    type TransactionExtensionPipelines =
        <Inner as ExtrinsicMetadata>::TransactionExtensionPipelines;
}

impl InherentBuilder for Extrinsic {
    fn new_inherent(call: RuntimeCall) -> Self {
        Self(Inner::new_bare(call))
    }
}

impl SignedTransactionBuilder for Extrinsic {
    type Address = H160;
    type Signature = Signature;
    type Extension = Extension;

    fn new_signed_transaction(
        call: RuntimeCall,
        who: H160,
        by: Signature,
        rest: Extension,
    ) -> Self {
        Self(Inner::new_signed(call, who, by, rest))
    }
}

pub enum Checked {
    Stock(Box<<Inner as Checkable<Context>>::Checked>),
    Ethereum(H160, u32),
}

impl Checkable<Context> for Extrinsic {
    type Checked = Checked;

    fn check(self, context: &Context) -> Result<Checked, TransactionValidityError> {
        Ok(match self.ethereum() {
            Some((signer, nonce)) => {
                Checked::Ethereum(signer.ok_or(InvalidTransaction::BadProof)?, nonce)
            }
            None => Checked::Stock(self.0.check(context)?.into()),
        })
    }

    #[cfg(feature = "try-runtime")]
    fn unchecked_into_checked_i_know_what_i_am_doing(
        self,
        context: &Context,
    ) -> Result<Checked, TransactionValidityError> {
        self.check(context)
    }
}

impl GetDispatchInfo for Checked {
    fn get_dispatch_info(&self) -> DispatchInfo {
        match self {
            Self::Stock(checked) => checked.get_dispatch_info(),
            Self::Ethereum(..) => DispatchInfo::default(),
        }
    }
}

impl Applyable for Checked {
    type Call = RuntimeCall;

    fn validate<V: ValidateUnsigned<Call = RuntimeCall>>(
        &self,
        source: TransactionSource,
        info: &DispatchInfo,
        length: usize,
    ) -> TransactionValidity {
        let (who, nonce) = match self {
            Self::Stock(checked) => return checked.validate::<V>(source, info, length),
            Self::Ethereum(who, nonce) => (*who, *nonce),
        };
        let (tag, next) = (|nonce| (who, U256::from(nonce)).encode(), System::account_nonce(who));
        ensure!(nonce >= next, InvalidTransaction::Stale);
        let requires = Vec::from_iter((nonce > next).then(|| tag(nonce - 1)));
        Ok(ValidTransaction { requires, provides: vec![tag(nonce)], ..Default::default() })
    }

    fn apply<V: ValidateUnsigned<Call = RuntimeCall>>(
        self,
        info: &DispatchInfo,
        length: usize,
    ) -> ApplyExtrinsicResultWithInfo<PostDispatchInfo> {
        let (who, nonce) = match self {
            Self::Stock(checked) => return checked.apply::<V>(info, length),
            Self::Ethereum(who, nonce) => (who, nonce),
        };
        ensure!(nonce >= System::account_nonce(who), InvalidTransaction::Stale);
        ensure!(nonce == System::account_nonce(who), InvalidTransaction::Future);
        System::inc_account_nonce(who);
        Ok(Ok(Default::default()))
    }
}

/// All that such a runtime has to write.
pub struct Signers;

impl Senders<Test> for Signers {
    fn sender(extrinsic: &Extrinsic) -> Option<Vec<u8>> {
        extrinsic.0.sender().or_else(|| Some(extrinsic.ethereum()?.0?.encode()))
    }

    fn nonce_in(mut tag: &[u8]) -> Option<(H160, u32)> {
        let (who, nonce) = <(H160, U256)>::decode_all(&mut tag).ok()?;
        Some((who, nonce.try_into().ok()?))
    }
}

type Header = generic::Header<u64, BlakeTwo256>;
type Block = generic::Block<Header, Extrinsic>;
type Executive = frame_executive::Executive<Test, Block, Context, Test, AllPalletsWithSystem>;

frame_support::construct_runtime!(
    pub enum Test {
        System: frame_system,
        Sudo: pallet_sudo,
        Ethereum: ethereum,
        Microblocks: pallet_microblocks,
        FairOrdering: pallet_fair_ordering,
    }
);

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Test {
    type AccountId = H160;
    type Lookup = IdentityLookup<H160>;
    type Block = Block;
}

#[derive_impl(pallet_sudo::config_preludes::TestDefaultConfig)]
impl pallet_sudo::Config for Test {}

impl ethereum::Config for Test {}

#[derive_impl(pallet_microblocks::config_preludes::Defaults)]
impl pallet_microblocks::Config for Test {
    type Sink = FairOrdering;
}

#[derive_impl(crate::config_preludes::Defaults<6000>)]
impl crate::Config for Test {
    type Extrinsics = Bounded<WithSudo<Signers>>;
    type FindAuthor = ();
}

const ADMIN: H160 = H160::repeat_byte(9);
const USER: H160 = H160::repeat_byte(1);
const GENESIS: TxHash = TxHash::repeat_byte(69);

fn ethereum(signer: Option<H160>, nonce: u32) -> Vec<u8> {
    Extrinsic::new_inherent(ethereum::Call::transact { signer, nonce }.into()).encode()
}

fn signed(who: H160, nonce: u32, call: impl Into<RuntimeCall>) -> Vec<u8> {
    let extension = (frame_system::CheckNonce::from(nonce), frame_system::CheckWeight::new());
    Extrinsic::new_signed_transaction(call.into(), who, Signature(who), extension).encode()
}

fn on_chain(test: impl FnOnce(Committee)) {
    let (committee, mut genesis) = (Committee::new(4, GENESIS), RuntimeGenesisConfig::default());
    genesis.microblocks.keys = committee.set.keys.clone().try_into().unwrap();
    (genesis.fair_ordering.enabled, genesis.sudo.key) = (true, Some(ADMIN));
    sp_io::TestExternalities::new(genesis.build_storage().unwrap()).execute_with(|| {
        for who in [ADMIN, USER] {
            System::inc_providers(&who);
        }
        test(committee)
    })
}

fn footprint(body: Vec<u8>) -> Option<Footprint> {
    match FairOrdering::check(TransactionSource::External, vec![body], GENESIS).pop()? {
        Verdict::Valid(footprint) => Some(footprint),
        _ => None,
    }
}

#[test]
fn each_signer_has_its_own_account_and_one_run_of_nonces_of_both_kinds() {
    on_chain(|_| {
        let [first, other] = [USER, ADMIN].map(|who| footprint(ethereum(Some(who), 0)).unwrap());
        assert_eq!([first.account(), other.account()], [USER.as_bytes(), ADMIN.as_bytes()]);
        let remark = frame_system::Call::remark { remark: Vec::new() };
        let second = footprint(signed(USER, 1, remark)).unwrap();
        let third = footprint(ethereum(Some(USER), 2)).unwrap();
        assert_eq!((&second.requires, &third.requires), (&first.provides, &second.provides));
        assert_eq!(footprint(ethereum(None, 0)), None);
        let senders = FairOrdering::senders(vec![ethereum(Some(USER), 0)]);
        assert_eq!(senders[0].account, USER.as_bytes());
    });
}

#[test]
fn an_ethereum_transaction_ahead_of_its_predecessor_is_parked_and_runs_after_it() {
    on_chain(|mut committee| {
        let bodies = [1, 0].map(|nonce| ethereum(Some(USER), nonce));
        let hashes = bodies.each_ref().map(|body| TxHash::from(sp_io::hashing::blake2_256(body)));
        let stamps = Vec::from_iter((0..).zip(hashes).map(|(number, tx)| Stamp { tx, number }));
        let batch = committee.batch(&[0, 1, 2].map(|lane| (lane, stamps.clone(), 3))).unwrap();
        let header = Header::new(1, TxHash::zero(), TxHash::zero(), GENESIS, Default::default());
        Executive::initialize_block(&header);
        let record = Extrinsic::new_inherent(pallet_microblocks::Call::record { batch }.into());
        Executive::apply_extrinsic(record).unwrap().unwrap();
        for index in [0, 1, 0] {
            assert_eq!(FairOrdering::upcoming()[0], hashes[index]);
            FairOrdering::advance(vec![bodies[index].clone()], Executive::apply_extrinsic);
        }
        Executive::finalize_block();
        let events = System::read_events_for_pallet::<Event<Test>>();
        assert_eq!(events[1..], [Event::Parked { tx: hashes[0] }]);
        assert_eq!(System::account_nonce(USER), 2);
    });
}

#[test]
fn only_the_sudo_key_has_the_way_back_and_only_for_that() {
    on_chain(|_| {
        let may_pass = |who, call: RuntimeCall| {
            let sudo = pallet_sudo::Call::sudo { call: call.into() };
            footprint(signed(who, 0, sudo)).unwrap().may_pass
        };
        let reopen = pallet_microblocks::Call::reopen { lane: 0 };
        assert!(may_pass(ADMIN, crate::Call::disable {}.into()) && may_pass(ADMIN, reopen.into()));
        assert!(!may_pass(USER, crate::Call::disable {}.into()));
        assert!(!may_pass(ADMIN, frame_system::Call::remark { remark: Vec::new() }.into()));
    });
}

#[test]
fn the_defaults_follow_the_slot_and_the_status_names_the_safeguards() {
    on_chain(|_| {
        assert_eq!(FairOrdering::settings().unwrap().horizon, 64);
        let setup = FairOrdering::status().setup.unwrap();
        assert_eq!((setup.is_bounded, setup.is_priced), (true, false));
    });
}
