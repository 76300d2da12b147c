//! The place of a node's key among the keys of its block.
//!
//! On each level, the nodes that sort below a node run from the level's start up to a border: just
//! past its ancestor on the levels above, the node itself on its own, and the first child of the
//! border above on those below. The keys before all the levels' starts add up to a constant of the
//! block, so only the borders have to be found.

use super::block::Block;
use super::probe::Probe;
use crate::succinct::kernel::Kernel;

/// What a block stores to make this quick.
#[derive(Clone, Copy, Default)]
pub(crate) struct Levels {
    /// The level of its deepest node. The root's is 0.
    pub(crate) deepest: u8,
    /// The sum, over the levels, of the keys on all higher ones, modulo 256.
    pub(crate) keys_above: u8,
}

/// What lies above a node.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ancestry {
    level: usize,
    /// The sum, over its ancestors, of the keys up to and including each in level order.
    keys: usize,
}

impl Ancestry {
    #[inline(always)]
    fn add(&mut self, block: &Block, ancestor: u8) {
        self.level += 1;
        self.keys += block.head().leaves().rank_through(ancestor);
    }
}

impl Block<'_> {
    /// [`node_of`](Self::node_of), with the node's ancestry, which costs little on the way down.
    #[inline(always)]
    pub(crate) fn node_and_ancestry<K: Kernel>(
        &self,
        kernel: K,
        probe: Probe,
    ) -> Option<(u8, Ancestry)> {
        let (mut place, mut ancestry) = (self.root(), Ancestry::default());
        while place.depth < probe.len() {
            ancestry.add(self, place.node);
            place = self.step(kernel, place, probe).ok()?;
        }
        self.is_key(place.node).then_some((place.node, ancestry))
    }

    /// Climbs from `node` to the root.
    #[inline(always)]
    pub(crate) fn ancestry<K: Kernel>(&self, kernel: K, mut node: u8) -> Ancestry {
        let mut ancestry = Ancestry::default();
        while node > 0 {
            node = self.climb(kernel, node, &mut ancestry);
        }
        ancestry
    }

    /// The parent of a node other than the root, which is added to `ancestry`.
    #[inline(always)]
    pub(super) fn climb<K: Kernel>(&self, kernel: K, node: u8, ancestry: &mut Ancestry) -> u8 {
        let edge = node.wrapping_sub(1);
        let ones = (self.label_selects().select_zero(kernel, edge) as u8).wrapping_sub(edge);
        let parent = ones.min(edge);
        ancestry.add(self, parent);
        parent
    }

    /// How many keys of the block are below that of `node`.
    #[inline(always)]
    pub(crate) fn rank_of<K: Kernel>(
        &self,
        kernel: K,
        node: u8,
        ancestry: Ancestry,
        levels: Levels,
    ) -> u8 {
        // The last node before the border.
        let Some(mut last) = node.checked_sub(1) else { return 0 };
        let leaves = self.head().leaves();
        let mut keys = ancestry.keys + leaves.rank_through(last);
        for _ in ancestry.level..levels.deepest.into() {
            last = (self.label_selects().select(kernel, last) as u8).wrapping_sub(last);
            keys += leaves.rank_through(last);
        }
        (keys as u8).wrapping_sub(levels.keys_above)
    }
}
