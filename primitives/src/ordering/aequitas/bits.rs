//! Sets of a window's transactions, by index.

use alloc::{vec, vec::Vec};

#[derive(Clone)]
pub(super) struct Bits(pub Vec<u64>);

impl Bits {
    pub fn empty(len: usize) -> Self {
        Self(vec![0; len.div_ceil(64)])
    }

    pub fn insert(&mut self, index: usize) {
        self.0[index / 64] |= 1 << (index % 64);
    }

    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word |= other);
    }

    pub fn subtract(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word &= !other);
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(word, other)| word & other != 0)
    }

    /// The highest index that is not in `other`. It forgets the words that hold no such index, so
    /// `other` may only grow from call to call.
    pub fn last_outside(&mut self, other: &Self) -> Option<usize> {
        loop {
            let at = self.0.len().checked_sub(1)?;
            match (self.0[at] & !other.0[at]).checked_ilog2() {
                Some(bit) => return Some(64 * at + bit as usize),
                None => self.0.pop(),
            };
        }
    }

    /// The indices, from the lowest.
    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.0.iter().enumerate().flat_map(|(at, word)| {
            let rests =
                core::iter::successors(Some(*word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|rest| *rest != 0)
                .map(move |rest| 64 * at + rest.trailing_zeros() as usize)
        })
    }
}
