//! Public keys, accounts and names, as people write them.

use sp_core::crypto::{AccountId32, Ss58Codec};
use std::fmt;

/// Reads hex or SS58 of any network. The length is not checked.
pub fn bytes(text: &str) -> Result<Vec<u8>, String> {
    let text = text.trim();
    let digits = text.strip_prefix("0x").or(text.strip_prefix("0X"));
    let is_hex =
        |text: &&str| text.len() >= 64 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    if let Some(digits) = digits.or(Some(text).filter(is_hex)) {
        let even = Some(digits).filter(|digits| digits.len() % 2 == 0);
        let decoded = even.and_then(|digits| sp_core::bytes::from_hex(digits).ok());
        return decoded.ok_or_else(|| "is not an even number of hex digits".into());
    }
    if text.starts_with("//") || text.split_whitespace().count() >= 12 {
        return Err("looks like a secret. Give the public key or address".into());
    }
    let ecdsa =
        |_| sp_core::ecdsa::Public::from_ss58check_with_version(text).map(|k| k.0 .0.to_vec());
    let account =
        AccountId32::from_ss58check_with_version(text).map(|(id, _)| <[u8; 32]>::from(id).to_vec());
    account
        .or_else(ecdsa)
        .map_err(|_| "is neither hex nor an SS58 address: look for a typing error".into())
}

/// The same, for 32 bytes.
pub fn key(text: &str) -> Result<[u8; 32], String> {
    bytes(text)?.try_into().map_err(|bytes: Vec<u8>| match bytes.len() {
        33 => "has the wrong key type: it is an ECDSA key".into(),
        len => format!("has {len} bytes, and must have 32"),
    })
}

/// An encoded account, or a key.
#[derive(Clone, Debug)]
pub(crate) struct Account(pub Vec<u8>);

impl fmt::Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match AccountId32::try_from(&self.0[..]) {
            Ok(account) => account.fmt(f),
            Err(()) => f.write_str(&sp_core::bytes::to_hex(&self.0, false)),
        }
    }
}

/// For clap. It takes Ethereum's accounts of 20 bytes too.
pub(crate) fn parse(text: &str) -> Result<Account, String> {
    let short = bytes(text).ok().filter(|bytes| bytes.len() == 20);
    let read = short.map_or_else(|| key(text).map(Vec::from), Ok);
    read.map(Account).map_err(|problem| format!("it {problem}"))
}

/// A node's name: any text, without the spaces around it.
pub fn node_name(text: &str) -> Result<String, String> {
    const MAX_BYTES: usize = 128;
    let name = text.trim();
    match (1..=MAX_BYTES).contains(&name.len()) {
        true => Ok(name.to_owned()),
        false => Err(format!("a node's name has 1 to {MAX_BYTES} bytes")),
    }
}

/// Checks the id of a chain, which also names its directory.
pub fn chain_id(text: &str) -> Result<String, String> {
    let id = text.trim();
    let is_plain = id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    match is_plain && (1..=64).contains(&id.len()) {
        true => Ok(id.into()),
        false => Err("an id has 1 to 64 letters, digits, - or _".into()),
    }
}
