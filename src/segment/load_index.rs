//! Reads a segment's header, block index and checksums from a source, in three reads at most.

use std::ops::Range;
use std::path::Path;

use super::header::{self, Section};
use super::meta::Meta;
use super::pages::{PAGE, pages_of};
use super::resident::PageChecks;
use crate::error::Result;
use crate::io::memory::zeroed;
use crate::io::source::{ReadAt, read_exact, size_of};

/// The first read takes this share of the file, within these limits. That covers the dictionary
/// that a builder gives a file of such a size, which lies right after the header.
const HEAD_SHARE: usize = 8;
const HEAD_LEN: Range<usize> = 32 << 10..512 << 10;

/// Up to this many bytes between the index and the checksums are read to save a read.
const MAX_GAP: usize = 32 << 10;

pub(super) enum Loaded {
    /// `bytes` are the pages of the block index, end to end, and `pages` says which match `checksums`.
    Index { bytes: Vec<u8>, pages: PageChecks, checksums: Vec<u8> },
    /// The whole of a short file.
    Short(Vec<u8>),
}

/// Reads the header alone.
pub(crate) fn load_meta(source: &dyn ReadAt, path: Option<&Path>) -> Result<Meta> {
    let mut reads = Reads { source, made: Vec::new() };
    size_of(source).and_then(|len| reads.meta(PAGE, len, path)).map_err(|error| error.in_file(path))
}

pub(super) fn load_index(source: &dyn ReadAt, path: Option<&Path>) -> Result<(Meta, Loaded)> {
    let (len, mut reads) = (size_of(source)?, Reads { source, made: Vec::new() });
    let meta = reads.meta((len / HEAD_SHARE).clamp(HEAD_LEN.start, HEAD_LEN.end), len, path)?;
    if meta.is_short {
        return Ok((meta, Loaded::Short(reads.get(0..len)?.to_vec())));
    }

    let sections = [Section::Top, Section::BlockOffsets, Section::BlockRanks];
    let present =
        sections.into_iter().map(|section| meta.range(section)).filter(|range| !range.is_empty());
    let index = present.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default();
    let tokens = Some(meta.range(Section::Tokens)).filter(|tokens| !tokens.is_empty());
    let mut pages: Vec<_> = tokens.into_iter().chain([index.clone()]).map(pages_of).collect();
    pages.sort_by_key(|pages| pages.start);
    if let [first, second] = &pages[..]
        && first.end >= second.start
    {
        pages = std::iter::once(first.start..first.end.max(second.end)).collect();
    }
    let in_file = |pages: &Range<usize>| pages.start * PAGE..meta.covered_by(pages.clone()).end;

    if meta.covered.end - index.end <= MAX_GAP {
        reads.try_ahead(pages.last().map_or(0, |last| in_file(last).start)..len);
    }
    let checksums = reads.get(meta.covered.end..len)?.to_vec();
    let mut bytes = zeroed(pages.iter().map(|pages| in_file(pages).len()).sum())?;
    let (mut good, mut rest) = (Vec::new(), &mut bytes[..]);
    for pages in &pages {
        let (range, part);
        range = in_file(pages);
        (part, rest) = rest.split_at_mut(range.len());
        part.copy_from_slice(reads.get(range.clone())?);
        good.extend(
            pages.clone().map(|page| meta.page_is_good(&checksums, page, part, range.start)),
        );
    }
    let pages = PageChecks::of_pages(pages, good.into_iter());
    Ok((meta, Loaded::Index { bytes, pages, checksums }))
}

/// Reads a range only if no earlier read holds it.
struct Reads<'s> {
    source: &'s dyn ReadAt,
    made: Vec<(usize, Vec<u8>)>,
}

impl Reads<'_> {
    /// Starts with a read of `first` bytes, in a file of `len`.
    fn meta(&mut self, first: usize, len: usize, path: Option<&Path>) -> Result<Meta> {
        self.try_ahead(0..first.min(len));
        let head_len = header::stated_len(self.get(0..PAGE.min(len))?);
        Meta::parse(self.get(0..head_len.min(len))?, len, path)
    }

    /// Reads more than is sure to be needed, so a failure is no error yet.
    fn try_ahead(&mut self, range: Range<usize>) {
        let _ = self.get(range);
    }

    fn get(&mut self, range: Range<usize>) -> Result<&[u8]> {
        let holds =
            |(at, bytes): &(usize, Vec<u8>)| *at <= range.start && range.end <= at + bytes.len();
        let index = self.made.iter().position(holds).unwrap_or(self.made.len());
        if index == self.made.len() {
            let mut bytes = zeroed(range.len())?;
            read_exact(self.source, &mut bytes, range.start)?;
            self.made.push((range.start, bytes));
        }
        let (at, bytes) = &self.made[index];
        Ok(&bytes[range.start - at..range.end - at])
    }
}
