//! The highest value of each block, of each 64 blocks, and so on up.
//!
//! ```text
//! width | base | level 0, level 1, ..., as one packed array | zeros
//! ```

use std::iter::successors;
use std::ops::Range;

use super::header::Section;
use super::meta::Meta;
use super::reader::Reader;
use super::values::{NUMBERS_HEADER, write_numbers};
use crate::error::Result;
use crate::succinct::bits::word_at;
use crate::succinct::packed::read_bits;
use crate::value::ValueKind;

/// How many entries of a level one of the next stands for. A segment with fewer blocks than this is
/// scanned in no time, and gets no maxima.
pub(super) const FAN_OUT: u32 = 64;

/// So that the last entry can be loaded as a word.
const PADDING: usize = 8;

/// The section for the maxima of the blocks.
pub(super) fn build(mut level: Vec<u64>) -> Vec<u8> {
    let mut all: Vec<_> = level.iter().copied().map(Some).collect();
    while level.len() > FAN_OUT as usize {
        let groups = level.chunks(FAN_OUT as usize);
        level = groups.map(|group| group.iter().copied().max().unwrap_or(0)).collect();
        all.extend(level.iter().copied().map(Some));
    }
    let mut out = Vec::new();
    write_numbers(&mut out, &all);
    out.extend([0; PADDING]);
    out
}

pub(super) fn are_noted(meta: &Meta) -> bool {
    meta.kind == ValueKind::U64 && !meta.range(Section::Maxima).is_empty()
}

/// Compares the section with the maxima that the blocks are `found` to have.
pub(super) fn check(reader: &Reader, found: Vec<u64>) -> Result<()> {
    let (range, expected) = (reader.meta().range(Section::Maxima), build(found));
    if range.len() == expected.len()
        && reader.bytes_of(&reader.bytes(range.clone())?).starts_with(&expected)
    {
        return Ok(());
    }
    Err(reader.meta().damaged(range.start, "maxima: it does not match the blocks"))
}

pub(super) struct Maxima<'a> {
    reader: Reader<'a>,
    /// Where the packed array is in the file.
    at: usize,
    width: u32,
    base: u64,
}

impl<'a> Maxima<'a> {
    /// `None` if the segment has none.
    pub(super) fn of(reader: Reader<'a>) -> Result<Option<Self>> {
        let (meta, range) = (reader.meta(), reader.meta().range(Section::Maxima));
        if !are_noted(meta) {
            return Ok(None);
        }
        let piece = reader.bytes(range.start..range.end.min(range.start + NUMBERS_HEADER))?;
        let header = reader.bytes_of(&piece);
        let (at, width, base) =
            (range.start + NUMBERS_HEADER, header[0].into(), word_at(header, 1));
        let maxima = Maxima { reader, at, width, base };
        let bits = maxima.level_lens().sum::<u64>() * u64::from(width);
        if width > 64 || range.len() as u64 != bits.div_ceil(8) + (NUMBERS_HEADER + PADDING) as u64
        {
            return Err(meta.damaged(range.start, "section maxima has the wrong size"));
        }
        Ok(Some(maxima))
    }

    fn level_lens(&self) -> impl Iterator<Item = u64> {
        let above = |&len: &u32| (len > FAN_OUT).then(|| len.div_ceil(FAN_OUT));
        successors(Some(self.reader.meta().block_count), above).map(u64::from)
    }

    pub(super) fn highest_level(&self) -> u32 {
        self.level_lens().count() as u32 - 1
    }

    /// Shows `visit` the index and the maximum of some entries of a level, all of which exist.
    pub(super) fn each(
        &self,
        level: u32,
        entries: Range<u32>,
        mut visit: impl FnMut(u32, u64),
    ) -> Result<()> {
        let below: u64 = self.level_lens().take(level as usize).sum();
        let bit = |entry: u32| (below + u64::from(entry)) * u64::from(self.width);
        let (start, end) = (bit(entries.start) / 8, bit(entries.end).div_ceil(8));
        let piece =
            self.reader.bytes(self.at + start as usize..self.at + end as usize + PADDING)?;
        let bytes = self.reader.bytes_of(&piece);
        for entry in entries {
            let above_base = read_bits(bytes, (bit(entry) - 8 * start) as usize, self.width);
            visit(entry, self.base.wrapping_add(above_base));
        }
        Ok(())
    }
}
