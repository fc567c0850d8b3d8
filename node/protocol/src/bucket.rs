//! A leaky bucket: what is charged to it drains away at a steady rate.

/// The binary places that are kept below one unit, so that short steps drain too.
const FRACTION: u32 = 32;

/// An amount that time reduces. The caller chooses the units of both.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bucket {
    level: u128,
    drained_at: u64,
}

impl Bucket {
    /// Lets the time up to `now` pass, in which it loses `amount` in each `period`.
    pub fn drain(&mut self, now: u64, (amount, period): (u64, u64)) -> &mut Self {
        let passed = u128::from(now.saturating_sub(self.drained_at));
        let lost =
            passed.saturating_mul(u128::from(amount) << FRACTION) / u128::from(period.max(1));
        (self.level, self.drained_at) = (self.level.saturating_sub(lost), self.drained_at.max(now));
        self
    }

    /// What it holds, rounded up.
    pub fn level(&self) -> u64 {
        self.level.div_ceil(1 << FRACTION) as u64
    }

    /// Adds `amount`. What goes beyond `most` spills over.
    pub fn add(&mut self, amount: u64, most: u64) {
        let [amount, most] = [amount, most].map(|whole| u128::from(whole) << FRACTION);
        self.level = (self.level + amount).min(most);
    }

    /// Adds `amount` only if the level then stays within `most`, and returns whether it did.
    pub fn try_add(&mut self, amount: u64, most: u64) -> bool {
        let fits = self.level().saturating_add(amount) <= most;
        if fits {
            self.add(amount, most);
        }
        fits
    }

    /// Takes `amount` out again.
    pub fn remove(&mut self, amount: u64) {
        self.level = self.level.saturating_sub(u128::from(amount) << FRACTION);
    }
}

#[cfg(test)]
mod tests {
    use super::Bucket;

    #[test]
    fn many_short_steps_drain_as_much_as_one_and_time_never_runs_back() {
        let mut bucket = Bucket::default();
        assert!(bucket.try_add(10, 10) && !bucket.try_add(1, 10));
        (1..=4096).for_each(|now| _ = bucket.drain(now, (1, 1024)));
        assert_eq!([4096, 0, 5120].map(|now| bucket.drain(now, (1, 1024)).level()), [6, 6, 5]);
    }

    #[test]
    fn no_amount_or_time_overflows() {
        let mut bucket = Bucket::default();
        (0..2).for_each(|_| bucket.add(u64::MAX, u64::MAX));
        assert_eq!(bucket.level(), u64::MAX);
        assert_eq!(bucket.drain(u64::MAX, (u64::MAX, 0)).level(), 0);
    }
}
