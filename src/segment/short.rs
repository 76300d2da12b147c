//! The short form of a small segment, which leaves out all padding and all that can be worked out.
//!
//! ```text
//! length of top | top | for each block: length of rest, counts, bit vectors, rest | valueBytes
//! ```
//!
//! Opening one checks it whole and expands it, so that queries meet the blocks that they know.

use zerocopy::{FromBytes, FromZeros, IntoBytes};

use super::header::Section;
use super::meta::{Meta, boundaries};
use crate::error::{Error, Result};
use crate::succinct::bits::ShortSelectBits;
use crate::trie::block::{self, HEAD_LEN, Head, rank_counts};
use crate::trie::top;

/// The fields of a head that come before its ranks.
const COUNTS_LEN: usize = std::mem::offset_of!(Head, leaf_ranks);

/// What a block takes besides its slices.
pub(super) const BLOCK_OVERHEAD: usize = 2 + COUNTS_LEN;

/// How many bytes of `labelBitmap`, `tailed` and `leaves` are in use.
pub(super) fn used_lens(edges: u8) -> [usize; 3] {
    let edges = usize::from(edges);
    [2 * edges + 1, edges, edges + 1].map(|bits| bits.div_ceil(8))
}

/// Appends the section. The `blocks` and the `top` each have under 64 KiB.
pub(super) fn write<'b>(
    out: &mut Vec<u8>,
    top: &[u8],
    blocks: impl Iterator<Item = &'b [u8]>,
    value_bytes: &[u8],
) {
    let top = &top[..top.len().saturating_sub(top::OVERREAD)];
    out.extend_from_slice(&(top.len() as u16).to_le_bytes());
    out.extend_from_slice(top);
    for (head, rest) in blocks.filter_map(|block| Head::ref_from_prefix(block).ok()) {
        out.extend_from_slice(&(rest.len() as u16).to_le_bytes());
        out.extend_from_slice(&head.as_bytes()[..COUNTS_LEN]);
        let vectors = [&head.label_bitmap[..], &head.tailed, &head.leaves];
        for (bits, len) in vectors.into_iter().zip(used_lens(head.edges)) {
            out.extend_from_slice(&bits[..len]);
        }
        out.extend_from_slice(rest);
    }
    out.extend_from_slice(value_bytes);
}

/// Returns the `file` followed by the sections that it stands for, and enters those in `meta`.
pub(super) fn expand(meta: &mut Meta, file: &[u8]) -> Result<Box<[u8]>> {
    let start = meta.covered.start;
    if crc32fast::hash(&file[start..]) != meta.header.checksums_crc.get() {
        let message =
            format!("checksum mismatch in the {} bytes from there (short)", file.len() - start);
        return Err(Error::damaged(start, message));
    }
    let expanded = expand_checked(meta, file);
    let expanded = expanded.ok_or_else(|| {
        Error::damaged(start, "short: its blocks do not match the header's counts")
    })?;
    meta.covered = start..expanded.len();
    meta.place_sections().map(|()| expanded.into_boxed_slice())
}

fn expand_checked(meta: &mut Meta, file: &[u8]) -> Option<Vec<u8>> {
    let mut rest = &file[meta.range(Section::Short)];
    let top_len = take_len(&mut rest)?;
    let top = rest.split_off(..top_len)?;
    let count =
        Some(meta.block_count as usize).filter(|&count| count <= rest.len() / BLOCK_OVERHEAD)?;

    let padding = block::OVERREAD + top::OVERREAD + 32;
    let mut out = Vec::with_capacity(2 * file.len() + count * (HEAD_LEN + 8) + padding);
    out.extend_from_slice(file);
    let (mut lens, mut keys) = (Vec::with_capacity(count), Vec::with_capacity(count));
    for _ in 0..count {
        let (len, head) = (take_len(&mut rest)?, take_head(&mut rest)?);
        out.extend_from_slice(head.as_bytes());
        out.extend_from_slice(rest.split_off(..len)?);
        lens.push((HEAD_LEN + len) as u32);
        keys.push(head.key_count() as u32);
    }
    if keys.iter().map(|&keys| keys as usize).sum::<usize>() != meta.key_count {
        return None;
    }
    out.resize(out.len() + block::OVERREAD, 0);

    let blocks_len = (out.len() - file.len()) as u64;
    meta.table.reserve(5);
    meta.table.push(Section::ValueBytes.entry((file.len() - rest.len()) as u64, rest.len() as u64));
    meta.table.push(Section::Blocks.entry(file.len() as u64, blocks_len));
    let top_padding = if top.is_empty() { &[][..] } else { &[0; top::OVERREAD] };
    for (section, parts) in [
        (Section::Top, [top, top_padding]),
        (Section::BlockOffsets, [&boundaries(&lens, blocks_len), &[]]),
        (Section::BlockRanks, [&boundaries(&keys, meta.key_count as u64), &[]]),
    ] {
        let at = out.len();
        parts.iter().for_each(|part| out.extend_from_slice(part));
        meta.table.push(section.entry(at as u64, (out.len() - at) as u64));
    }
    Some(out)
}

fn take_len(rest: &mut &[u8]) -> Option<usize> {
    Some(u16::from_le_bytes(rest.split_off(..2)?.try_into().ok()?).into())
}

fn take_head(rest: &mut &[u8]) -> Option<Head> {
    let mut head = Head::new_zeroed();
    head.as_mut_bytes()[..COUNTS_LEN].copy_from_slice(rest.split_off(..COUNTS_LEN)?);
    let vectors = [&mut head.label_bitmap[..], &mut head.tailed, &mut head.leaves];
    for (bits, len) in vectors.into_iter().zip(used_lens(head.edges)) {
        bits[..len].copy_from_slice(rest.split_off(..len)?);
    }
    (head.leaf_ranks, head.tailed_ranks) = (rank_counts(&head.leaves), rank_counts(&head.tailed));
    head.selects = ShortSelectBits::lanes_of(&head.label_bitmap).into();
    Some(head)
}
