//! Tells the admins' transactions from the rest without asking the runtime, so that refusing the
//! rest stays cheap.

use codec::{Compact, Decode};

/// The most accounts that are kept.
const MAX_ADMINS: usize = 64;
/// The bit of an extrinsic's version byte that marks it as signed.
const SIGNED: u8 = 0x80;

/// Finds the encoded account that an extrinsic acts for beside its signer's, such as a multisig's.
/// It must be cheap, and only the signer's own authority may make it name an account.
pub type ActsFor = fn(&[u8]) -> Option<Vec<u8>>;

/// The encoded accounts for which a full pool keeps room.
#[derive(Clone, Debug, Default)]
pub struct Admins {
    accounts: Vec<Vec<u8>>,
    acts_for: Option<ActsFor>,
}

impl Admins {
    /// Keeps the first 64.
    pub fn new(accounts: impl IntoIterator<Item = Vec<u8>>) -> Self {
        let accounts = accounts.into_iter().filter(|account| !account.is_empty());
        Self { accounts: accounts.take(MAX_ADMINS).collect(), acts_for: None }
    }

    /// Also counts the transactions that act for one of the accounts.
    pub fn acting(self, acts_for: Option<ActsFor>) -> Self {
        Self { acts_for, ..self }
    }

    /// Whether `body` names one of them as its signer, plainly or as `MultiAddress::Id`, or acts for
    /// one. Only the runtime can tell whether the signature is good.
    pub fn sent(&self, body: &[u8]) -> bool {
        let principal = || self.acts_for.and_then(|acts_for| acts_for(body));
        signers(body).any(|rest| self.accounts.iter().any(|account| rest.starts_with(account)))
            || principal().is_some_and(|account| self.accounts.contains(&account))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.accounts.is_empty()
    }
}

/// The rest of `body` from each place at which its signer's account may start.
pub(crate) fn signers(mut body: &[u8]) -> impl Iterator<Item = &[u8]> {
    let start = <(Compact<u32>, u8)>::decode(&mut body);
    let is_signed = start.is_ok_and(|(_, version)| version & SIGNED != 0);
    [Some(body), body.strip_prefix(&[0])].into_iter().flatten().filter(move |_| is_signed)
}

#[cfg(test)]
mod tests {
    use super::Admins;
    use codec::Encode;

    #[test]
    fn only_the_signers_place_counts() {
        let admins = Admins::new([vec![7, 8, 9], vec![]]);
        let sent = |bytes: &[u8]| admins.sent(&bytes.encode());
        assert!(sent(&[0x84, 7, 8, 9, 1]) && sent(&[0x84, 0, 7, 8, 9, 1]));
        assert!(!sent(&[0x04, 7, 8, 9]) && !sent(&[0x84, 1, 7, 8, 9]) && !sent(&[0x84, 7, 8]));
        assert!(!sent(&[]) && !admins.sent(&[]));
    }
}
