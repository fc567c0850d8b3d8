//! The names of the file's nodes.

use super::file::{ChainFile, Source, Text, Validator, MAX_ENCODED_BYTES};
use fairlane_node::account;
use serde_json::{Map, Value};
use sp_core::crypto::AccountId32;
use std::collections::HashMap;

pub fn read(source: &Source, text: &Text) -> Result<String, String> {
    account::node_name(text.get_ref()).map_err(|error| source.error(text, error))
}

pub fn account_of(source: &Source, validator: &Validator) -> Result<AccountId32, String> {
    let text = &validator.account;
    let key = account::key(&source.label("the account", text, MAX_ENCODED_BYTES)?);
    key.map(AccountId32::from)
        .map_err(|problem| source.error(text, format!("the account {problem}")))
}

/// Checks every node's name, and gives those of the genesis validators by account.
pub fn of_validators(source: &Source, file: &ChainFile) -> Result<Map<String, Value>, String> {
    let validators = file.validators.iter().filter_map(|entry| entry.name.as_ref());
    let mut seen = HashMap::new();
    for text in validators.chain(file.rpc_nodes.iter().map(|entry| &entry.name)) {
        if let Some(first) = seen.insert(read(source, text)?, text.span()) {
            let line = source.line(first);
            return Err(source.error(text, format!("the node on line {line} has the same name")));
        }
    }
    let mut names = Map::new();
    for entry in file.validators.iter().filter(|entry| !entry.joins_later) {
        if let Some(text) = &entry.name {
            names.insert(account_of(source, entry)?.to_string(), read(source, text)?.into());
        }
    }
    Ok(names)
}
