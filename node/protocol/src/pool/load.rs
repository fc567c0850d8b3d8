//! Transactions and their bytes, as an amount or as a limit.

use crate::Body;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    pub count: usize,
    pub bytes: usize,
}

impl Load {
    pub(super) fn add(&mut self, body: &Body) {
        self.count += 1;
        self.bytes += body.len();
    }

    pub(super) fn remove(&mut self, body: &Body) {
        *self = self.without(Self { count: 1, bytes: body.len() });
    }

    pub(super) fn without(self, part: Self) -> Self {
        Self {
            count: self.count.saturating_sub(part.count),
            bytes: self.bytes.saturating_sub(part.bytes),
        }
    }

    pub(super) fn fits(self, body: &Body, limit: Self) -> bool {
        self.count < limit.count && self.bytes + body.len() <= limit.bytes
    }

    pub(super) fn is_below(self, limit: Self) -> bool {
        self.count < limit.count && self.bytes < limit.bytes
    }

    pub(super) fn eighths(self, eighths: usize) -> Self {
        let part = |whole: usize| (whole * eighths).div_ceil(8);
        Self { count: part(self.count), bytes: part(self.bytes) }
    }
}

impl std::iter::Sum for Load {
    fn sum<I: Iterator<Item = Self>>(loads: I) -> Self {
        loads.fold(Self::default(), |sum, load| Self {
            count: sum.count + load.count,
            bytes: sum.bytes + load.bytes,
        })
    }
}
