//! The pages into which a file is cut for its checksums.

use std::ops::Range;

/// The size of an OS page on most systems, so that checking touches no page that reading would not.
pub(super) const PAGE: usize = 4096;

/// The pages that hold `range`.
#[inline]
pub(super) fn pages_of(range: Range<usize>) -> Range<usize> {
    if range.is_empty() { 0..0 } else { range.start / PAGE..range.end.div_ceil(PAGE) }
}

/// Computes the `checksums` section from the bytes of a file.
pub(super) struct PageSums {
    offset: u64,
    crc: crc32fast::Hasher,
    checksums: Vec<u8>,
}

impl PageSums {
    /// The bytes start at `offset`, in the first page.
    pub(super) fn new(offset: usize) -> Self {
        PageSums { offset: offset as u64, crc: crc32fast::Hasher::new(), checksums: Vec::new() }
    }

    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    pub(super) fn add(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let room = PAGE - (self.offset % PAGE as u64) as usize;
            let (part, rest) = bytes.split_at(room.min(bytes.len()));
            self.crc.update(part);
            (self.offset, bytes) = (self.offset + part.len() as u64, rest);
            if part.len() == room {
                self.end_page();
            }
        }
    }

    pub(super) fn finish(&mut self) -> Vec<u8> {
        if !self.offset.is_multiple_of(PAGE as u64) {
            self.end_page();
        }
        std::mem::take(&mut self.checksums)
    }

    fn end_page(&mut self) {
        self.checksums.extend(std::mem::take(&mut self.crc).finalize().to_le_bytes());
    }
}
