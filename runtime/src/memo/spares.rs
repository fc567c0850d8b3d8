//! Keeps a few freed blocks of the host's heap for the next allocations of their size.
//!
//! The host stays the only allocator: each block is one that it gave out, whole, and has not got
//! back. Nothing here reads or writes through a pointer.

/// The host rounds each size up to a power of two, from 8. Those up to 1,024 are kept.
const SIZES: usize = 8;
const KEPT_PER_SIZE: usize = 16;
const NOTES: usize = 256;

pub struct Spares {
    /// A free does not say how long its block is. So these are some of the blocks that are in use,
    /// each with the index of its size. Any other block goes back to the host.
    notes: [Option<(*mut u8, u8)>; NOTES],
    kept: [[Option<*mut u8>; KEPT_PER_SIZE]; SIZES],
    counts: [usize; SIZES],
}

fn note_of(block: *mut u8) -> usize {
    block.addr() / 8 % NOTES
}

impl Spares {
    pub fn new() -> Self {
        Self { notes: [None; NOTES], kept: [[None; KEPT_PER_SIZE]; SIZES], counts: [0; SIZES] }
    }

    /// A block of `bytes` or more.
    pub fn take(&mut self, bytes: u32, from_host: impl FnOnce(u32) -> *mut u8) -> *mut u8 {
        if bytes > 8 << (SIZES - 1) {
            return from_host(bytes);
        }
        let rounded = bytes.max(8).next_power_of_two();
        let size = rounded.ilog2() as usize - 3;
        self.counts[size] = self.counts[size].saturating_sub(1);
        let block = self.kept[size][self.counts[size]].take().unwrap_or_else(|| from_host(rounded));
        self.notes[note_of(block)] = Some((block, size as u8));
        block
    }

    pub fn give(&mut self, block: *mut u8, to_host: impl FnOnce(*mut u8)) {
        let note = self.notes[note_of(block)].take_if(|(noted, _)| *noted == block);
        match note.map(|(_, size)| usize::from(size)) {
            Some(size) if self.counts[size] < KEPT_PER_SIZE => {
                self.kept[size][self.counts[size]] = Some(block);
                self.counts[size] += 1;
            }
            _ => to_host(block),
        }
    }

    /// The blocks that are kept.
    pub fn into_blocks(self) -> impl Iterator<Item = *mut u8> {
        self.kept.into_iter().flatten().flatten()
    }
}
