//! The TOML file's form. Each value keeps its place, so that a message can name its line.

use serde::Deserialize;
use std::{collections::BTreeMap, ops::Range};
use toml::Spanned;

pub type Text = Spanned<String>;
pub type Amount = Spanned<toml::Value>;
pub type Port = Spanned<u16>;

/// The longest key, proof or bootnode that is decoded, since Base58 takes quadratic time.
pub const MAX_ENCODED_BYTES: u32 = 1024;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ChainFile {
    pub name: Text,
    pub id: Text,
    pub kind: Option<Text>,
    pub slot_millis: Option<Spanned<u64>>,
    #[serde(default)]
    pub bootnodes: Vec<Text>,
    pub token: Token,
    pub fees: Option<Fees>,
    pub admin: Spanned<Admin>,
    pub members: Option<Members>,
    #[serde(default)]
    pub ordering: Ordering,
    #[serde(default)]
    pub balances: Vec<Balance>,
    #[serde(default)]
    pub assets: Vec<Asset>,
    #[serde(default)]
    pub pools: Vec<Pool>,
    #[serde(default)]
    pub validators: Vec<Validator>,
    #[serde(default)]
    pub rpc_nodes: Vec<RpcNode>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Token {
    pub symbol: Text,
    pub decimals: Option<Spanned<u32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Admin {
    pub account: Option<Text>,
    #[serde(default)]
    pub signatories: Vec<Text>,
    pub threshold: Option<Spanned<u16>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Members {
    #[serde(default)]
    pub accounts: Vec<Text>,
    pub registrar: Option<Text>,
    #[serde(default)]
    pub admin_makes_markets: bool,
    pub fees: Option<bool>,
    pub megabytes_per_day: Option<Spanned<u64>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ordering {
    pub rule: Option<Text>,
    pub gamma_percent: Option<Spanned<u8>>,
    pub faults: Option<Spanned<usize>>,
    pub horizon: Option<Spanned<u32>>,
    pub delay_bound_millis: Option<Spanned<u32>>,
    pub clock_allowance_millis: Option<Spanned<u32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Balance {
    pub account: Text,
    pub amount: Amount,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fees {
    pub per_second: Option<Amount>,
    pub per_megabyte: Option<Amount>,
    pub existential_deposit: Option<Amount>,
    pub storage_deposit: Option<Amount>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Asset {
    pub id: Spanned<u32>,
    pub name: Text,
    pub symbol: Text,
    pub decimals: Spanned<u8>,
    pub owner: Option<Text>,
    pub min_balance: Option<Amount>,
    #[serde(default)]
    pub sufficient: bool,
    #[serde(default)]
    pub holders: Vec<Balance>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pool {
    pub provider: Text,
    /// By symbol.
    pub amounts: BTreeMap<String, Amount>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Validator {
    pub account: Text,
    pub aura: Text,
    pub grandpa: Text,
    pub lane: Text,
    pub proof: Option<Text>,
    pub name: Option<Text>,
    pub host: Option<Text>,
    pub peer_id: Option<Text>,
    pub rpc_port: Option<Port>,
    pub metrics_port: Option<Port>,
    /// It is in the deployment, and not in the genesis.
    #[serde(default)]
    pub joins_later: bool,
    /// It is no longer in the deployment.
    #[serde(default)]
    pub has_left: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RpcNode {
    pub name: Text,
    pub host: Text,
    pub peer_id: Text,
    /// By name.
    pub trusted_validators: Vec<Text>,
    pub rpc_port: Option<Port>,
    pub metrics_port: Option<Port>,
    pub public_rpc: Option<Text>,
}

/// The parser takes up to a kilobyte for each key, value and table, however short its text is.
/// A file of the largest size that is all balances stays below this.
const MAX_ITEMS: usize = 2_500_000;

/// A file's text, and the maker of messages about it.
pub struct Source(String);

impl Source {
    /// Line ends and spaces that editors and chat programs leave behind become plain ones.
    pub fn new(text: &str) -> Self {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let text = text.replace(['\u{a0}', '\u{202f}', '\u{3000}'], " ");
        Self(text.replace(['\u{200b}', '\u{feff}', '\u{1a}'], ""))
    }

    pub fn parse(&self) -> Result<ChainFile, String> {
        // Each item follows one of these. Those in comments and strings are too few to matter.
        if self.0.bytes().filter(|byte| b"=,.[{".contains(byte)).count() > MAX_ITEMS {
            return Err(format!("a file has at most {MAX_ITEMS} keys, values and tables"));
        }
        toml::from_str(&self.0).map_err(|error: toml::de::Error| {
            let line = self.line(error.span().unwrap_or_default());
            format!("line {line}: {}", error.message().trim().replace('\n', ": "))
        })
    }

    /// Scans the text up to `span`, so call it only for a message.
    pub fn line(&self, span: Range<usize>) -> usize {
        1 + self.0.bytes().take(span.start).filter(|byte| *byte == b'\n').count()
    }

    pub fn error<T>(&self, at: &Spanned<T>, message: impl std::fmt::Display) -> String {
        format!("line {}: {message}", self.line(at.span()))
    }

    /// The text without the spaces around it, if it has from 1 to `max` bytes.
    pub fn label(&self, name: &str, text: &Text, max: u32) -> Result<String, String> {
        match text.get_ref().trim() {
            "" => Err(self.error(text, format!("{name} is empty"))),
            long if long.len() > max as usize => {
                Err(self.error(text, format!("{name} is longer than {max} bytes")))
            }
            label => Ok(label.to_owned()),
        }
    }

    /// The value, if it is within `range`.
    pub fn within<T: Copy + PartialOrd + std::fmt::Display>(
        &self,
        name: &str,
        value: &Option<Spanned<T>>,
        range: std::ops::RangeInclusive<T>,
    ) -> Result<Option<T>, String> {
        match value {
            Some(value) if !range.contains(value.get_ref()) => Err(self
                .error(value, format!("{name} must be from {} to {}", range.start(), range.end()))),
            value => Ok(value.as_ref().map(|value| *value.get_ref())),
        }
    }
}
