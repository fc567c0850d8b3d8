//! The node's flags beyond the SDK's.

use super::rpc_server;
use crate::account::{self, Account};
use fairlane_primitives::Tempo;
use fairlane_service::Options;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Fair ordering")]
pub struct Flags {
    /// An account whose transactions a full pool still takes. The sudo key needs no flag, nor do the
    /// signatories when they act for its multisig. May be repeated.
    #[arg(long, value_name = "ACCOUNT", value_parser = account::parse)]
    admin_account: Vec<Account>,
    /// The account or lane key of a validator that you trust not to front-run. A node without a
    /// lane gives a transaction only to one of these, and waits while none runs. May be repeated.
    #[arg(long, value_name = "KEY", value_parser = account::parse)]
    trusted_validator: Vec<Account>,
    /// Without a lane, give each transaction to all validators. A dishonest one can then front-run.
    #[arg(long, conflicts_with = "trusted_validator")]
    forward_to_all: bool,
    /// What this validator's link can upload, in Mbit/s. Peers that ask for what they have missed
    /// get a sixth of it at most.
    #[arg(long, value_name = "MBIT", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    upload_mbit: u32,
    /// For how many finalized blocks `fairlane_receipt` can answer. By default 100,000, or those
    /// of 100,000 seconds if slots are shorter than a second.
    #[arg(long, value_name = "BLOCKS")]
    receipt_history: Option<u64>,
    #[command(flatten, next_help_heading = "Public RPC")]
    pub(super) public: rpc_server::PublicRpc,
    #[command(flatten, next_help_heading = "Disk")]
    pub(super) storage: sc_storage_monitor::StorageMonitorParams,
}

impl Flags {
    /// `options` must have the length of the chain's accounts.
    pub(super) fn apply(&self, options: &mut Options, slot_millis: u64) -> Result<(), String> {
        let length = options.account_bytes;
        let is_foreign = |name: &&Account| name.0.len() != length;
        // A lane key has 32 bytes on every chain.
        let trusted = self.trusted_validator.iter().filter(|name| name.0.len() != 32);
        if let Some(name) = self.admin_account.iter().chain(trusted).find(is_foreign) {
            return Err(format!(
                "{name} is no account of this chain, whose accounts have {length} bytes"
            ));
        }
        let encoded = |names: &[Account]| names.iter().map(|name| name.0.clone()).collect();
        (options.admins, options.trusted) =
            (encoded(&self.admin_account), encoded(&self.trusted_validator));
        options.forwards_to_all = self.forward_to_all;
        options.upload_megabits = self.upload_mbit;
        let history = Tempo::new(slot_millis).blocks(options.receipt_history);
        options.receipt_history = self.receipt_history.unwrap_or(history);
        Ok(())
    }
}
