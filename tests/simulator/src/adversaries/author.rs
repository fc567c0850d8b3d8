//! Lies in its lane, and uses its slots to make the lie count.

use super::{liar::Liar, Adversary, Context, Forger, Plan};
use fairlane_primitives::TxHash;
use rand::Rng;

pub enum Trick {
    /// Records only some lanes.
    Omit,
    /// Records only the start of each lane's news.
    Cut,
    /// Records all the stamps that it can, and executes nothing.
    Stuff,
    /// Builds two different blocks, one of them beside the best block.
    Fork,
}

pub struct Author(pub Liar, pub Trick);

impl Adversary for Author {
    fn forger(&mut self) -> Option<&mut Forger> {
        self.0.forger()
    }

    fn sees(&mut self, tx: TxHash) {
        self.0.sees(tx)
    }

    fn pulse(&mut self, context: &mut Context) {
        self.0.pulse(context)
    }

    fn authors(&mut self, context: &mut Context) -> Vec<Plan> {
        let (lanes, rng) = (0..context.members.len(), &mut *context.rng);
        let omitted = Plan {
            lanes: lanes.clone().map(|_| rng.gen::<bool>().then_some(u32::MAX)).collect(),
            ..Plan::default()
        };
        let cut =
            Plan { lanes: lanes.map(|_| Some(rng.gen_range(0..4))).collect(), ..Plan::default() };
        match self.1 {
            Trick::Omit => vec![omitted],
            Trick::Cut => vec![cut],
            Trick::Stuff => vec![Plan { turns: 0, ..Plan::default() }],
            Trick::Fork => vec![omitted, Plan { orphans_best: rng.gen(), ..cut }],
        }
    }
}
