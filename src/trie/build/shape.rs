//! Turns the keys of one block into nodes in level order.

use super::cut::{Cut, Cutter};
use crate::trie::block::MAX_NODES;
use crate::trie::order::Levels;

#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    /// The length of the node's key.
    pub(super) depth: u16,
    pub(super) parent: u8,
    /// The first key in the node's subtree, counted from the block's first.
    pub(super) key: u8,
    pub(super) is_key: bool,
}

pub(crate) struct Shape {
    pub(super) nodes: [Node; MAX_NODES],
    pub(super) len: usize,
}

impl Shape {
    pub(crate) fn new(cutter: &Cutter, cut: &Cut) -> Shape {
        // Going through the keys backwards, with the open nodes on a stack, closes the nodes in
        // the reverse of key order. Until the end, nodes are numbered as they were made.
        let mut made = [Node::default(); MAX_NODES];
        made[0].depth = cut.prefix_len as u16;
        let (mut closed, mut closed_len) = ([0u8; MAX_NODES], 0);
        let (mut top, mut last_made) = (0u8, 0u8);
        for (index, key) in cutter.keys[cut.keys.clone()].iter().enumerate().rev() {
            // The stack is linked through `parent`.
            if made[usize::from(top)].depth < key.len {
                last_made += 1;
                made[usize::from(last_made)] =
                    Node { depth: key.len, parent: top, ..Node::default() };
                top = last_made;
            }
            made[usize::from(top)].is_key = true;
            let shared = if index == 0 { cut.prefix_len as u16 } else { key.shared };
            while made[usize::from(top)].depth > shared {
                let Node { depth, mut parent, .. } = made[usize::from(top)];
                let depth = if cutter.plain { depth - 1 } else { shared };
                if made[usize::from(parent)].depth < depth {
                    last_made += 1;
                    made[usize::from(last_made)] = Node { depth, parent, ..Node::default() };
                    parent = last_made;
                }
                (made[usize::from(top)].parent, made[usize::from(top)].key) = (parent, index as u8);
                closed[closed_len] = top;
                (closed_len, top) = (closed_len + 1, parent);
            }
        }

        // A counting sort by level keeps key order within each level.
        let (mut levels, mut level_ends, mut deepest) = ([0u8; MAX_NODES], [0u8; MAX_NODES], 0);
        for &node in closed[..closed_len].iter().rev() {
            let level = levels[usize::from(made[usize::from(node)].parent)] + 1;
            levels[usize::from(node)] = level;
            level_ends[usize::from(level)] += 1;
            deepest = deepest.max(usize::from(level));
        }
        let mut placed = 0;
        for end in &mut level_ends[1..=deepest] {
            (*end, placed) = (placed, placed + *end);
        }
        let mut shape = Shape { nodes: [made[0]; MAX_NODES], len: closed_len + 1 };
        let mut numbers = [0u8; MAX_NODES];
        for &node in closed[..closed_len].iter().rev() {
            let number = &mut level_ends[usize::from(levels[usize::from(node)])];
            *number += 1;
            numbers[usize::from(node)] = *number;
            let node = made[usize::from(node)];
            shape.nodes[usize::from(*number)] =
                Node { parent: numbers[usize::from(node.parent)], ..node };
        }
        shape
    }

    pub(crate) fn levels(&self) -> Levels {
        let (mut levels, mut level_start) = (Levels::default(), 0);
        let mut keys = u8::from(self.nodes[0].is_key);
        for (number, node) in (1..=255).zip(&self.nodes[1..self.len]) {
            if node.parent >= level_start {
                (levels.deepest, level_start) = (levels.deepest + 1, number);
                levels.keys_above = levels.keys_above.wrapping_add(keys);
            }
            keys = keys.wrapping_add(node.is_key.into());
        }
        levels
    }

    pub(crate) fn edges(&self) -> usize {
        self.len - 1
    }

    /// Those of [`keys_in_level_order`](Self::keys_in_level_order) whose nodes have no children.
    pub(crate) fn childless_keys(&self) -> impl Iterator<Item = usize> {
        let (nodes, mut has_child) = (&self.nodes[..self.len], [false; MAX_NODES]);
        nodes[1..].iter().for_each(|node| has_child[usize::from(node.parent)] = true);
        let childless =
            nodes.iter().zip(has_child).filter(|&(node, has_child)| node.is_key && !has_child);
        childless.map(|(node, _)| node.key.into())
    }

    /// The block's keys, counted from its first, in the order of their nodes.
    pub(crate) fn keys_in_level_order(&self) -> impl Iterator<Item = usize> + Clone {
        self.nodes[..self.len].iter().filter(|node| node.is_key).map(|node| node.key.into())
    }
}
