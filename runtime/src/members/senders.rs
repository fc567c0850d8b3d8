//! Refuses a transaction that the chain's terms do not allow, at its entry and again at its turn.

use super::{is_admin, standing, terms, Sent, Standing, Terms};
use crate::{
    nesting::{acts_for, held_by, multisig_of},
    slot_length::Millis,
    AccountId, FairOrdering, Proxy, ProxyType, Runtime, RuntimeCall, RuntimeOrigin,
};
use frame_support::{pallet_prelude::*, traits::OriginTrait, weights::constants::ParityDbWeight};
use sp_runtime::{
    traits::{DispatchInfoOf, Implication, TransactionExtension, ValidateResult},
    MultiAddress::Id,
};

const DAY_MILLIS: u64 = 86_400_000;
/// What a signatory may send for the admin on top of a day's bytes: several upgrades.
const GOVERNING_BYTES: u64 = 16_000_000;

/// The codes of `InvalidTransaction::Custom`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Decode)]
pub enum Refused {
    Outsider = 1,
    Suspended = 2,
    AdminMakesMarkets = 3,
    DayUsedUp = 4,
}

impl Refused {
    /// For the client.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Outsider => "The sender, or an account that it acts for, is not a member",
            Self::Suspended => "The sender, or an account that it acts for, is suspended",
            Self::AdminMakesMarkets => "Only the admin makes assets and pools",
            Self::DayUsedUp => "The sender has used up its bytes for the day",
        }
    }
}

impl From<Refused> for TransactionValidityError {
    fn from(refused: Refused) -> Self {
        InvalidTransaction::Custom(refused as u8).into()
    }
}

type Stock = frame_system::CheckNonZeroSender<Runtime>;

/// The SDK's `CheckNonZeroSender`, in its bytes and in the metadata, which also applies the terms.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking)]
pub struct CheckMember(Stock);

impl TypeInfo for CheckMember {
    type Identity = Stock;

    fn type_info() -> scale_info::Type {
        Stock::type_info()
    }
}

/// Whether `who` acts as the admin in `call`, through multisigs and proxies that it really has.
fn governs(who: &AccountId, call: &RuntimeCall) -> bool {
    match call {
        RuntimeCall::Multisig(own) => multisig_of(who, own)
            .is_some_and(|all| is_admin(&all) || held_by(call).any(|call| governs(&all, call))),
        RuntimeCall::Proxy(pallet_proxy::Call::proxy { real: Id(real), call, .. }) => {
            let proxy = Proxy::find_proxy(real, who, Some(ProxyType::Any));
            proxy.is_ok_and(|proxy| proxy.delay == 0) && governs(real, call)
        }
        RuntimeCall::Sudo(_) => is_admin(who),
        _ => false,
    }
}

fn may_send(terms: &Terms, who: &AccountId) -> Result<(), Refused> {
    match terms.members_only.then(|| standing(who)) {
        None | Some(Standing::Active) => Ok(()),
        Some(Standing::Suspended) => Err(Refused::Suspended),
        Some(Standing::Expelled) => Err(Refused::Outsider),
    }
}

/// Follows `call` down to each account that it would run as. A call filter does not see those.
fn may_call(terms: &Terms, who: &AccountId, call: &RuntimeCall) -> Result<(), Refused> {
    // Anybody can send what a proxy has announced.
    if let RuntimeCall::Proxy(pallet_proxy::Call::proxy_announced { delegate: Id(by), .. }) = call {
        may_send(terms, by)?;
    }
    match call {
        // It fails for anybody but the admin.
        RuntimeCall::Sudo(_) => Ok(()),
        RuntimeCall::Assets(pallet_assets::Call::create { .. })
        | RuntimeCall::AssetConversion(pallet_asset_conversion::Call::create_pool { .. })
            if terms.admin_makes_markets && !is_admin(who) =>
        {
            Err(Refused::AdminMakesMarkets)
        }
        _ => {
            let other = acts_for(who, call);
            other.iter().try_for_each(|other| may_send(terms, other))?;
            held_by(call).try_for_each(|call| may_call(terms, other.as_ref().unwrap_or(who), call))
        }
    }
}

/// The day, and the bytes of `who` in it, with `more`. The day goes by the block that placed the
/// transaction, which its author cannot choose.
fn sent_with(who: &AccountId, more: usize) -> (u64, u64) {
    let millis = u64::from(FairOrdering::placed_in()).saturating_mul(Millis::<Runtime>::get());
    let (today, (day, bytes)) = (millis / DAY_MILLIS, Sent::<Runtime>::get(who));
    let bytes = if today == day { bytes } else { 0 };
    (today, bytes.saturating_add(more as u64))
}

/// Returns the signer's new entry in [`Sent`], if it gets one.
fn check(who: &AccountId, call: &RuntimeCall, len: usize) -> Result<Option<(u64, u64)>, Refused> {
    let terms = terms();
    if terms == Terms::default() || is_admin(who) {
        return Ok(None);
    }
    let governs = governs(who, call);
    if !governs {
        may_send(&terms, who)?;
        may_call(&terms, who, call)?;
    }
    let Some(limit) = terms.free_bytes_per_day else { return Ok(None) };
    let (day, bytes) = sent_with(who, len);
    let limit = limit.saturating_add(if governs { GOVERNING_BYTES } else { 0 });
    ensure!(bytes <= limit, Refused::DayUsedUp);
    Ok(Some((day, bytes)))
}

fn count(call: &RuntimeCall) -> u64 {
    held_by(call).map(count).fold(1, u64::saturating_add)
}

impl TransactionExtension<RuntimeCall> for CheckMember {
    const IDENTIFIER: &'static str = <Stock as TransactionExtension<RuntimeCall>>::IDENTIFIER;
    type Implicit = ();
    type Val = Option<(u64, u64)>;
    type Pre = ();

    /// It covers [`super::ToMembers`] too. A call names two accounts at most.
    fn weight(&self, call: &RuntimeCall) -> Weight {
        let (own, terms) = (self.0.weight(call), terms());
        if !terms.members_only {
            return own;
        }
        let is_free = u64::from(terms.free_bytes_per_day.is_some());
        let reads = count(call).saturating_mul(2).saturating_add(1 + is_free);
        own.saturating_add(ParityDbWeight::get().reads_writes(reads, is_free))
    }

    fn validate(
        &self,
        origin: RuntimeOrigin,
        call: &RuntimeCall,
        info: &DispatchInfoOf<RuntimeCall>,
        len: usize,
        (): (),
        implication: &impl Implication,
        source: TransactionSource,
    ) -> ValidateResult<Self::Val, RuntimeCall> {
        let (valid, (), origin) =
            self.0.validate(origin, call, info, len, (), implication, source)?;
        let sent = origin.as_signer().map(|who| check(who, call, len)).transpose()?;
        Ok((valid, sent.flatten(), origin))
    }

    fn prepare(
        self,
        sent: Self::Val,
        origin: &RuntimeOrigin,
        _: &RuntimeCall,
        _: &DispatchInfoOf<RuntimeCall>,
        _: usize,
    ) -> Result<(), TransactionValidityError> {
        if let Some((who, sent)) = origin.as_signer().zip(sent) {
            Sent::<Runtime>::insert(who, sent);
        }
        Ok(())
    }
}
