//! Counts the guesses that executed before their victims, by the finalized chain alone.

use super::Checker;
use crate::{adversaries::Menu, hunt::NOTHING};
use fairlane_primitives::TxHash;

impl Checker {
    pub fn tally(&mut self, menus: &[Menu]) {
        let place = |tx: &TxHash| self.txs.get(tx).and_then(|history| history.executed);
        let victims = self.txs.iter().filter_map(|(tx, history)| Some((tx, history.secret?)));
        for (victim, secret) in victims {
            let menu = menus.iter().find(|menu| menu.victim == Some(*victim));
            let is_ahead = |guess| place(guess).is_some() && place(guess) < place(victim);
            let guesses = menu.iter().flat_map(|menu| &menu.guesses);
            let ahead = guesses.filter(|(kind, guess)| *kind != NOTHING && is_ahead(guess));
            let ahead: Vec<_> = ahead.map(|(kind, _)| *kind).collect();
            let tally = &mut self.report.hunt;
            tally.victims += 1;
            tally.chosen += u64::from(menu.is_some());
            tally.right += u64::from(ahead == [secret]);
            tally.wrong += u64::from(ahead.iter().any(|kind| *kind != secret));
        }
    }
}
