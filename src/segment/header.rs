//! The header and its section table.

use std::ops::Range;

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::error::{Error, ErrorKind, Result};
use crate::trie::block::Head;

/// The high bit and the line end show up a transfer in text mode.
pub(super) const MAGIC: [u8; 8] = *b"\x89KLSEG\r\n";
pub(super) const VERSION: u16 = 1;
pub(super) const ALIGNMENT: usize = 64;

/// [`Header::flags`]: built with no tails and no tokens. A reader needs no flag.
pub(super) const PLAIN: u8 = 1;

/// [`SectionEntry::flags`]: a reader that does not know the section may ignore it.
pub(super) const OPTIONAL: u32 = 1;
/// [`SectionEntry::flags`]: each block holds its own slice of the section.
pub(super) const SLICED: u32 = 2;

#[derive(Clone, Default, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(super) struct Header {
    pub(super) magic: [u8; 8],
    pub(super) version: U16,
    pub(super) section_count: U16,
    /// Of the rest of the header and of the section table, and of the 12 bytes above.
    pub(super) crc: U32,
    pub(super) file_len: U64,
    pub(super) key_count: U64,
    pub(super) key_bytes: U64,
    pub(super) tombstone_count: U64,
    pub(super) block_count: U32,
    /// Of the `checksums` section, or of the `short` one.
    pub(super) checksums_crc: U32,
    pub(super) value_kind: u8,
    pub(super) flags: u8,
    /// Of each suffix, in a range filter.
    pub(super) hash_bits: u8,
    pub(super) key_bits: u8,
    pub(super) reserved: [u8; 4],
}

#[derive(Clone, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(super) struct SectionEntry {
    pub(super) id: U32,
    pub(super) flags: U32,
    pub(super) offset: U64,
    pub(super) len: U64,
}

/// The sections that this version knows. A section's id is its place here, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Section {
    LabelBitmap = 1,
    Ranks,
    Selects,
    Labels,
    Leaves,
    Tailed,
    TailStarts,
    Tails,
    Tombstones,
    Values,
    Tokens,
    Blocks,
    Top,
    BlockOffsets,
    BlockRanks,
    ValueBytes,
    Filter,
    Checksums,
    DeletedRanges,
    RisingValues,
    Suffixes,
    Maxima,
    Short,
}

pub(super) const SECTIONS: usize = Section::Short as usize;

const SECTION_NAMES: [&str; SECTIONS] = [
    "labelBitmap",
    "ranks",
    "selects",
    "labels",
    "leaves",
    "tailed",
    "tailStarts",
    "tails",
    "tombstones",
    "values",
    "tokens",
    "blocks",
    "top",
    "blockOffsets",
    "blockRanks",
    "valueBytes",
    "filter",
    "checksums",
    "deletedRanges",
    "risingValues",
    "suffixes",
    "maxima",
    "short",
];

impl Section {
    pub(super) fn name(self) -> &'static str {
        SECTION_NAMES[self as usize - 1]
    }

    pub(super) fn entry(self, offset: u64, len: u64) -> SectionEntry {
        let flags = match self {
            Section::Filter | Section::Maxima => OPTIONAL,
            _ if is_sliced(self as u32) => SLICED,
            _ => 0,
        };
        let id = self as u32;
        SectionEntry { id: id.into(), flags: flags.into(), offset: offset.into(), len: len.into() }
    }
}

/// The lengths of the slices that make up the trie of a block.
pub(super) fn trie_lens(head: &Head) -> [(Section, usize); 8] {
    let layout = head.layout();
    [
        (Section::LabelBitmap, head.label_bitmap.len()),
        (Section::Ranks, head.leaf_ranks.len() + head.tailed_ranks.len()),
        (Section::Selects, size_of_val(&head.selects) + layout.tail_highs - layout.tail_selects),
        (Section::Labels, head.edges.into()),
        (Section::Leaves, head.leaves.len()),
        (Section::Tailed, head.tailed.len()),
        (Section::TailStarts, layout.tails - layout.tail_highs),
        (Section::Tails, layout.end - layout.tails),
    ]
}

/// For the id of a known section.
fn is_sliced(id: u32) -> bool {
    id <= Section::Values as u32
        || id == Section::RisingValues as u32
        || id == Section::Suffixes as u32
}

impl SectionEntry {
    pub(super) fn name(&self) -> Option<&'static str> {
        SECTION_NAMES.get((self.id.get() as usize).wrapping_sub(1)).copied()
    }

    pub(super) fn is(&self, section: Section) -> bool {
        self.id.get() == section as u32
    }

    pub(super) fn is_sliced(&self) -> bool {
        self.flags.get() & SLICED != 0
    }

    /// Exact for an entry that [`parse`] has accepted, unless it is sliced.
    pub(super) fn range(&self) -> Range<usize> {
        self.offset.get() as usize..self.offset.get().saturating_add(self.len.get()) as usize
    }
}

pub(super) fn header_len(section_count: usize) -> usize {
    size_of::<Header>() + section_count * size_of::<SectionEntry>()
}

/// The length of the header and the table that `head` starts with, by their own word.
pub(super) fn stated_len(head: &[u8]) -> usize {
    let header = Header::ref_from_prefix(head).ok().filter(|(header, _)| header.magic == MAGIC);
    header_len(header.map_or(0, |(header, _)| header.section_count.get().into()))
}

/// The length of the file that `head` starts, by its own word, or else of what shows it to be none.
pub(super) fn stated_file_len(head: &[u8]) -> u64 {
    let header = Header::ref_from_prefix(head).ok().filter(|(header, _)| header.magic == MAGIC);
    header.map_or(0, |(header, _)| header.file_len.get()).max(stated_len(head) as u64)
}

/// The checksum of a header and its table, which leaves out its own four bytes.
pub(super) fn header_crc(bytes: &[u8]) -> u32 {
    let at = std::mem::offset_of!(Header, crc);
    let mut crc = crc32fast::Hasher::new();
    crc.update(&bytes[..at]);
    crc.update(&bytes[at + 4..]);
    crc.finalize()
}

/// Checks the header, and that the sections lie in the file, aligned, one after another. `file`
/// may end after the table.
pub(super) fn parse(file: &[u8], file_len: usize) -> Result<(&Header, &[SectionEntry])> {
    if file.is_empty() {
        return Err(Error::new(
            ErrorKind::WrongFormat,
            "the file is empty, so it is not a segment",
        ));
    }
    if !MAGIC.starts_with(&file[..file.len().min(MAGIC.len())]) {
        let message = "not a keyloom segment: it does not start with the magic number";
        return Err(Error::new(ErrorKind::WrongFormat, message));
    }
    let truncated = || Error::damaged(file.len(), "the file is truncated within its header");
    let (header, rest) = Header::ref_from_prefix(file).map_err(|_| truncated())?;
    let count = usize::from(header.section_count.get());
    let (table, _) =
        <[SectionEntry]>::ref_from_prefix_with_elems(rest, count).map_err(|_| truncated())?;
    // Every version keeps this much of the layout, so the checksum tells a later one from damage.
    let whole = header_crc(&file[..header_len(count)]) == header.crc.get();
    if header.version.get() > VERSION {
        let newer = format!(
            "format version {} is newer than version {VERSION}, which this keyloom reads",
            header.version
        );
        return Err(match whole {
            true => Error::new(ErrorKind::Unsupported, newer),
            false => Error::damaged(
                0,
                format!("the header does not match its checksum, and its {newer}"),
            ),
        });
    }
    if !whole || header.version.get() == 0 {
        return Err(Error::damaged(0, "the header does not match its checksum"));
    }
    let (len, expected) = (file_len as u64, header.file_len.get());
    if len != expected {
        let fault = if len < expected { "is truncated" } else { "runs past its end" };
        let message = format!("the file {fault}: it has {len} bytes and should have {expected}");
        return Err(Error::damaged(len.min(expected) as usize, message));
    }

    let (mut end, mut last_id) = (header_len(count) as u64, 0);
    let mut seen = [false; SECTION_NAMES.len()];
    for (index, entry) in table.iter().enumerate() {
        let wrong = |why| Error::damaged(header_len(index), format!("section {} {why}", entry.id));
        if entry.name().is_some() {
            if std::mem::replace(&mut seen[entry.id.get() as usize - 1], true) {
                return Err(wrong("is listed twice"));
            }
            if entry.is_sliced() != is_sliced(entry.id.get()) {
                return Err(wrong("has the wrong flags"));
            }
        } else if entry.flags.get() & OPTIONAL == 0 {
            let message = format!("required section {} needs a later keyloom", entry.id);
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        if !entry.is_sliced() {
            let offset = entry.offset.get();
            if offset < end
                || (offset % ALIGNMENT as u64 != 0 && entry.id.get() != Section::Short as u32)
                || offset > len
                || entry.len.get() > len - offset
            {
                return Err(wrong("is out of place"));
            }
            (end, last_id) = (offset + entry.len.get(), entry.id.get());
        }
    }
    let last = if seen[Section::Short as usize - 1] { Section::Short } else { Section::Checksums };
    if last_id != last as u32 || end != len {
        return Err(Error::damaged(header_len(0), "the file does not end with its checksums"));
    }
    Ok((header, table))
}
