//! A block's slice of `suffixes`: what a range filter keeps of each key beyond the trie.
//!
//! Only a key at a childless node has one, since any other is spelled in full.

use super::meta::Meta;
use super::reader::Reader;
use crate::error::Result;
use crate::succinct::bits::word_at;
use crate::succinct::kernel::{Kernel, Routine, prefetch_lines};
use crate::succinct::packed::read_bits;
use crate::trie::block::Block;
use crate::trie::probe::Probe;

/// How many nodes without children have their 1 before bit `end` of `labelBitmap`.
#[inline(always)]
fn childless_before(block: &Block, end: usize) -> usize {
    let (mut count, mut carry) = (0, 1);
    for at in 0..8 {
        let word = word_at(&block.head().label_bitmap, 8 * at);
        let beyond = u64::MAX.checked_shl(end.saturating_sub(64 * at) as u32).unwrap_or(0);
        count += (word & (word << 1 | carry) & !beyond).count_ones() as usize;
        carry = word >> 63;
    }
    count
}

/// The length of the slice, which is 0 outside a filter.
pub(super) fn len(meta: &Meta, block: &Block) -> usize {
    let Some(bits) = meta.suffix_bits.filter(|_| block.head().key_count() > 0) else { return 0 };
    (childless_before(block, 512) * bits.width() as usize).div_ceil(8)
}

/// Where a key's way down the trie of a filter ends.
pub(crate) enum Reached {
    Nothing,
    /// At a stored key with longer ones below it, which is the key itself.
    Whole,
    /// At a stored key that is the first `len` bytes of the key, and has no longer one in its block.
    Cut {
        len: usize,
        suffix: u64,
    },
}

pub(crate) fn reach(reader: &Reader, key: &[u8]) -> Result<Reached> {
    Probe::with(key, |probe| reader.cpu().run(Reach { reader, probe }))
}

struct Reach<'q> {
    reader: &'q Reader<'q>,
    probe: Probe<'q>,
}

impl Routine for Reach<'_> {
    type Output = Result<Reached>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Result<Reached> {
        let Reach { reader, probe } = self;
        let located = reader.index().locate(kernel, probe)?;
        let piece = reader.block(located.target)?;
        let block = reader.view(&piece);
        let (mut place, at) = (block.root(), block.head().layout().end);
        if located.depth.min(probe.len()) < place.depth {
            return Ok(Reached::Nothing);
        }
        prefetch_lines(block.bytes, at, 0..4);
        while place.edges.len > 0 && place.depth < probe.len() {
            let Ok(next) = block.step(kernel, place, probe) else { return Ok(Reached::Nothing) };
            place = next;
        }
        if !block.is_key(place.node) {
            return Ok(Reached::Nothing);
        }
        if place.edges.len > 0 {
            return Ok(Reached::Whole);
        }
        // Before the node's own bit come a 0 for each earlier edge and a 1 for each earlier node.
        let index =
            childless_before(&block, usize::from(place.edges.first) + usize::from(place.node));
        let width = reader.meta().suffix_bits.map_or(0, |bits| bits.width());
        let suffix = read_bits(block.bytes, 8 * at + index * width as usize, width);
        Ok(Reached::Cut { len: place.depth, suffix })
    }
}
