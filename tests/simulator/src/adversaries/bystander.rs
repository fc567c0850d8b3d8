//! Harms nobody. Runs with it are the measure for runs with the others.

use super::{Adversary, Context, Kind, Plan};

pub struct Bystander(pub Kind);

impl Adversary for Bystander {
    fn runs(&self) -> bool {
        self.0 != Kind::Down
    }

    fn authors(&mut self, _: &mut Context) -> Vec<Plan> {
        Vec::from_iter((self.0 == Kind::Behaves).then(Plan::default))
    }
}
