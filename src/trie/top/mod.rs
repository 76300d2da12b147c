//! The top: a trie of the blocks' separators that takes seven bytes a step.
//!
//! A block's *separator* is a prefix of its first key that sorts above every key of the block
//! before. Block 0 has none. A key belongs to the last block whose separator is not above it.
//!
//! ```text
//! node: header | prefix | summary levels | strides | targets
//! ```
//!
//! A *stride* packs the next seven bytes of a separator into a word that sorts as they do. Each
//! summary level holds every 16th word of the level below, so a search is a few vector comparisons.

mod separator;
mod spot;

use zerocopy::little_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

pub(crate) use separator::separator;
pub(crate) use spot::{Passed, TopSpot};

use super::Malformed;
use super::probe::Probe;
use crate::succinct::bits::window;
use crate::succinct::kernel::{Kernel, WORD_GROUP, prefetch};

/// How many bytes must be readable past the last node.
pub(crate) const OVERREAD: usize = 8 * WORD_GROUP;

/// The key bytes in a stride.
pub(crate) const STRIDE_LEN: usize = 7;

/// The length, in a stride's low four bits, that says that more bytes follow in a child node.
pub(crate) const CONTINUES: u64 = 8;

const HEADER_LEN: usize = size_of::<NodeHeader>();

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(crate) struct NodeHeader {
    pub(crate) strides: U32,
    /// The blocks whose separators lie under this node.
    pub(crate) first_block: U32,
    pub(crate) last_block: U32,
    /// How many bytes the separator of `first_block` shares with the one before.
    pub(crate) shared_before: U16,
    pub(crate) prefix_len: U16,
}

/// The stride of `len` remaining bytes, of which `bytes` has the first eight, padded with zeros.
#[inline(always)]
pub(crate) fn stride(bytes: [u8; 8], len: usize) -> u64 {
    u64::from_be_bytes(bytes) >> 8 << 4 | (len as u64).min(CONTINUES)
}

/// The bytes of a stride, and how many of them count.
pub(crate) fn stride_bytes(stride: u64) -> ([u8; 8], usize) {
    ((stride >> 4 << 8).to_be_bytes(), (stride as usize & 15).min(STRIDE_LEN))
}

/// The number of summary levels over `strides` strides, which is at least 1.
#[inline(always)]
pub(crate) fn summary_levels(strides: usize) -> u32 {
    ((strides - 1) | 1).ilog2() / 4
}

/// The bytes of the top, which may have to be checked before they are read.
pub(crate) trait Source<'a>: Copy {
    type Error: From<Malformed>;

    fn bytes(self) -> &'a [u8];

    /// Makes sure that `len` bytes from `at`, which lie in the top, can be trusted.
    fn check(self, at: usize, len: usize) -> Result<(), Self::Error>;
}

/// A top that has been checked whole.
impl<'a> Source<'a> for &'a [u8] {
    type Error = Malformed;

    #[inline(always)]
    fn bytes(self) -> &'a [u8] {
        self
    }

    #[inline(always)]
    fn check(self, _: usize, _: usize) -> Result<(), Malformed> {
        Ok(())
    }
}

const OUTSIDE: Malformed = Malformed("a node lies outside the section");

/// The `N` bytes from `at`, of which the first `len` are checked.
#[inline(always)]
fn read<'a, const N: usize, S: Source<'a>>(
    top: S,
    at: usize,
    len: usize,
) -> Result<&'a [u8; N], S::Error> {
    let bytes = top.bytes().get(at..at + N).and_then(<[u8]>::first_chunk).ok_or(OUTSIDE)?;
    top.check(at, len)?;
    Ok(bytes)
}

#[inline(always)]
fn read_stride<'a, S: Source<'a>>(top: S, at: usize) -> Result<u64, S::Error> {
    Ok(u64::from_le_bytes(*read(top, at, 8)?))
}

#[inline(always)]
fn read_target<'a, S: Source<'a>>(top: S, at: usize) -> Result<u32, S::Error> {
    Ok(u32::from_le_bytes(*read(top, at, 4)?))
}

#[inline(always)]
fn read_header<'a, S: Source<'a>>(top: S, at: u32) -> Result<&'a NodeHeader, S::Error> {
    let bytes: &[u8; HEADER_LEN] = read(top, (at as usize).min(usize::MAX / 2), HEADER_LEN)?;
    Ok(zerocopy::transmute_ref!(bytes))
}

impl NodeHeader {
    /// The index of the last stride, small enough that no offset in the node overflows.
    #[inline(always)]
    fn last_stride(&self) -> usize {
        (self.strides.get().wrapping_sub(1) as usize).min(usize::MAX / 32)
    }

    /// The place of a key that sorts before every separator under the node.
    #[inline(always)]
    fn before(&self) -> Descent {
        Descent {
            target: self.first_block.get().wrapping_sub(1),
            depth: self.shared_before.get().into(),
        }
    }
}

/// A key's way down the top.
#[derive(Clone, Copy, Default)]
pub(crate) struct Descent {
    /// The offset of a node; once the descent is over, the number of a block.
    pub(crate) target: u32,
    /// How many bytes of the key lead to the node, or are shared with the block's separator.
    pub(crate) depth: usize,
}

impl Descent {
    /// Passes one node. Returns whether there is another.
    #[inline(always)]
    pub(crate) fn step<'a, K: Kernel, S: Source<'a>>(
        &mut self,
        kernel: K,
        top: S,
        probe: Probe,
    ) -> Result<bool, S::Error> {
        let header = read_header(top, self.target)?;
        let mut at = self.target as usize + HEADER_LEN;
        let prefix_end = at + usize::from(header.prefix_len.get());
        while at < prefix_end {
            let len = (prefix_end - at).min(16);
            let (stored, wanted) = (read(top, at, len)?, probe.window(self.depth));
            let shared = kernel.shared_bytes(stored, wanted).min(probe.len() - self.depth);
            if shared < len {
                let after = Descent { target: header.last_block.get(), depth: self.depth + shared };
                *self =
                    if wanted[shared % 16] > stored[shared % 16] { after } else { header.before() };
                return Ok(false);
            }
            (at, self.depth) = (at + len, self.depth + len);
        }

        let wanted = stride(*window(probe.window(self.depth), 0), probe.len() - self.depth);
        let last = header.last_stride();
        let Some((strides_at, index)) = last_at_most(kernel, top, at, last, wanted)? else {
            *self = header.before();
            return Ok(false);
        };
        let found = read_stride(top, strides_at + 8 * index)?;
        self.target = read_target(top, strides_at + 8 * (last + 1) + 4 * index)?;
        let alike = (((found ^ wanted) << 4 | 0xff).leading_zeros() / 8) as usize;
        self.depth += alike.min(found as usize & 15).min(wanted as usize & 15);
        // Zero only for a stride that continues and is not the wanted one: the key is past its child.
        if (found & 15 ^ CONTINUES) | u64::from(found == wanted) == 0 {
            self.target = read_header(top, self.target)?.last_block.get();
        }
        Ok((found & 15 == CONTINUES) & (found == wanted))
    }
}

/// Searches the node whose highest summary level is at `at` and whose strides go up to index `last`.
/// Returns where the strides are, and the index of the last that is not above `wanted`.
#[inline(always)]
fn last_at_most<'a, K: Kernel, S: Source<'a>>(
    kernel: K,
    top: S,
    mut at: usize,
    last: usize,
    wanted: u64,
) -> Result<Option<(usize, usize)>, S::Error> {
    let mut shift = 4 * summary_levels(last + 1);
    let mut len = (last >> shift) + 1;
    // The number of words on the level that are not above the wanted one.
    let mut count = kernel.count_at_most(read(top, at, 8 * len)?, len, wanted);
    if count == 0 {
        return Ok(None);
    }
    while shift > 0 {
        (at, shift) = (at + 8 * len, shift - 4);
        len = (last >> shift) + 1;
        // A short last group borrows words from the one before.
        let first = (count.wrapping_sub(1).wrapping_mul(WORD_GROUP)).min(len - WORD_GROUP);
        if shift == 0 {
            prefetch(top.bytes(), at + 8 * len + 4 * first);
            prefetch(top.bytes(), at + 8 * len + 4 * (first + WORD_GROUP - 1));
        }
        count =
            first + kernel.count_all_at_most(read(top, at + 8 * first, 8 * WORD_GROUP)?, wanted);
    }
    Ok(count.checked_sub(1).map(|index| (at, index)))
}

/// Finds the block of a key in a top that is not empty.
#[inline(always)]
pub(crate) fn locate<'a, K: Kernel, S: Source<'a>>(
    kernel: K,
    top: S,
    probe: Probe,
) -> Result<Descent, S::Error> {
    let mut descent = Descent::default();
    while descent.step(kernel, top, probe)? {}
    Ok(descent)
}

/// A node's prefix, and where its strides are.
struct Parts<'a> {
    prefix: &'a [u8],
    summaries_at: usize,
    strides_at: usize,
    /// The index of the last stride.
    last: usize,
}

impl<'a> Parts<'a> {
    #[inline(always)]
    fn of<S: Source<'a>>(top: S, node: u32, header: &NodeHeader) -> Result<Self, S::Error> {
        let (last, prefix_at) = (header.last_stride(), node as usize + HEADER_LEN);
        let prefix_end = prefix_at + usize::from(header.prefix_len.get());
        let prefix = top.bytes().get(prefix_at..prefix_end).ok_or(OUTSIDE)?;
        top.check(prefix_at, prefix.len())?;
        let summaries = (1..=summary_levels(last + 1)).map(|level| (last >> (4 * level)) + 1);
        let strides_at = prefix_end + 8 * summaries.sum::<usize>();
        Ok(Parts { prefix, summaries_at: prefix_end, strides_at, last })
    }

    /// A stride and its target.
    #[inline(always)]
    fn entry<S: Source<'a>>(&self, top: S, index: usize) -> Result<(u64, u32), S::Error> {
        let targets_at = self.strides_at + 8 * (self.last + 1);
        Ok((
            read_stride(top, self.strides_at + 8 * index)?,
            read_target(top, targets_at + 4 * index)?,
        ))
    }
}
