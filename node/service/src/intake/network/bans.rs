//! Who is shut out of the lane protocol. `sc-network`'s own ban leaves a reserved peer's link open.

use super::accounts::Sender;
use std::collections::{HashMap, HashSet};

const SECOND: u64 = 1_000_000;
const SHORTEST: u64 = 10 * SECOND;
const LONGEST: u64 = 600 * SECOND;
/// A ban that follows the last by less than this is twice as long.
const MEMORY: u64 = 3600 * SECOND;
/// Beyond this many, the ban that ends first is forgotten, and a stranger's before a validator's.
pub(super) const BANS: usize = 1024;

/// Times are uptimes, in microseconds.
#[derive(Default)]
pub(super) struct Bans(HashMap<Sender, Ban>);

#[derive(Clone, Copy, Default)]
struct Ban {
    until: u64,
    length: u64,
}

impl Bans {
    /// Returns for how many seconds.
    pub fn impose(&mut self, sender: Sender, now: u64) -> u64 {
        let ban = self.entry(sender);
        let last = if now < ban.until + MEMORY { ban.length } else { 0 };
        ban.length = (2 * last).clamp(SHORTEST, LONGEST);
        ban.until = now + ban.length;
        ban.length / SECOND
    }

    /// Makes `sender` share another's ban.
    pub fn extend(&mut self, sender: Sender, until: u64) {
        let ban = self.entry(sender);
        ban.until = ban.until.max(until);
    }

    /// `None` unless it is banned `now`.
    pub fn until(&self, sender: &Sender, now: u64) -> Option<u64> {
        self.0.get(sender).map(|ban| ban.until).filter(|until| now < *until)
    }

    pub fn current(&self, now: u64) -> HashSet<Sender> {
        self.0.iter().filter(|(_, ban)| now < ban.until).map(|(sender, _)| sender.clone()).collect()
    }

    fn entry(&mut self, sender: Sender) -> &mut Ban {
        if self.0.len() >= BANS && !self.0.contains_key(&sender) {
            let is_validator = |sender: &Sender| matches!(sender, Sender::Validator(_));
            let first = self.0.iter().min_by_key(|(sender, ban)| (is_validator(sender), ban.until));
            if let Some(first) = first.map(|(sender, _)| sender.clone()) {
                self.0.remove(&first);
            }
        }
        self.0.entry(sender).or_default()
    }
}
