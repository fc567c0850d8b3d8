//! From the file's values to the runtime's genesis.

use super::{
    file::{Amount, ChainFile, Fees, Source, Text},
    keys::{Keys, Seen},
    market::Market,
    members,
    money::Currency,
};
use fairlane_primitives::ordering::Policy;
use fairlane_runtime::{
    slot_length::MIN_MILLIS, token::Prices, transfer_fee, AccountId, Balance, Multisig,
    RuntimeGenesisConfig, MAX_VALIDATORS,
};
use sp_core::storage::Storage;
use sp_runtime::BuildStorage;
use sp_state_machine::BasicExternalities;

/// As many as the runtime's multisigs take.
const MAX_SIGNATORIES: usize = 32;

pub struct Genesis {
    pub storage: Storage,
    /// What a transfer of one token costs.
    pub fee: Balance,
    pub policy: Policy,
    pub admin: AccountId,
    /// How many a closed chain begins with.
    pub members: Option<usize>,
    /// What keeps the admin from acting. Earlier releases took such a file, so it is no error.
    pub warning: Option<String>,
}

pub fn build(
    source: &Source,
    file: &ChainFile,
    is_live: bool,
    token: &mut Currency,
) -> Result<Genesis, String> {
    let keys = Keys::new(source, is_live);
    if file.validators.is_empty() {
        return Err("there is no [[validators]] entry. Append what each operator's `fairlane keygen` printed".into());
    }
    if let Some(extra) = file.validators.get(MAX_VALIDATORS as usize) {
        return Err(source
            .error(&extra.account, format!("a chain has at most {MAX_VALIDATORS} validators")));
    }
    let validators = keys.validators(&file.validators)?;
    let policy = policy(source, file)?;

    let mut prices = prices(source, file.fees.as_ref(), token)?;
    if file.fees.is_none() {
        // Earlier releases took these balances, however many decimals the token had.
        let amounts = file.balances.iter().map(|entry| token.read(source, "amount", &entry.amount));
        let taken =
            amounts.flatten().filter(|amount| *amount >= fairlane_runtime::EXISTENTIAL_DEPOSIT);
        prices.existential_deposit = taken.fold(prices.existential_deposit, Ord::min);
    }
    token.least = prices.existential_deposit;
    let balances = token.endow(source, &keys, &file.balances)?;
    let is_free = file.members.as_ref().is_some_and(|members| members.fees == Some(false));
    let (admin, signers) =
        admin(source, file, &keys, |who| is_free || token.spare.contains_key(who))?;

    let mut config = RuntimeGenesisConfig::default();
    if let Some(members) = &file.members {
        let operators = validators.iter().map(|(who, _)| who);
        let unlisted = operators.chain(signers.iter().map(|(_, who)| who)).chain([&admin]).cloned();
        config.members = members::read(source, &keys, (file, members), unlisted)?;
    }
    config.session.keys =
        validators.into_iter().map(|(who, keys)| (who.clone(), who, keys)).collect();
    config.balances.balances = balances;
    config.sudo.key = Some(admin.clone());
    (config.token.symbol, config.token.decimals) = (token.symbol.clone(), token.decimals);
    config.token.prices = Some(prices);
    Market { source, keys: &keys, config: &mut config, prices, token, assets: Vec::new() }
        .open(file, &admin)?;
    let (ordering, millis) = (&mut config.fair_ordering, &mut config.slot_length.millis);
    (ordering.enabled, ordering.rule) = (true, policy);
    ordering.horizon =
        source.within("horizon", &file.ordering.horizon, 16..=65_536)?.unwrap_or(ordering.horizon);
    *millis =
        source.within("slot_millis", &file.slot_millis, MIN_MILLIS..=60_000)?.unwrap_or(*millis);

    // Built natively: the SDK's way through JSON takes no balance above 2^64.
    let storage = config.build_storage()?;
    let one = (10 as Balance).pow(token.decimals.into());
    let threshold = file.admin.get_ref().threshold.as_ref().map_or(1, |given| *given.get_ref());
    let (fee, deposit) = BasicExternalities::new(storage.clone())
        .execute_with(|| (transfer_fee(one), Multisig::deposit(threshold)));
    // Earlier releases took any balance here, and their files have neither of these.
    if !is_free && (file.fees.is_some() || !file.pools.is_empty()) {
        if let Some((text, _)) = signers.iter().find(|(_, who)| token.spare.get(who) < Some(&fee)) {
            let problem =
                format!("the admin could not pay the fee of a transfer, {}", token.show(fee));
            return Err(source.error(text, problem));
        }
    }
    // The first signatory to approve a call leaves the deposit.
    let needed = deposit.saturating_add(fee);
    let is_stuck =
        threshold > 1 && signers.iter().all(|(_, who)| token.spare.get(who) < Some(&needed));
    let warning = is_stuck.then(|| {
        format!("the admin cannot act until a signatory has {} to spare, for a multisig's deposit and fee.", token.show(needed))
    });
    let members = file.members.as_ref().map(|_| config.members.accounts.len());
    match warning {
        Some(problem) if members.is_some() => Err(source.error(&file.admin, problem)),
        warning => Ok(Genesis { storage, fee, policy, admin, members, warning }),
    }
}

fn prices(source: &Source, fees: Option<&Fees>, token: &Currency) -> Result<Prices, String> {
    let mut prices = Prices::for_decimals(token.decimals);
    let Some(fees) = fees else { return Ok(prices) };
    let settings: [(&str, &Option<Amount>, &mut Balance); 4] = [
        ("per_second", &fees.per_second, &mut prices.weight_fee),
        ("per_megabyte", &fees.per_megabyte, &mut prices.length_fee),
        ("existential_deposit", &fees.existential_deposit, &mut prices.existential_deposit),
        ("storage_deposit", &fees.storage_deposit, &mut prices.storage_deposit),
    ];
    for (name, amount, price) in settings {
        if let Some(amount) = amount {
            *price = token.read(source, name, amount)?;
        }
    }
    Ok(prices)
}

fn policy(source: &Source, file: &ChainFile) -> Result<Policy, String> {
    let (ordering, n) = (&file.ordering, file.validators.len());
    let gamma = source.within("gamma_percent", &ordering.gamma_percent, 51..=100)?;
    let rule = ordering.rule.as_ref().map(|rule| (rule, rule.get_ref().trim().to_lowercase()));
    let policy = match (rule, &ordering.gamma_percent) {
        (Some((_, name)), _) if name == "batch" => {
            Policy::Batch { gamma_percent: gamma.unwrap_or(100) }
        }
        (Some((rule, name)), _) if name != "median" => {
            return Err(source.error(rule, "rule must be \"median\" or \"batch\""))
        }
        (_, Some(gamma)) => return Err(source.error(gamma, "gamma_percent needs rule = \"batch\"")),
        (_, None) => Policy::Median,
    };
    match &ordering.faults {
        Some(wanted) if *wanted.get_ref() > policy.max_faulty(n) => {
            let needed =
                (n..=MAX_VALIDATORS as usize).find(|n| policy.max_faulty(*n) >= *wanted.get_ref());
            let needed = needed
                .map_or(format!("more than the {MAX_VALIDATORS} that are allowed"), |n| {
                    n.to_string()
                });
            let (wanted_faults, tolerated) = (wanted.get_ref(), policy.max_faulty(n));
            Err(source.error(wanted, format!("with this rule and {n} validators, {tolerated} may be faulty. {wanted_faults} would take {needed}")))
        }
        _ => Ok(policy),
    }
}

/// An account that signs for the admin, with its place in the file.
type Signer<'a> = (&'a Text, AccountId);

/// Whoever signs for the admin must be able to pay a fee.
fn admin<'a>(
    source: &Source,
    file: &'a ChainFile,
    keys: &Keys,
    can_pay: impl Fn(&AccountId) -> bool,
) -> Result<(AccountId, Vec<Signer<'a>>), String> {
    let (admin, mut seen) = (file.admin.get_ref(), Seen::new());
    let mut signer =
        |text: &'a Text| match AccountId::from(keys.read("the admin", text, &mut seen)?) {
            who if can_pay(&who) => Ok((text, who)),
            _ => Err(source
                .error(text, "the admin could pay no fee. Give this account a [[balances]] entry")),
        };
    match (&admin.account, &admin.signatories[..], &admin.threshold) {
        (Some(account), [], None) => signer(account).map(|only| (only.1.clone(), vec![only])),
        (None, all @ [_, _, ..], Some(_)) if all.len() <= MAX_SIGNATORIES => {
            let threshold = source.within("threshold", &admin.threshold, 1..=all.len() as u16)?;
            let signers = all.iter().map(signer).collect::<Result<Vec<_>, _>>()?;
            let mut accounts: Vec<_> = signers.iter().map(|(_, who)| who.clone()).collect();
            accounts.sort();
            Ok((Multisig::multi_account_id(&accounts, threshold.unwrap_or_default()), signers))
        }
        _ => Err(source.error(
            &file.admin,
            format!(
                "[admin] takes either account, or threshold and 2 to {MAX_SIGNATORIES} signatories"
            ),
        )),
    }
}
