//! What a segment's header says, and the errors that point into its file.

use std::fmt::{self, Display};
use std::ops::Range;
use std::path::{Path, PathBuf};

use zerocopy::IntoBytes;

use super::filter::BUCKET_LEN;
use super::header::{self, Header, Section, SectionEntry};
use super::pages::PAGE;
use crate::error::{Error, ErrorKind, Result};
use crate::succinct::packed::{pack, width_of};
use crate::trie::block::{self, MAX_NODES};
use crate::value::ValueKind;

/// The zeros that end `blockOffsets` and `blockRanks`, so that the last entry can be loaded as a word.
const BOUNDARIES_PADDING: usize = 8;

/// One of those two sections: the running sums of `sizes`, from 0, packed at the width of `largest`.
pub(super) fn boundaries(sizes: &[impl Into<u64> + Copy], largest: u64) -> Vec<u8> {
    let sums = sizes.iter().scan(0, |sum, &size| {
        *sum += size.into();
        Some(*sum)
    });
    let mut out = Vec::with_capacity(4 * BOUNDARIES_PADDING);
    pack(&mut out, std::iter::once(0).chain(sums), width_of(largest));
    out.extend([0; BOUNDARIES_PADDING]);
    out
}

/// The most bytes of a file in the [short](super::short) form.
const MAX_SHORT_LEN: usize = 64 << 10;

/// What a range filter keeps of each key beyond the trie.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SuffixBits {
    pub(crate) hash: u8,
    pub(crate) key: u8,
}

impl SuffixBits {
    /// The most of each sort.
    pub(crate) const MAX: u8 = 32;

    pub(crate) fn fit(self) -> bool {
        self.hash.max(self.key) <= SuffixBits::MAX
    }

    #[inline(always)]
    pub(crate) fn width(self) -> u32 {
        u32::from(self.hash) + u32::from(self.key)
    }
}

/// The ranges are offsets in the file or, for the short form, in what that is expanded to.
#[derive(Clone)]
pub(crate) struct Meta {
    pub(crate) path: Option<PathBuf>,
    /// Where the segment starts in that file.
    pub(crate) base: u64,
    /// What to do about damage, for the end of a message.
    pub(crate) remedy: &'static str,
    pub(crate) kind: ValueKind,
    pub(crate) key_count: usize,
    pub(crate) block_count: u32,
    pub(crate) has_tombstones: bool,
    /// Whether a block's numbers can be [rising](super::rising).
    pub(super) may_rise: bool,
    pub(super) is_short: bool,
    /// Only a range filter has them.
    pub(crate) suffix_bits: Option<SuffixBits>,
    pub(super) header: Header,
    pub(super) table: Vec<SectionEntry>,
    /// What the page checksums cover: from the end of the table to where they start.
    pub(super) covered: Range<usize>,
    pub(super) blocks: Range<usize>,
    pub(super) value_bytes: Range<usize>,
    pub(super) filter: Range<usize>,
}

impl Meta {
    /// Checks the header and the table, which `head` starts with if the file has room for them.
    pub(crate) fn parse(head: &[u8], file_len: usize, path: Option<&Path>) -> Result<Meta> {
        let (header, table) = header::parse(head, file_len)?;
        let (block_count, key_count) = (header.block_count.get(), header.key_count.get());
        let possible = block_count > 0
            && key_count <= u64::from(block_count) * MAX_NODES as u64
            && header.tombstone_count.get() <= key_count;
        let key_count = usize::try_from(key_count).ok().filter(|_| possible);
        let key_count = key_count.ok_or_else(impossible_counts)?;
        let kind = ValueKind::from_code(header.value_kind)?;
        let (has_tombstones, is_short) =
            (lists(table, Section::Tombstones), lists(table, Section::Short));
        let suffix_bits = SuffixBits { hash: header.hash_bits, key: header.key_bits };
        let suffix_bits = lists(table, Section::Suffixes).then_some(suffix_bits);
        if suffix_bits.is_some_and(|bits| !bits.fit() || kind != ValueKind::None || has_tombstones)
        {
            return Err(Error::damaged(0, "the header does not suit section suffixes"));
        }
        let mut meta = Meta {
            path: path.map(Path::to_owned),
            base: 0,
            remedy: "",
            kind,
            key_count,
            block_count,
            has_tombstones,
            may_rise: kind == ValueKind::U64
                && !has_tombstones
                && (is_short || lists(table, Section::RisingValues)),
            is_short,
            suffix_bits,
            header: header.clone(),
            table: table.to_vec(),
            covered: header::header_len(table.len())..range_in(table, Section::Checksums).start,
            blocks: 0..0,
            value_bytes: 0..0,
            filter: 0..0,
        };
        if is_short {
            let is_allowed = |entry: &SectionEntry| {
                entry.name().is_none() || entry.is(Section::Short) || entry.is(Section::Suffixes)
            };
            if file_len > MAX_SHORT_LEN || !table.iter().all(is_allowed) {
                return Err(Error::damaged(0, "the header does not suit section short"));
            }
            return Ok(meta);
        }
        if meta.range(Section::Checksums).len() != 4 * meta.covered.end.div_ceil(PAGE) {
            return Err(Error::damaged(0, "section checksums has the wrong size"));
        }
        meta.place_sections().map(|()| meta)
    }

    /// Notes where the table has the sections, and checks their sizes against the counts.
    pub(super) fn place_sections(&mut self) -> Result<()> {
        (self.blocks, self.filter) = (self.range(Section::Blocks), self.range(Section::Filter));
        self.value_bytes = self.range(Section::ValueBytes);
        let block_count = u64::from(self.block_count);
        if self.range(Section::Top).is_empty() != (block_count == 1)
            || block_count + block::OVERREAD as u64 > self.blocks.len() as u64
        {
            return Err(impossible_counts());
        }
        let wrong_size = |section: Section| {
            let message = format!("section {} has the wrong size", section.name());
            Err(Error::damaged(self.range(section).start, message))
        };
        if !self.filter.len().is_multiple_of(BUCKET_LEN) {
            return wrong_size(Section::Filter);
        }
        for (section, largest) in
            [(Section::BlockOffsets, self.blocks.len()), (Section::BlockRanks, self.key_count)]
        {
            let width = width_of(largest as u64);
            let len = ((block_count + 1) * u64::from(width)).div_ceil(8);
            if self.range(section).len() as u64 != len + BOUNDARIES_PADDING as u64 || width > 56 {
                return wrong_size(section);
            }
        }
        Ok(())
    }

    /// Empty if the section is absent.
    pub(super) fn range(&self, section: Section) -> Range<usize> {
        range_in(&self.table, section)
    }

    pub(crate) fn file_len(&self) -> usize {
        self.header.file_len.get() as usize
    }

    pub(crate) fn key_bytes(&self) -> u64 {
        self.header.key_bytes.get()
    }

    pub(crate) fn tombstones(&self) -> u64 {
        self.header.tombstone_count.get()
    }

    /// The header's checksum, which depends on every byte of the file.
    pub(crate) fn fingerprint(&self) -> u32 {
        self.header.crc.get()
    }

    /// Whether there is nothing to know of a key but that it is stored.
    #[inline(always)]
    pub(crate) fn is_bare(&self) -> bool {
        self.kind == ValueKind::None && !self.has_tombstones
    }

    /// Whether its entries are the ranges that a run of a store deletes.
    pub(crate) fn lists_ranges(&self) -> bool {
        lists(&self.table, Section::DeletedRanges)
    }

    /// An error for a range filter.
    pub(crate) fn expect_entries(&self) -> Result<()> {
        let message = "this needs a segment, and it is a range filter";
        self.suffix_bits
            .map_or(Ok(()), |_| Err(self.name_in(Error::new(ErrorKind::WrongFormat, message))))
    }

    pub(crate) fn has_filter(&self) -> bool {
        !self.filter.is_empty()
    }

    /// The bytes of the file before those that the page checksums cover.
    pub(super) fn head(&self) -> Vec<u8> {
        [self.header.as_bytes(), self.table.as_bytes()].concat()
    }

    /// The part of `pages` that their checksums cover.
    pub(super) fn covered_by(&self, pages: Range<usize>) -> Range<usize> {
        let clamp = |page: usize| (page * PAGE).clamp(self.covered.start, self.covered.end);
        clamp(pages.start)..clamp(pages.end)
    }

    /// Whether `page` matches its entry in `checksums`. `bytes` are those of the file from `at`.
    pub(super) fn page_is_good(
        &self,
        checksums: &[u8],
        page: usize,
        bytes: &[u8],
        at: usize,
    ) -> bool {
        let Range { start, end } = self.covered_by(page..page + 1);
        let crc = if start == end { 0 } else { crc32fast::hash(&bytes[start - at..end - at]) };
        checksums.as_chunks().0.get(page) == Some(&crc.to_le_bytes())
    }

    /// Checks the `checksums` section against its own checksum.
    pub(super) fn check_checksums(&self, checksums: &[u8]) -> Result<()> {
        if crc32fast::hash(checksums) == self.header.checksums_crc.get() {
            return Ok(());
        }
        Err(self.damaged(self.covered.end, "section checksums does not match its own checksum"))
    }

    /// The error for pages that do not match their checksums.
    #[cold]
    pub(super) fn page_damage(&self, pages: Range<usize>) -> Error {
        let Range { start, end } = self.covered_by(pages);
        let inside = self.table.iter().filter(|entry| {
            !entry.is_sliced() && entry.range().start.max(start) < entry.range().end.min(end)
        });
        let names: Vec<_> =
            inside.map(|entry| entry.name().unwrap_or("an optional section")).collect();
        let names = if names.is_empty() { "padding".to_owned() } else { names.join(", ") };
        self.damaged(
            start,
            format_args!("checksum mismatch in the {} bytes from there ({names})", end - start),
        )
    }

    #[cold]
    pub(super) fn damaged(&self, at: usize, why: impl Display) -> Error {
        let at = if self.is_short && at > self.file_len() { self.covered.start } else { at };
        self.name_in(Error::damaged(at, format_args!("{why}{}", self.remedy)))
    }

    pub(super) fn debug_as(&self, name: &str, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct(name);
        fields
            .field("path", &self.path)
            .field("values", &self.kind)
            .field("len", &self.key_count)
            .finish()
    }

    #[cold]
    pub(crate) fn name_in(&self, error: Error) -> Error {
        let base = if error.path().is_some() { 0 } else { self.base };
        error.at_base(base).in_file(self.path.as_deref())
    }
}

fn impossible_counts() -> Error {
    Error::damaged(0, "the header's counts are impossible")
}

fn lists(table: &[SectionEntry], section: Section) -> bool {
    table.iter().any(|entry| entry.is(section))
}

fn range_in(table: &[SectionEntry], section: Section) -> Range<usize> {
    table.iter().find(|entry| entry.is(section)).map_or(0..0, SectionEntry::range)
}
