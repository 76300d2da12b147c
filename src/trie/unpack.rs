//! Decodes all the keys of a block at once, for long scans.
//!
//! Taking the nodes in level order needs no rank, no select and hardly a branch, which makes this
//! about twice as fast per key as moving a [`Frontier`](super::frontier::Frontier).

use std::hint::select_unpredictable;
use std::mem::{replace, swap};

use super::Malformed;
use super::block::{Block, MAX_NODES, NO_TREE};
use super::tokens::MAX_TOKEN_LEN;
use crate::limits::MAX_KEY_LEN;
use crate::succinct::bits::Positions;
use crate::succinct::kernel::LOW_BITS;

/// Keys are copied this many bytes at a time, past their ends.
const CHUNK: usize = super::frontier::SLACK;

#[derive(Clone, Copy, Default)]
struct Node {
    start: u32,
    len: u16,
    table: u8,
    parent: u8,
}

#[derive(Clone)]
pub(crate) struct Unpacked {
    /// The key of every node, end to end.
    text: Vec<u8>,
    nodes: [Node; MAX_NODES],
    /// The nodes at which keys end, in key order.
    order: [u8; MAX_NODES],
    /// For each node, the one whose key sorts next.
    successors: [u8; MAX_NODES],
    /// For each node, how many earlier nodes are keys.
    slots: [u8; MAX_NODES],
    len: usize,
}

impl Unpacked {
    pub(crate) fn new() -> Self {
        let nodes = [Node::default(); MAX_NODES];
        Unpacked {
            text: Vec::new(),
            nodes,
            order: [0; MAX_NODES],
            successors: [0; MAX_NODES],
            slots: [0; MAX_NODES],
            len: 0,
        }
    }

    /// The number of keys.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The node of the key at `rank`.
    #[inline(always)]
    pub(crate) fn node_at(&self, rank: usize) -> u8 {
        self.order[rank % MAX_NODES]
    }

    #[inline(always)]
    fn slot_of(&self, node: u8) -> usize {
        self.slots[usize::from(node)].into()
    }

    #[inline(always)]
    pub(crate) fn key_of(&self, node: u8) -> &[u8] {
        let Node { start, len, .. } = self.nodes[usize::from(node)];
        self.text.get(start as usize..start as usize + usize::from(len)).unwrap_or_default()
    }

    pub(crate) fn parent_of(&self, node: u8) -> u8 {
        self.nodes[usize::from(node)].parent
    }

    /// Spells the keys in `text` and not in its own, for [`list_into`](Self::list_into).
    #[inline(always)]
    pub(crate) fn spell_into(
        &mut self,
        block: &Block,
        prefix: &[u8],
        text: &mut Vec<u8>,
    ) -> Result<(), Malformed> {
        swap(&mut self.text, text);
        let spelled = self.spell_all(block, prefix);
        swap(&mut self.text, text);
        spelled
    }

    pub(crate) fn load(&mut self, block: &Block, prefix: &[u8]) -> Result<(), Malformed> {
        self.spell_all(block, prefix)?;
        let mut order = [0; MAX_NODES];
        self.len = self.list(block, &mut order, |_, node| node);
        self.order = order;
        Ok(())
    }

    /// Puts into `out`, in key order, what `entry` makes of each key's start in the text, its length
    /// and its slot. Returns the number of keys.
    #[inline(always)]
    pub(crate) fn list_into<T>(
        &mut self,
        block: &Block,
        out: &mut [T; MAX_NODES],
        entry: impl Fn(u32, u16, usize) -> T,
    ) -> usize {
        self.list(block, out, |all, node| {
            let Node { start, len, .. } = all.nodes[usize::from(node)];
            entry(start, len, all.slot_of(node))
        })
    }

    #[inline(always)]
    fn spell_all(&mut self, block: &Block, prefix: &[u8]) -> Result<(), Malformed> {
        self.len = 0;
        let needed = prefix.len() + 4096;
        if self.text.len() < needed {
            self.text.resize(needed, 0);
        }
        while !self.spell(block, prefix)? {
            self.text.resize(self.text.len() * 2, 0);
        }
        Ok(())
    }

    /// Spells out each node's key from its parent's. Returns `false` if `text` is too small.
    #[inline(always)]
    fn spell(&mut self, block: &Block, prefix: &[u8]) -> Result<bool, Malformed> {
        let (text, dictionary) = (&mut self.text[..], block.dictionary);
        text[..prefix.len()].copy_from_slice(prefix);
        self.nodes[0] = Node { len: prefix.len() as u16, ..Node::default() };
        let (mut end, mut last_parent) = (prefix.len(), 0);
        let mut zeros = Positions::<false>::new(block.label_bitmap());
        let (tail_starts, codes) = block.tails().ok_or(Malformed("it lies outside the file"))?;
        let mut tail_starts = tail_starts.all();
        let mut tail_start = tail_starts.next();
        for edge in 0..block.head().edges {
            // The ones before an edge's zero end the nodes before its own.
            let parent = zeros.next() - usize::from(edge);
            if parent > edge.into() {
                return Err(NO_TREE);
            }
            // A node sorts right after its elder sibling, which has no children yet, or its parent.
            let before = select_unpredictable(parent == last_parent, edge.into(), parent);
            self.successors[usize::from(edge) + 1] =
                replace(&mut self.successors[before], edge + 1);
            last_parent = parent;

            let above = self.nodes[parent];
            let (start, from, len) = (end, above.start as usize, usize::from(above.len));
            if start + len + CHUNK + MAX_TOKEN_LEN > text.len() {
                return Ok(false);
            }
            let mut copied = 0;
            loop {
                text.copy_within(from + copied..from + copied + CHUNK, start + copied);
                copied += CHUNK;
                if copied >= len {
                    break;
                }
            }
            let mut token = dictionary.token(above.table, block.labels()[usize::from(edge)]);
            text[start + len..start + len + MAX_TOKEN_LEN]
                .copy_from_slice(dictionary.window(token));
            end = start + len + token.len();
            if block.has_tail(edge) {
                let tail = tail_start..tail_starts.next();
                tail_start = tail.end;
                for &code in codes.get(tail).ok_or(Malformed("a tail lies outside the block"))? {
                    token = dictionary.token(token.next_table(), code);
                    let Some(room) = text.get_mut(end..end + MAX_TOKEN_LEN) else {
                        return Ok(false);
                    };
                    room.copy_from_slice(dictionary.window(token));
                    end += token.len();
                }
            }
            if end - start > MAX_KEY_LEN {
                return Err(Malformed("a key is too long"));
            }
            let (len, table) = ((end - start) as u16, token.next_table());
            self.nodes[usize::from(edge) + 1] =
                Node { start: start as u32, len, table, parent: parent as u8 };
        }
        Ok(end + CHUNK <= text.len())
    }

    /// Lists the nodes that are keys, along the chain of successors.
    #[inline(always)]
    fn list<T>(
        &mut self,
        block: &Block,
        out: &mut [T; MAX_NODES],
        entry: impl Fn(&Self, u8) -> T,
    ) -> usize {
        let (mut is_key, mut before) = ([[0; 8]; MAX_NODES / 8], 0u8);
        let slots = self.slots.as_chunks_mut().0;
        for ((is_key, slots), &bits) in is_key.iter_mut().zip(slots).zip(&block.head().leaves) {
            let flags = bits_as_bytes(bits);
            let sums = (flags << 8 | u64::from(before)).wrapping_mul(LOW_BITS);
            (*is_key, *slots) = (flags.to_le_bytes(), sums.to_le_bytes());
            before = before.wrapping_add(bits.count_ones() as u8);
        }
        let (mut node, mut len) = (0, 0);
        for _ in 0..usize::from(block.head().edges) + 1 {
            // A node that is no key is overwritten by the next.
            out[len % MAX_NODES] = entry(self, node);
            len += usize::from(is_key.as_flattened()[usize::from(node)]);
            node = self.successors[usize::from(node)];
        }
        len
    }
}

/// Byte `i` of the result is bit `i` of `bits`.
#[inline(always)]
fn bits_as_bytes(bits: u8) -> u64 {
    let picked = (u64::from(bits) * LOW_BITS) & u64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]);
    (picked + 0x7f * LOW_BITS) >> 7 & LOW_BITS
}
