//! Whether the runtime finds transactions valid.

use super::runtime::{self, Client, FairBlock};
use crate::LOG;
use fairlane_primitives::api::Verdict;
use fairlane_protocol::{limits::BUNDLE_BYTES, BlockNumber, Body};
use sp_core::H256;
use sp_runtime::{
    transaction_validity::{TransactionSource, TransactionValidityError, UnknownTransaction},
    SaturatedConversion,
};
use std::time::Duration;

/// How often a check is made again because its block's state was gone, and after what pause.
const REPEATS: usize = 20;
const PAUSE: Duration = Duration::from_millis(10);
/// For a body about which the runtime said nothing.
const FAILED: Verdict =
    Verdict::Invalid(TransactionValidityError::Unknown(UnknownTransaction::CannotLookup));

/// [`verdicts`] in the best block, with its number.
pub(crate) fn verdicts_at_best<B: FairBlock, C: Client<B>>(
    client: &C,
    source: TransactionSource,
    bodies: &[&Body],
) -> (BlockNumber, Vec<Verdict>) {
    let check = || {
        let info = client.info();
        ((info.best_number, info.best_hash), verdicts(client, info.best_hash, source, bodies))
    };
    let ((number, _), found) = until_read(check, |(_, hash)| client.state_at(*hash).is_ok());
    (number.saturated_into(), found)
}

/// An orphan's state goes as soon as its rival is final, and a moment before the client names that
/// rival as its best block. Calls fail meanwhile, through no fault of the bodies.
fn until_read<At>(
    mut check: impl FnMut() -> (At, Vec<Verdict>),
    has_state: impl Fn(&At) -> bool,
) -> (At, Vec<Verdict>) {
    for _ in 0..REPEATS {
        let (at, found) = check();
        if !found.contains(&FAILED) || has_state(&at) {
            return (at, found);
        }
        std::thread::sleep(PAUSE);
    }
    check()
}

/// One verdict per body, whatever happens. A body that panics the runtime spoils no other's.
pub(crate) fn verdicts<B: FairBlock, C: Client<B>>(
    client: &C,
    at: H256,
    source: TransactionSource,
    bodies: &[&Body],
) -> Vec<Verdict> {
    if bodies.len() == 1 || bodies.iter().map(|body| body.len()).sum::<usize>() <= BUNDLE_BYTES {
        match runtime::check(client, at, source, bodies) {
            Ok(verdicts) if verdicts.len() == bodies.len() => return verdicts,
            result => log::debug!(target: LOG, "The runtime failed a check: {:?}", result.err()),
        }
    }
    if bodies.len() == 1 {
        return vec![FAILED];
    }
    bodies.iter().flat_map(|body| verdicts(client, at, source, &[body])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The nth check is in block n. Those before `readable` have no state.
    fn read(readable: usize, verdict: Verdict) -> (usize, Vec<Verdict>) {
        let mut blocks = 0..;
        let check = || {
            let at = blocks.next().unwrap();
            (at, vec![if at < readable { FAILED } else { verdict.clone() }])
        };
        until_read(check, |at| *at >= readable)
    }

    #[test]
    fn a_lost_state_is_no_verdict_but_a_panic_is() {
        assert_eq!(read(2, Verdict::Settled), (2, vec![Verdict::Settled]));
        assert_eq!(read(0, FAILED), (0, vec![FAILED]));
        assert_eq!(read(usize::MAX, Verdict::Settled), (REPEATS, vec![FAILED]));
    }
}
