//! Amounts of the token or of an asset, and who holds them.

use super::{
    file::{Amount, Balance as Entry, Source},
    keys::{Keys, Seen},
};
use fairlane_runtime::{AccountId, Balance};
use std::collections::BTreeMap;

/// The token, or an asset.
pub struct Currency {
    pub symbol: String,
    pub decimals: u8,
    /// The least that an account can hold.
    pub least: Balance,
    /// What each holder has above that, and has not put in a pool.
    pub spare: BTreeMap<AccountId, Balance>,
}

impl Currency {
    pub fn new(symbol: String, decimals: u8) -> Self {
        Self { symbol, decimals, least: 1, spare: BTreeMap::new() }
    }

    /// An amount above zero, in smallest units.
    pub fn read(&self, source: &Source, name: &str, amount: &Amount) -> Result<Balance, String> {
        units(amount.get_ref(), self.decimals.into())
            .map_err(|problem| source.error(amount, format!("{name} {problem}")))
    }

    /// An amount that an account can hold.
    pub fn holding(&self, source: &Source, amount: &Amount) -> Result<Balance, String> {
        let units = self.read(source, "amount", amount)?;
        if units < self.least {
            let least = self.show(self.least);
            let problem = format!("amount is below the {least} that an account needs");
            return Err(source.error(amount, problem));
        }
        Ok(units)
    }

    /// Gives the entries' accounts their amounts, and returns both in the file's order.
    pub fn endow(
        &mut self,
        source: &Source,
        keys: &Keys,
        entries: &[Entry],
    ) -> Result<Vec<(AccountId, Balance)>, String> {
        let (mut seen, mut total, mut all) = (Seen::new(), 0 as Balance, Vec::new());
        for entry in entries {
            let who = AccountId::from(keys.read("the account", &entry.account, &mut seen)?);
            let amount = self.holding(source, &entry.amount)?;
            total = total
                .checked_add(amount)
                .ok_or_else(|| source.error(&entry.amount, "the balances add up to too much"))?;
            self.spare.insert(who.clone(), amount - self.least);
            all.push((who, amount));
        }
        Ok(all)
    }

    /// As in "12.5 EXM".
    pub fn show(&self, units: Balance) -> String {
        let decimals = usize::from(self.decimals);
        let digits = format!("{units:0>width$}", width = decimals + 1);
        let (whole, fraction) = digits.split_at(digits.len() - decimals);
        match fraction.trim_end_matches('0') {
            "" => format!("{whole} {}", self.symbol),
            fraction => format!("{whole}.{fraction} {}", self.symbol),
        }
    }
}

/// Whole tokens, as an integer or as a decimal in quotes. A TOML float would be rounded.
fn units(value: &toml::Value, decimals: usize) -> Result<Balance, String> {
    let form = || {
        format!("must be whole tokens, or in quotes with a point and up to {decimals} decimals, as \"12.5\"")
    };
    let text = match value {
        toml::Value::Integer(tokens) => tokens.to_string(),
        toml::Value::String(text) => text.trim().replace('_', ""),
        _ => return Err(form()),
    };
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let digits = format!("{whole}{fraction:0<decimals$}");
    if whole.is_empty()
        || fraction.len() > decimals
        || !digits.bytes().all(|byte| byte.is_ascii_digit())
    {
        return Err(form());
    }
    match digits.parse::<Balance>() {
        Ok(0) => Err("must be above zero".into()),
        Ok(units) => Ok(units),
        Err(_) => Err("is too large".into()),
    }
}
