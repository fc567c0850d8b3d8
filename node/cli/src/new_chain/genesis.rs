//! From the file's values to the runtime's genesis.

use super::{
    file::{Balance as Entry, ChainFile, Source},
    keys::{Keys, Seen},
};
use fairlane_primitives::ordering::Policy;
use fairlane_runtime::{
    slot_length::MIN_MILLIS, AccountId, Balance, Multisig, RuntimeGenesisConfig,
    EXISTENTIAL_DEPOSIT, MAX_VALIDATORS,
};

/// As many as the runtime's multisigs take.
const MAX_SIGNATORIES: usize = 32;

pub struct Genesis {
    pub config: RuntimeGenesisConfig,
    pub policy: Policy,
    pub admin: AccountId,
}

pub fn build(
    source: &Source,
    file: &ChainFile,
    is_live: bool,
    decimals: u32,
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

    let (mut funded, mut total, mut balances) = (Seen::new(), 0 as Balance, Vec::new());
    for entry in &file.balances {
        let who = AccountId::from(keys.read("the account", &entry.account, &mut funded)?);
        let amount =
            amount(entry, decimals).map_err(|problem| source.error(&entry.amount, problem))?;
        total = total
            .checked_add(amount)
            .ok_or_else(|| source.error(&entry.amount, "the balances add up to too much"))?;
        balances.push((who, amount));
    }
    let admin = admin(source, file, &keys, &funded)?;

    let mut config = RuntimeGenesisConfig::default();
    config.session.keys =
        validators.into_iter().map(|(who, keys)| (who.clone(), who, keys)).collect();
    config.balances.balances = balances;
    config.sudo.key = Some(admin.clone());
    let (ordering, millis) = (&mut config.fair_ordering, &mut config.slot_length.millis);
    (ordering.enabled, ordering.rule) = (true, policy);
    ordering.horizon =
        source.within("horizon", &file.ordering.horizon, 16..=65_536)?.unwrap_or(ordering.horizon);
    *millis =
        source.within("slot_millis", &file.slot_millis, MIN_MILLIS..=60_000)?.unwrap_or(*millis);
    Ok(Genesis { config, policy, admin })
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
            Err(source.error(wanted, format!("with this rule {n} validators tolerate {tolerated} faults. {wanted_faults} would take {needed}")))
        }
        _ => Ok(policy),
    }
}

/// Whoever signs for the admin must be able to pay a fee.
fn admin(
    source: &Source,
    file: &ChainFile,
    keys: &Keys,
    funded: &Seen,
) -> Result<AccountId, String> {
    let (admin, mut seen) = (file.admin.get_ref(), Seen::new());
    let mut signer = |text| match keys.read("the admin", text, &mut seen)? {
        key if funded.contains_key(&key) => Ok(AccountId::from(key)),
        _ => Err(source
            .error(text, "the admin could pay no fee. Give this account a [[balances]] entry")),
    };
    match (&admin.account, &admin.signatories[..], &admin.threshold) {
        (Some(account), [], None) => signer(account),
        (None, all @ [_, _, ..], Some(_)) if all.len() <= MAX_SIGNATORIES => {
            let threshold = source.within("threshold", &admin.threshold, 1..=all.len() as u16)?;
            let mut accounts = all.iter().map(signer).collect::<Result<Vec<_>, _>>()?;
            accounts.sort();
            Ok(Multisig::multi_account_id(&accounts, threshold.unwrap_or_default()))
        }
        _ => Err(source.error(
            &file.admin,
            format!(
                "[admin] takes either account, or threshold and 2 to {MAX_SIGNATORIES} signatories"
            ),
        )),
    }
}

/// Whole tokens, as an integer or as a decimal in quotes. A TOML float would be rounded.
fn amount(entry: &Entry, decimals: u32) -> Result<Balance, String> {
    let form = || {
        format!("amount must be whole tokens, or in quotes with a point and up to {decimals} decimals, as \"12.5\"")
    };
    let text = match entry.amount.get_ref() {
        toml::Value::Integer(tokens) => tokens.to_string(),
        toml::Value::String(text) => text.trim().replace('_', ""),
        _ => return Err(form()),
    };
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let digits = format!("{whole}{fraction:0<width$}", width = decimals as usize);
    if whole.is_empty()
        || fraction.len() > decimals as usize
        || !digits.bytes().all(|byte| byte.is_ascii_digit())
    {
        return Err(form());
    }
    match digits.parse::<Balance>() {
        Ok(units) if units >= EXISTENTIAL_DEPOSIT => Ok(units),
        Ok(_) => Err(format!(
            "amount is below the {EXISTENTIAL_DEPOSIT} smallest units that keep an account alive"
        )),
        Err(_) => Err("amount is too large".into()),
    }
}
