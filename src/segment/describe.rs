//! What a segment is made of, for people and tools.

use super::header::{self, SECTIONS, Section, SectionEntry};
use super::meta::Meta;
use super::raw::{AsReader, RawSegment};
use super::read_ahead::ReadAhead;
use super::reader::Reader;
use super::short;
use crate::error::Result;
use crate::trie::check::check_block;
use crate::trie::top;
use crate::trie::unpack::Unpacked;
use crate::value::ValueKind;

/// The header and the section table of a segment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SegmentInfo {
    /// The format version.
    pub version: u32,
    /// The kind of its values.
    pub values: ValueKind,
    /// Whether it was built with [`BuildOptions::plain`](crate::BuildOptions::plain).
    pub plain: bool,
    /// The number of keys, tombstones included.
    pub keys: u64,
    /// The number of deleted keys. Only a store's segments have any.
    pub tombstones: u64,
    /// The sum of the keys' lengths.
    pub key_bytes: u64,
    /// The number of blocks.
    pub blocks: u64,
    /// The size of the file.
    pub bytes: u64,
    /// The sections, whose sizes add up to the file's. The first, `header`, includes the table and
    /// all padding; `blocks` counts only the bytes that belong to no sliced section.
    pub sections: Vec<SectionInfo>,
    /// If the file is that of a [`RangeFilter`](crate::RangeFilter). Its keys are then the cut ones.
    pub filter: Option<FilterInfo>,
}

/// What a range filter keeps of each key beyond its trie.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FilterInfo {
    /// Bits of its hash.
    pub hash_bits: u32,
    /// Bits of its own.
    pub key_bits: u32,
}

/// One section of a segment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SectionInfo {
    /// Its name in the specification of the segment's format version.
    pub name: String,
    /// Its size.
    pub bytes: u64,
}

/// The trie of one block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockInfo {
    /// The nodes in level order. Node 0 is the root.
    pub nodes: Vec<NodeInfo>,
}

/// A node of a block's trie.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeInfo {
    /// The number of its parent; `None` for the root.
    pub parent: Option<usize>,
    /// The bytes of the edge from its parent. For the root, the prefix of all the block's keys.
    pub edge: Vec<u8>,
    /// Whether a key ends here.
    pub is_key: bool,
}

pub(crate) fn info(reader: Reader) -> SegmentInfo {
    let meta = reader.meta();
    let header = &meta.header;
    let listed = if meta.is_short { short_sections(reader) } else { long_sections(meta) };
    let named = listed.iter().fold(0u64, |sum, section| sum.saturating_add(section.bytes));
    let rest = SectionInfo {
        name: "header".to_owned(),
        bytes: header.file_len.get().saturating_sub(named),
    };
    SegmentInfo {
        version: header.version.get().into(),
        values: meta.kind,
        plain: header.flags & header::PLAIN != 0,
        keys: header.key_count.get(),
        tombstones: header.tombstone_count.get(),
        key_bytes: header.key_bytes.get(),
        blocks: header.block_count.get().into(),
        bytes: header.file_len.get(),
        sections: std::iter::once(rest).chain(listed).collect(),
        filter: meta
            .suffix_bits
            .map(|bits| FilterInfo { hash_bits: bits.hash.into(), key_bits: bits.key.into() }),
    }
}

fn long_sections(meta: &Meta) -> Vec<SectionInfo> {
    let sliced = meta.table.iter().filter(|entry| entry.is_sliced());
    let in_blocks = sliced.fold(0u64, |sum, entry| sum.saturating_add(entry.len.get()));
    let section = |entry: &SectionEntry| {
        let inside = if entry.is(Section::Blocks) { in_blocks } else { 0 };
        let name = entry.name().map_or_else(|| format!("optional {}", entry.id), str::to_owned);
        SectionInfo { name, bytes: entry.len.get().saturating_sub(inside) }
    };
    meta.table.iter().map(section).collect()
}

/// The sections that the long form would list, each with what is left of it in the short one.
fn short_sections(reader: Reader) -> Vec<SectionInfo> {
    use Section::*;
    let (meta, mut lens) = (reader.meta(), [0; SECTIONS + 1]);
    let last = if meta.suffix_bits.is_some() { Suffixes } else { Values };
    for range in (0..meta.block_count).filter_map(|number| reader.index().block_range(number).ok())
    {
        let head = reader.view_at(range.start).head();
        let ([label_bitmap, tailed, leaves], layout) =
            (short::used_lens(head.edges), head.layout());
        let mut own = [0; SECTIONS + 1];
        header::trie_lens(head).into_iter().for_each(|(section, len)| own[section as usize] = len);
        for (section, len) in [
            (LabelBitmap, label_bitmap),
            (Tailed, tailed),
            (Leaves, leaves),
            (Ranks, 0),
            (Selects, layout.tail_highs - layout.tail_selects),
            (last, range.len().saturating_sub(layout.end)),
            (Blocks, short::BLOCK_OVERHEAD),
        ] {
            own[section as usize] = len;
        }
        lens.iter_mut().zip(own).for_each(|(sum, len)| *sum += len);
    }
    lens[Top as usize] = meta.range(Top).len().saturating_sub(top::OVERREAD);
    lens[ValueBytes as usize] = meta.value_bytes.len();
    let sections =
        [LabelBitmap, Ranks, Selects, Labels, Leaves, Tailed, TailStarts, Tails].into_iter();
    let sections = sections
        .chain((meta.kind != ValueKind::None || last == Suffixes).then_some(last))
        .chain([Tokens, Blocks, Top, BlockOffsets, BlockRanks])
        .chain((meta.kind == ValueKind::Bytes).then_some(ValueBytes))
        .chain([Checksums]);
    let info = |section: Section| SectionInfo {
        name: section.name().to_owned(),
        bytes: lens[section as usize] as u64,
    };
    sections.map(info).collect()
}

/// The tries of all blocks, in key order.
pub(crate) fn blocks(segment: RawSegment) -> impl Iterator<Item = Result<BlockInfo>> {
    let mut ahead = ReadAhead::default();
    (0..segment.meta().block_count)
        .map(move |number| block_info(segment.reader(), number, &mut ahead))
}

fn block_info(reader: Reader, number: u32, ahead: &mut ReadAhead) -> Result<BlockInfo> {
    let piece = reader.next_block(number, true, ahead)?;
    let (block, mut prefix, mut unpacked) = (reader.view(&piece), Vec::new(), Unpacked::new());
    reader.index().block_prefix(number, &block, &mut prefix)?;
    check_block(&block, &prefix, &mut unpacked)
        .map_err(|why| reader.index().malformed_block(number, why))?;
    let node = |node| {
        let parent = (node > 0).then(|| unpacked.parent_of(node));
        let above = parent.map_or(0, |parent| unpacked.key_of(parent).len());
        let edge = unpacked.key_of(node)[above..].to_vec();
        NodeInfo { parent: parent.map(usize::from), edge, is_key: block.is_key(node) }
    };
    Ok(BlockInfo { nodes: (0..=block.head().edges).map(node).collect() })
}
