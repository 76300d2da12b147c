//! One block: a LOUDS trie of at most 256 nodes, viewed in place.
//!
//! ```text
//! head: counts, selects, ranks, labelBitmap, tailed, leaves | labels | tailStarts | tails
//! ```
//!
//! Edge `e` leads to node `e + 1`. Both fit a `u8`, and the bit vectors always have room for 256
//! nodes, so a step of a lookup computes no offset and checks no bound. Labels are read 32 at a
//! time, past the block's end, which is why [`OVERREAD`] bytes follow the last block.

use zerocopy::little_endian::{U16, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::Malformed;
use super::tail_starts::{self, TailStarts};
use super::tokens::Dictionary;
use crate::succinct::bits::{
    RankBits, SelectBits, ShortSelectBits, window, word_counts, zeros_from,
};
use crate::succinct::kernel::Kernel;

pub(crate) const MAX_NODES: usize = 256;

pub(crate) const NO_TREE: Malformed = Malformed("labelBitmap does not describe a tree");

pub(crate) const HEAD_LEN: usize = size_of::<Head>();

/// How many bytes must be readable from a block's start, and past its end.
pub(crate) const OVERREAD: usize = 448;

/// The cache lines of a block that a lookup is likely to read: its head, labels and short tails.
pub(crate) const HOT_LINES: usize = 10;

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(crate) struct Head {
    /// How many bytes of its separator every key of the block starts with.
    pub(crate) prefix_len: U16,
    pub(crate) tail_codes: U16,
    pub(crate) edges: u8,
    pub(crate) tail_count: u8,
    /// How many low bits of each tail's start are stored apart: see [`tail_starts`](super::tail_starts).
    pub(crate) tail_shift: u8,
    pub(crate) leaf_ranks: [u8; 3],
    pub(crate) tailed_ranks: [u8; 3],
    pub(crate) selects: U64,
    /// For each node, a 0 for each edge and then a 1.
    pub(crate) label_bitmap: [u8; MAX_NODES / 4],
    /// For each edge, whether it has a tail.
    pub(crate) tailed: [u8; MAX_NODES / 8],
    /// For each node, whether a key ends there.
    pub(crate) leaves: [u8; MAX_NODES / 8],
}

/// The counts that a head has for `leaves` or `tailed`.
pub(crate) fn rank_counts(bits: &[u8]) -> [u8; 3] {
    let mut counts = word_counts(bits);
    std::array::from_fn(|_| counts.next().unwrap_or(0))
}

/// Where the slices after the labels start, counted from the block's own start.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(crate) tail_selects: usize,
    pub(crate) tail_highs: usize,
    pub(crate) tail_lows: usize,
    pub(crate) tails: usize,
    pub(crate) end: usize,
}

impl Head {
    #[inline(always)]
    pub(crate) fn layout(&self) -> Layout {
        let codes = usize::from(self.tail_codes.get());
        let tail_selects = HEAD_LEN + usize::from(self.edges);
        let [selects, highs, lows] = tail_starts::lens(self.tail_count, codes, self.tail_shift);
        let (tail_highs, tail_lows) = (tail_selects + selects, tail_selects + selects + highs);
        Layout {
            tail_selects,
            tail_highs,
            tail_lows,
            tails: tail_lows + lows,
            end: tail_lows + lows + codes,
        }
    }

    #[inline(always)]
    pub(crate) fn leaves(&self) -> RankBits<'_> {
        RankBits { bits: &self.leaves, counts: &self.leaf_ranks }
    }

    #[inline(always)]
    pub(crate) fn tailed(&self) -> RankBits<'_> {
        RankBits { bits: &self.tailed, counts: &self.tailed_ranks }
    }

    #[inline(always)]
    pub(crate) fn key_count(&self) -> usize {
        self.leaves().rank_through(self.edges)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub(crate) dictionary: Dictionary<'a>,
    /// From the block's start to the end of what can be read.
    pub(crate) bytes: &'a [u8],
    window: &'a [u8; OVERREAD],
}

impl<'a> Block<'a> {
    /// `bytes` has at least [`OVERREAD`] bytes.
    #[inline(always)]
    pub(crate) fn new(bytes: &'a [u8], dictionary: Dictionary<'a>) -> Self {
        Block { dictionary, bytes, window: window(bytes, 0) }
    }

    #[inline(always)]
    pub(crate) fn head(&self) -> &'a Head {
        let bytes: &[u8; HEAD_LEN] = window(self.window, 0);
        zerocopy::transmute_ref!(bytes)
    }

    #[inline(always)]
    pub(crate) fn prefix_len(&self) -> usize {
        self.head().prefix_len.get().into()
    }

    /// Whether a key ends at `node`.
    #[inline(always)]
    pub(crate) fn is_key(&self, node: u8) -> bool {
        self.head().leaves().get(node)
    }

    /// How many nodes before `node` are keys: the place of its value.
    #[inline(always)]
    pub(crate) fn slot(&self, node: u8) -> usize {
        self.head().leaves().rank(node)
    }

    #[inline(always)]
    pub(crate) fn has_tail(&self, edge: u8) -> bool {
        self.head().tailed().get(edge)
    }

    /// The bitmap and what follows it, so that a word can be loaded from any of its bytes.
    #[inline(always)]
    pub(crate) fn label_bitmap(&self) -> &'a [u8] {
        &self.window[std::mem::offset_of!(Head, label_bitmap)..]
    }

    #[inline(always)]
    pub(crate) fn label_selects(&self) -> ShortSelectBits<'a> {
        ShortSelectBits { bits: &self.head().label_bitmap, lanes: self.head().selects.get() }
    }

    /// For each edge, its first code.
    #[inline(always)]
    pub(crate) fn labels(&self) -> &'a [u8; MAX_NODES + 32] {
        window(self.window, HEAD_LEN)
    }

    /// `None` if the block runs past what can be read.
    #[inline(always)]
    pub(crate) fn tails(&self) -> Option<(TailStarts<'a>, &'a [u8])> {
        let layout = self.head().layout();
        let bytes = self.bytes.get(..layout.end + 32)?;
        let highs = SelectBits {
            bits: &bytes[layout.tail_highs..],
            counts: &bytes[layout.tail_selects..],
            counts_len: layout.tail_highs - layout.tail_selects,
        };
        let starts = TailStarts::new(highs, &bytes[layout.tail_lows..], self.head().tail_shift);
        Some((starts, &bytes[layout.tails..layout.end]))
    }

    /// The edges that leave the root.
    #[inline(always)]
    pub(crate) fn root_edges(&self) -> Edges {
        Edges { first: 0, len: zeros_from(self.label_bitmap(), 0) }
    }

    /// The edges that leave the node that `edge` leads to.
    #[inline(always)]
    pub(crate) fn edges_after<K: Kernel>(&self, kernel: K, edge: u8) -> Edges {
        let previous_end = self.label_selects().select(kernel, edge);
        let len = zeros_from(self.label_bitmap(), previous_end + 1);
        Edges { first: (previous_end as u8).wrapping_sub(edge), len }
    }

    /// The codes after the label of an edge that has a tail.
    #[inline(always)]
    pub(crate) fn tail<K: Kernel>(&self, kernel: K, edge: u8) -> &'a [u8] {
        let Some((starts, codes)) = self.tails() else { return &[] };
        codes.get(starts.range(kernel, self.head().tailed().rank(edge) as u8)).unwrap_or_default()
    }
}

/// The edges that leave one node.
#[derive(Clone, Copy, Default)]
pub(crate) struct Edges {
    pub(crate) first: u8,
    pub(crate) len: usize,
}
