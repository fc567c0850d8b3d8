//! The file's members and terms.

use super::{
    file::{ChainFile, Members, Source},
    keys::{Keys, Seen},
};
use fairlane_runtime::{members::Terms, AccountId, MembersConfig};
use std::collections::BTreeSet;

/// About 220,000 transfers.
const MEGABYTES_PER_DAY: u64 = 32;

/// `unlisted` are members without being listed.
pub fn read(
    source: &Source,
    keys: &Keys,
    (file, members): (&ChainFile, &Members),
    unlisted: impl Iterator<Item = AccountId>,
) -> Result<MembersConfig, String> {
    let account = |name, text, seen: &mut Seen| keys.read(name, text, seen).map(AccountId::from);
    let registrar = members.registrar.as_ref();
    let registrar =
        registrar.map(|it| account("the registrar", it, &mut Seen::new())).transpose()?;
    let (mut all, mut seen) = (BTreeSet::from_iter(unlisted.chain(registrar.clone())), Seen::new());
    for text in &members.accounts {
        all.insert(account("the member", text, &mut seen)?);
    }

    let of_assets = file.assets.iter().flat_map(|asset| &asset.holders);
    let holders = file.balances.iter().chain(of_assets).map(|entry| &entry.account);
    for text in holders.chain(file.assets.iter().filter_map(|asset| asset.owner.as_ref())) {
        if !all.contains(&account("the account", text, &mut Seen::new())?) {
            return Err(source.error(text, "this account is not a member. List it in [members]"));
        }
    }

    let megabytes =
        source.within("megabytes_per_day", &members.megabytes_per_day, 1..=1_000_000)?;
    let free_megabytes = match (members.fees, &members.megabytes_per_day) {
        (Some(false), _) => Some(megabytes.unwrap_or(MEGABYTES_PER_DAY)),
        (_, Some(limit)) => return Err(source.error(limit, "megabytes_per_day needs fees = false")),
        (_, None) => None,
    };
    let terms = Terms {
        members_only: true,
        admin_makes_markets: members.admin_makes_markets,
        free_bytes_per_day: free_megabytes.map(|megabytes| megabytes * 1_000_000),
    };
    Ok(MembersConfig { terms, registrar, accounts: Vec::from_iter(all), ..Default::default() })
}
