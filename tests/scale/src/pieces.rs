//! Counts the pieces that reach each validator, in place of decoding every parcel at every one.

use fairlane_primitives::max_faulty;
use fairlane_protocol::Origin;
use std::collections::BTreeMap;

pub struct Pieces {
    validators: usize,
    /// Each parcel's groups, and by validator the pieces that it lacks.
    parcels: BTreeMap<Origin, (Vec<usize>, Vec<usize>)>,
}

impl Pieces {
    pub fn new(validators: usize) -> Self {
        Self { validators, parcels: BTreeMap::new() }
    }

    /// Its entry needs only to open it.
    pub fn expect(&mut self, at: Origin, groups: impl Iterator<Item = usize>) {
        let mut lacking = vec![max_faulty(self.validators) + 1; self.validators];
        lacking[usize::from(at.lane)] = 1;
        self.parcels.insert(at, (groups.collect(), lacking));
    }

    /// Gives a validator a piece, and returns the groups that it can read because of that.
    pub fn add(&mut self, validator: usize, at: Origin) -> &[usize] {
        let (groups, lacking) = self.parcels.get_mut(&at).expect("its entry has listed it");
        let before = lacking[validator];
        lacking[validator] = before.saturating_sub(1);
        match before {
            1 => groups,
            _ => &[],
        }
    }
}
