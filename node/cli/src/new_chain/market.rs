//! The file's assets and pools. Their pallets panic on a wrong genesis, so all is checked here first.

use super::{
    file::{Asset, ChainFile, Pool, Source},
    keys::{Keys, Seen},
    money::Currency,
};
use fairlane_runtime::{
    token::{Prices, MAX_DECIMALS},
    trading::{LOCKED_SHARES, MAX_NAME_BYTES},
    AccountId, AssetKind, RuntimeGenesisConfig,
};

/// Of assets, and of pools. An account with all of both stays within its 128 references.
const MAX_ENTRIES: usize = 48;

pub struct Market<'a> {
    pub source: &'a Source,
    pub keys: &'a Keys<'a>,
    pub config: &'a mut RuntimeGenesisConfig,
    pub prices: Prices,
    /// Its holders pay for the pools.
    pub token: &'a mut Currency,
    pub assets: Vec<(u32, Currency)>,
}

impl Market<'_> {
    pub fn open(mut self, file: &ChainFile, admin: &AccountId) -> Result<(), String> {
        let extra_asset = file.assets.get(MAX_ENTRIES).map(|asset| &asset.symbol);
        if let Some(extra) = extra_asset.or(file.pools.get(MAX_ENTRIES).map(|pool| &pool.provider))
        {
            let problem = format!("a file has at most {MAX_ENTRIES} assets and as many pools. Create the others on the running chain");
            return Err(self.source.error(extra, problem));
        }
        file.assets.iter().try_for_each(|asset| self.add_asset(asset, admin))?;
        file.pools.iter().try_for_each(|pool| self.add_pool(pool))
    }

    fn find(&mut self, symbol: &str) -> Option<(AssetKind, &mut Currency)> {
        let assets = self.assets.iter_mut().map(|(id, asset)| (AssetKind::WithId(*id), asset));
        let mut all = [(AssetKind::Native, &mut *self.token)].into_iter().chain(assets);
        all.find(|(_, currency)| currency.symbol.eq_ignore_ascii_case(symbol.trim()))
    }

    fn add_asset(&mut self, asset: &Asset, admin: &AccountId) -> Result<(), String> {
        let (source, id, decimals) = (self.source, *asset.id.get_ref(), *asset.decimals.get_ref());
        let name = source.label("name", &asset.name, MAX_NAME_BYTES)?;
        let symbol = source.label("symbol", &asset.symbol, MAX_NAME_BYTES)?;
        source.within("decimals", &Some(asset.decimals.clone()), 0..=MAX_DECIMALS)?;
        if self.assets.iter().any(|(other, _)| *other == id) {
            return Err(source.error(&asset.id, format!("another asset has the id {id}")));
        }
        if self.find(&symbol).is_some() {
            let problem = format!("the token or another asset has the symbol {symbol}");
            return Err(source.error(&asset.symbol, problem));
        }
        let owner = match &asset.owner {
            Some(owner) => self.keys.read("the owner", owner, &mut Seen::new())?.into(),
            None => admin.clone(),
        };
        let mut currency = Currency::new(symbol.clone(), decimals);
        currency.least = match &asset.min_balance {
            Some(amount) => currency.read(source, "min_balance", amount)?,
            None => Prices::for_decimals(decimals).existential_deposit,
        };
        let holders = currency.endow(source, self.keys, &asset.holders)?;
        for ((who, amount), entry) in holders.into_iter().zip(&asset.holders) {
            // A member's account exists without tokens.
            let is_member = self.config.members.terms.members_only;
            if !asset.sufficient && !is_member && !self.token.spare.contains_key(&who) {
                let problem =
                    "a holder needs a [[balances]] entry, unless the asset has sufficient = true";
                return Err(source.error(&entry.account, problem));
            }
            self.config.assets.accounts.push((id, who, amount));
        }
        self.config.assets.assets.push((id, owner, asset.sufficient, currency.least));
        self.config.assets.metadata.push((id, name.into(), symbol.into(), decimals));
        self.assets.push((id, currency));
        Ok(())
    }

    fn add_pool(&mut self, pool: &Pool) -> Result<(), String> {
        let source = self.source;
        let provider = self.keys.read("the provider", &pool.provider, &mut Seen::new())?;
        let provider = AccountId::from(provider);
        let mut sides = Vec::new();
        for (symbol, amount) in &pool.amounts {
            let (kind, currency) = self.find(symbol).ok_or_else(|| {
                source.error(
                    amount,
                    format!("neither the token nor an asset has the symbol {symbol}"),
                )
            })?;
            let units = currency.holding(source, amount)?;
            take(currency, &provider, units).map_err(|problem| source.error(amount, problem))?;
            sides.push((kind, units, amount));
        }
        sides.sort_by(|one, other| one.0.cmp(&other.0));
        let (first, second) = match &sides[..] {
            [first, second] if first.0 != second.0 => (first, second),
            _ => {
                let problem = "this provider's pool needs amounts of two different symbols, as { EXM = 100, USD = 200 }";
                return Err(source.error(&pool.provider, problem));
            }
        };
        if first.1.saturating_mul(second.1).isqrt() <= LOCKED_SHARES {
            return Err(source.error(first.2, "the amounts are too small for a pool"));
        }
        let pools = &mut self.config.asset_conversion.pools;
        if pools.iter().any(|other| (&other.0, &other.1) == (&first.0, &second.0)) {
            return Err(source.error(first.2, "these two have a pool already"));
        }
        // The pool opens up to three accounts, each for a tenth of this or for one unit.
        take(self.token, &provider, self.prices.storage_deposit.max(3)).map_err(|problem| {
            source.error(&pool.provider, format!("for the pool's deposits, {problem}"))
        })?;
        pools.push((first.0.clone(), second.0.clone(), provider, first.1, second.1));
        Ok(())
    }
}

fn take(currency: &mut Currency, provider: &AccountId, units: u128) -> Result<(), String> {
    let spare = currency.spare.get(provider).copied().unwrap_or_default();
    let left = spare.checked_sub(units).ok_or_else(|| {
        let [units, spare, least] = [units, spare, currency.least].map(|units| currency.show(units));
        format!("the provider needs {units}, and has {spare} left beyond the {least} that its account keeps")
    })?;
    currency.spare.insert(provider.clone(), left);
    Ok(())
}
