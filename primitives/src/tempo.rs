//! Limits that are counted in blocks and stand for a time.

/// How fast a chain makes blocks. The default is one in a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tempo {
    slot_millis: u64,
}

impl Default for Tempo {
    fn default() -> Self {
        Self { slot_millis: 1000 }
    }
}

impl Tempo {
    /// A slot counts as 100 to 1,000 ms, so a limit grows tenfold at most and never shrinks. Zero
    /// stands for an unknown slot.
    pub fn new(slot_millis: u64) -> Self {
        match slot_millis {
            0 => Self::default(),
            _ => Self { slot_millis: slot_millis.clamp(100, 1000) },
        }
    }

    /// The fewest blocks that last for `seconds`, and no fewer than that number.
    pub fn blocks(self, seconds: u64) -> u64 {
        seconds.saturating_mul(1000).div_ceil(self.slot_millis).max(seconds)
    }
}

#[cfg(test)]
mod tests {
    use super::Tempo;

    #[test]
    fn a_limit_keeps_its_time_with_short_slots_and_its_count_with_long_ones() {
        let blocks = [0, 1, 100, 300, 500, 1000, 6000].map(|slot| Tempo::new(slot).blocks(8));
        assert_eq!(blocks, [8, 80, 80, 27, 16, 8, 8]);
        assert_eq!(Tempo::new(500).blocks(u64::MAX), u64::MAX);
    }
}
