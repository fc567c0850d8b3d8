//! Who waits for whom in one window, and the batches that follow from it.
//!
//! # A worked example
//!
//! Three lanes with γ = 66% give `f = 0` and a `doubt` of 1. So a transaction waits for another
//! unless two lanes have it first. A lane that has stamped only one of the two has that one first.
//!
//! ```text
//! lane 0:  A 10   B 20   C 30   D 40   E 50   F 60
//! lane 1:  B 11   C 21   A 31   D 41   E 51   F 61
//! lane 2:  C 12   A 22   B 32   D 42          F 62
//! ```
//!
//! | Index | Transaction | Median | Reach | Waits for |
//! |---|---|---|---|---|
//! | 0 | A | 10 | 22 | C |
//! | 1 | B | 11 | 20 | A |
//! | 2 | C | 12 | 21 | B |
//! | 3 | D | 40 | 41 | A, B, C |
//! | 4 | E | 50 | None: a stamp is missing | A, B, C, D |
//! | 5 | F | 60 | 61 | A, B, C, D, E |
//!
//! 1. [`edges`] finds the last column.
//! 2. [`cycles`] groups those that wait for each other: `{A, B, C}`, `{D}`, `{E}` and `{F}`.
//! 3. [`solve`] finds E *blocked*, as it is not settled, and F too, as it waits for E.
//! 4. [`in_order`] lines up the rest: `[[0, 1, 2], [3]]`.
//!
//! Had the window ended after B, `beyond` would be 12. A and B both reach that far, so they might
//! wait for something outside. They would be *undecided*, and stay for a longer window.

use super::{bits::Bits, Candidate};
use alloc::{collections::BinaryHeap, vec, vec::Vec};
use core::cmp::Reverse;

pub(super) struct Solved {
    /// Indices into the window, in the order of execution.
    pub batches: Vec<Vec<usize>>,
    /// Whether some transaction's fate depends on what lies beyond the window.
    pub has_undecided: bool,
}

struct Batch {
    members: Vec<usize>,
    waits_for: Bits,
}

/// `beyond` is the lowest median after the window. The result is a prefix of what a window without
/// an end would give.
pub(super) fn solve(
    window: &[Candidate],
    lanes: usize,
    doubt: usize,
    beyond: Option<u64>,
) -> Solved {
    let edges = edges(window, lanes, doubt);
    let (mut blocked, mut undecided) = (Bits::empty(window.len()), Bits::empty(window.len()));
    let mut ready = Vec::new();
    for cycle in cycles(&edges) {
        let members: Vec<_> = cycle.iter().collect();
        let mut waits_for = Bits::empty(window.len());
        members.iter().for_each(|index| waits_for.add(&edges[*index]));
        waits_for.subtract(&cycle);
        let reaches = || members.iter().map(|index| window[*index].reach);
        if reaches().any(|reach| reach.is_none()) || waits_for.meets(&blocked) {
            blocked.add(&cycle);
        } else if beyond.is_some() && reaches().any(|r| r >= beyond) || waits_for.meets(&undecided)
        {
            undecided.add(&cycle);
        } else {
            ready.push(Batch { members, waits_for });
        }
    }
    let first_undecided = undecided.iter().next();
    let batches = in_order(ready, window.len(), first_undecided.unwrap_or(usize::MAX));
    Solved { batches, has_undecided: first_undecided.is_some() }
}

/// For each transaction, those that at most `doubt` lanes put after it.
///
/// It counts for 64 others at once: bit `i` of a row's digits is the count for the `i`-th of them.
/// The counts start so that they overflow just when they pass `doubt`.
fn edges(window: &[Candidate], lanes: usize, doubt: usize) -> Vec<Bits> {
    let mut logs = vec![Vec::new(); lanes];
    for (index, candidate) in window.iter().enumerate() {
        for (number, lane) in candidate.stamps {
            if let Some(log) = logs.get_mut(usize::from(*lane)) {
                log.push((*number, index));
            }
        }
    }
    logs.iter_mut().for_each(|log| log.sort_unstable());

    let digits = doubt.max(1).ilog2() as usize + 1;
    let start = (1 << digits) - 1 - doubt;
    let start: Vec<_> =
        (0..digits).map(|d| if start >> d & 1 == 1 { u64::MAX } else { 0 }).collect();
    let mut edges = vec![Bits::empty(window.len()); window.len()];
    for word in 0..window.len().div_ceil(64) {
        let mut counts = start.repeat(window.len());
        let present = u64::MAX >> (64 * (word + 1)).saturating_sub(window.len());
        let mut waits = vec![present; window.len()];
        for log in &logs {
            let mut later = u64::MAX;
            for (_, index) in log {
                if index / 64 == word {
                    later &= !(1 << (index % 64));
                }
                let mut carry = later;
                for digit in &mut counts[index * digits..][..digits] {
                    (*digit, carry) = (*digit ^ carry, *digit & carry);
                }
                waits[*index] &= !carry;
            }
        }
        edges.iter_mut().zip(waits).for_each(|(row, waits)| row.0[word] = waits);
    }
    edges
}

/// The strongly connected components, each after those that it has an edge to: a path-based search
/// that follows all of a node's edges at once.
fn cycles(edges: &[Bits]) -> Vec<Bits> {
    let empty = Bits::empty(edges.len());
    let (mut seen, mut found) = (empty.clone(), Vec::new());
    // The nodes on the path, with their edges that are still to follow.
    let mut path: Vec<(usize, Bits)> = Vec::new();
    // The open components with their first nodes, and the members of all but the last.
    let (mut open, mut below): (Vec<(usize, Bits)>, _) = (Vec::new(), empty.clone());
    let mut roots = Bits(vec![0; empty.0.len()]);
    (0..edges.len()).for_each(|index| roots.insert(index));
    loop {
        let next = match path.last_mut() {
            Some((_, rest)) => rest.last_outside(&seen),
            None => roots.last_outside(&seen),
        };
        if let Some(node) = next {
            seen.insert(node);
            open.last().iter().for_each(|(_, members)| below.add(members));
            let mut members = empty.clone();
            members.insert(node);
            open.push((node, members));
            path.push((node, edges[node].clone()));
            continue;
        }
        let Some((node, _)) = path.pop() else { return found };
        while edges[node].meets(&below) {
            let (Some((_, top)), Some((_, under))) = (open.pop(), open.last_mut()) else { break };
            below.subtract(under);
            under.add(&top);
        }
        if let Some((_, members)) = open.pop_if(|(first, _)| *first == node) {
            open.last().iter().for_each(|(_, members)| below.subtract(members));
            found.push(members);
        }
    }
}

/// Of the batches that wait for nothing more, the one with the lowest median goes next. It stops
/// before one that starts after the index `end`.
fn in_order(mut batches: Vec<Batch>, len: usize, end: usize) -> Vec<Vec<usize>> {
    let (mut gone, mut ordered) = (Bits::empty(len), Vec::new());
    let mut free = BinaryHeap::new();
    // By transaction, the batches that look again when it is gone.
    let mut sleepers = vec![Vec::new(); len];
    let mut woken: Vec<_> = (0..batches.len()).collect();
    loop {
        for id in woken.drain(..) {
            match batches[id].waits_for.last_outside(&gone) {
                Some(blocker) => sleepers[blocker].push(id),
                None => free.push(Reverse((batches[id].members[0], id))),
            }
        }
        let Some(Reverse((_, id))) = free.pop().filter(|Reverse((first, _))| *first < end) else {
            return ordered;
        };
        let members = core::mem::take(&mut batches[id].members);
        for index in &members {
            gone.insert(*index);
            woken.extend(core::mem::take(&mut sleepers[*index]));
        }
        ordered.push(members);
    }
}
