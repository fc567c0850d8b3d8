//! A BLAKE3 Merkle tree over a microblock's chunks.
//!
//! Leaves and inner nodes have different prefixes, and the leaves are padded with zero hashes to a
//! power of two, so a proof's length is fixed by the number of validators.

use sp_core::H256;

pub(crate) struct Tree {
    /// From the leaves up to the root.
    levels: Vec<Vec<H256>>,
}

fn hash(prefix: u8, parts: &[&[u8]]) -> H256 {
    let mut hasher = blake3::Hasher::new();
    hasher.update(&[prefix]);
    for part in parts {
        hasher.update(part);
    }
    H256(hasher.finalize().into())
}

fn leaf(data: &[u8]) -> H256 {
    hash(0, &[data])
}

fn parent(left: &H256, right: &H256) -> H256 {
    hash(1, &[&left.0, &right.0])
}

/// The root of a microblock with a parcel: above its chunks' tree and its seal's digest.
pub(crate) fn joined(tree: &H256, seal: &H256) -> H256 {
    hash(2, &[&tree.0, &seal.0])
}

/// How many hashes lead from one of `count` chunks to their tree's root.
pub(crate) fn depth(count: usize) -> usize {
    count.next_power_of_two().ilog2() as usize
}

impl Tree {
    pub fn new(chunks: &[Vec<u8>]) -> Self {
        let mut level: Vec<_> = chunks.iter().map(|chunk| leaf(chunk)).collect();
        level.resize(chunks.len().next_power_of_two(), H256::zero());
        let mut levels = Vec::new();
        while level.len() > 1 {
            let above = level.chunks_exact(2).map(|pair| parent(&pair[0], &pair[1])).collect();
            levels.push(std::mem::replace(&mut level, above));
        }
        levels.push(level);
        Self { levels }
    }

    pub fn root(&self) -> H256 {
        self.levels.last().and_then(|top| top.first().copied()).unwrap_or_default()
    }

    pub fn proof(&self, index: usize) -> Vec<H256> {
        let levels = self.levels.iter().enumerate();
        levels.filter_map(|(height, level)| level.get((index >> height) ^ 1).copied()).collect()
    }
}

/// The root of the tree in which `path` leads from chunk `index`.
pub(crate) fn climb(index: usize, data: &[u8], path: &[H256]) -> H256 {
    let step = |node, (height, sibling)| match (index >> height) & 1usize {
        0 => parent(&node, sibling),
        _ => parent(sibling, &node),
    };
    path.iter().enumerate().fold(leaf(data), step)
}

/// Whether `data` is chunk `index` of `count` under `root`. A seal's digest may end the `proof`.
pub(crate) fn verify(root: H256, count: usize, index: usize, data: &[u8], proof: &[H256]) -> bool {
    let Some((path, rest)) = proof.split_at_checked(depth(count)).filter(|_| index < count) else {
        return false;
    };
    let tree = climb(index, data, path);
    match rest {
        [] => tree == root,
        [seal] => joined(&tree, seal) == root,
        _ => false,
    }
}
