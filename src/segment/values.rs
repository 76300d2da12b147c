//! A block's slices of `tombstones` and `values`, which follow its trie.
//!
//! Both list the keys in the order of their nodes, so a lookup needs one rank over `leaves`. The
//! numbers are stored as differences from the block's smallest, unless they are [`Rising`].

use std::ops::Range;

use super::meta::Meta;
use super::rising::{self, Rising};
use crate::cursor::{Entry, Tag};
use crate::limits::MAX_VALUE_LEN;
use crate::succinct::bits::set_bit;
use crate::succinct::kernel::{Kernel, prefetch_lines};
use crate::succinct::packed::{pack, read_bits, width_of};
use crate::trie::Malformed;
use crate::trie::block::{Block, MAX_NODES};
use crate::trie::order::Ancestry;
use crate::trie::unpack::Unpacked;
use crate::value::{RawValue, ValueKind};

/// The width (1 byte) and the smallest number (8 bytes).
pub(super) const NUMBERS_HEADER: usize = 9;

pub(super) fn write_tombstones(
    out: &mut Vec<u8>,
    count: usize,
    deleted: impl Iterator<Item = bool>,
) {
    let start = out.len();
    out.resize(start + count.div_ceil(8), 0);
    deleted.enumerate().for_each(|(slot, deleted)| set_bit(&mut out[start..], slot, deleted));
}

/// The length of `count` packed numbers that lie within `span` of each other.
pub(super) fn packed_len(count: usize, span: u64) -> usize {
    NUMBERS_HEADER + (count * width_of(span) as usize).div_ceil(8)
}

/// `None` stands for a number that is never read.
pub(super) fn write_numbers(out: &mut Vec<u8>, numbers: &[Option<u64>]) {
    let least = numbers.iter().flatten().copied().min().unwrap_or(0);
    let width = width_of(numbers.iter().flatten().max().map_or(0, |most| most - least));
    out.push(width as u8);
    out.extend_from_slice(&least.to_le_bytes());
    pack(out, numbers.iter().map(|number| number.map_or(0, |number| number - least)), width);
}

/// A value as its block gives it. Bytes are elsewhere in the file.
#[derive(Clone, Copy)]
pub(crate) enum Stored {
    None,
    U64(u64),
    Bytes { at: usize, len: u32 },
    Deleted,
}

impl Stored {
    /// The value, or else where it is in the file.
    #[inline(always)]
    pub(super) fn value(self) -> Result<RawValue<'static>, Range<usize>> {
        match self {
            Stored::None => Ok(RawValue::None),
            Stored::U64(number) => Ok(RawValue::U64(number)),
            Stored::Bytes { at, len } => Err(at..at + len as usize),
            Stored::Deleted => Ok(RawValue::Deleted),
        }
    }

    #[inline(always)]
    pub(crate) fn is_deleted(self) -> bool {
        matches!(self, Stored::Deleted)
    }
}

/// Where a block's values are, counted from its start. Each method takes the block's `bytes`, and
/// a key's `slot`: the number of keys' nodes before its own.
#[derive(Clone, Copy, Default)]
pub(super) struct Values {
    tombstones_at: usize,
    numbers_at: usize,
    width: u32,
    least: u64,
    is_rising: bool,
}

impl Values {
    #[inline(always)]
    pub(super) fn new(meta: &Meta, block: &Block) -> Result<Values, Malformed> {
        let tombstones_at = block.head().layout().end;
        let at = tombstones_at
            + if meta.has_tombstones { block.head().key_count().div_ceil(8) } else { 0 };
        match block.bytes.get(at..).and_then(<[u8]>::first_chunk::<NUMBERS_HEADER>) {
            Some(&[width, ref least @ ..]) => {
                let is_rising = meta.may_rise && width >= rising::MARK;
                let width = (width % rising::MARK).min(64).into();
                let (numbers_at, least) = (at + NUMBERS_HEADER, u64::from_le_bytes(*least));
                Ok(Values { tombstones_at, numbers_at, width, least, is_rising })
            }
            None => Err(Malformed("it runs past its end")),
        }
    }

    /// If the numbers go by the keys' ranks, and not by their slots.
    #[inline(always)]
    pub(super) fn rising<'a>(&self, bytes: &'a [u8]) -> Option<Rising<'a>> {
        self.is_rising.then(|| Rising::new(bytes, self.numbers_at - NUMBERS_HEADER))
    }

    /// The length of the block.
    pub(super) fn end(&self, kind: ValueKind, block: &Block) -> usize {
        let keys = block.head().key_count();
        if let Some(rising) = self.rising(block.bytes) {
            return self.numbers_at - NUMBERS_HEADER + rising.len(keys);
        }
        match kind {
            ValueKind::None => self.numbers_at - NUMBERS_HEADER,
            ValueKind::U64 => self.numbers_at + (keys * self.width as usize).div_ceil(8),
            ValueKind::Bytes => self.numbers_at + ((keys + 1) * self.width as usize).div_ceil(8),
        }
    }

    #[inline(always)]
    fn number(&self, bytes: &[u8], slot: usize) -> u64 {
        let bit = 8 * self.numbers_at + slot * self.width as usize;
        self.least.wrapping_add(read_bits(bytes, bit, self.width))
    }

    #[inline(always)]
    fn is_deleted(&self, meta: &Meta, bytes: &[u8], slot: usize) -> bool {
        meta.has_tombstones && read_bits(bytes, 8 * self.tombstones_at + slot, 1) == 1
    }

    /// The value of the key at `node`. Its `ancestry` saves time, if that is known.
    #[inline(always)]
    pub(super) fn get<K: Kernel>(
        &self,
        kernel: K,
        meta: &Meta,
        block: &Block,
        node: u8,
        ancestry: Option<Ancestry>,
    ) -> Result<Stored, Malformed> {
        if let Some(rising) = self.rising(block.bytes) {
            return Ok(Stored::U64(rising.get(kernel, rising.rank(kernel, block, node, ancestry))));
        }
        let (bytes, slot) = (block.bytes, block.slot(node));
        match self.entry(meta, bytes, slot) {
            (Tag::None, _) => Ok(Stored::None),
            (Tag::U64, number) => Ok(Stored::U64(number)),
            (Tag::Deleted, _) => Ok(Stored::Deleted),
            (Tag::Bytes, _) => {
                let range = self.one(meta, bytes, slot)?;
                Ok(Stored::Bytes { at: range.start, len: range.len() as u32 })
            }
        }
    }

    /// The value of the key at `node` as a window holds it, for a scan. Its `rank` is worked out if
    /// that is needed and not known.
    #[inline(always)]
    pub(super) fn scanned<K: Kernel>(
        &self,
        kernel: K,
        meta: &Meta,
        block: &Block,
        node: u8,
        rank: &mut Option<u8>,
    ) -> (Tag, u64) {
        let Some(rising) = self.rising(block.bytes) else {
            return self.entry(meta, block.bytes, block.slot(node));
        };
        let known = match *rank {
            Some(known) => known,
            None => *rank.insert(rising.rank(kernel, block, node, None)),
        };
        (Tag::U64, rising.get(kernel, known))
    }

    /// The same by the slot, unless the numbers rise. The number of a byte value is its slot.
    #[inline(always)]
    fn entry(&self, meta: &Meta, bytes: &[u8], slot: usize) -> (Tag, u64) {
        match meta.kind {
            _ if self.is_deleted(meta, bytes, slot) => (Tag::Deleted, 0),
            ValueKind::None => (Tag::None, 0),
            ValueKind::U64 => (Tag::U64, self.number(bytes, slot)),
            ValueKind::Bytes => (Tag::Bytes, slot as u64),
        }
    }

    /// Fills the empty `out` with the entries of a block whose keys `unpacked` has spelled.
    #[inline(always)]
    pub(super) fn fill(
        &self,
        meta: &Meta,
        block: &Block,
        unpacked: &mut Unpacked,
        out: &mut Vec<Entry>,
    ) {
        let entry = |start, len, (tag, number)| Entry { start, len, tag, number };
        out.resize(MAX_NODES, entry(0, 0, (Tag::None, 0)));
        let (bytes, Some(room)) = (block.bytes, out.first_chunk_mut()) else { return };
        // A loop for each usual case, so that none asks for the kind of each key.
        let len = match (meta.has_tombstones, meta.kind) {
            (false, ValueKind::None) => {
                unpacked.list_into(block, room, |start, len, _| entry(start, len, (Tag::None, 0)))
            }
            (false, ValueKind::U64) if self.is_rising => {
                unpacked.list_into(block, room, |start, len, _| entry(start, len, (Tag::U64, 0)))
            }
            (false, ValueKind::U64) => unpacked.list_into(block, room, |start, len, slot| {
                entry(start, len, (Tag::U64, self.number(bytes, slot)))
            }),
            _ => unpacked.list_into(block, room, |start, len, slot| {
                entry(start, len, self.entry(meta, bytes, slot))
            }),
        };
        out.truncate(len);
        if let Some(rising) = self.rising(bytes) {
            rising.fill(out.iter_mut().map(|entry| &mut entry.number));
        }
    }

    /// Starts to load the numbers into the processor's cache, as far as they usually go.
    #[inline(always)]
    pub(super) fn prefetch(&self, bytes: &[u8]) {
        prefetch_lines(
            bytes,
            self.numbers_at,
            1..(self.width as usize / 3 + 2 * usize::from(self.is_rising)).min(8),
        );
    }

    /// The same for a block whose numbers are likely to rise, before any of them is read.
    #[inline(always)]
    pub(super) fn prefetch_ahead(block: &Block) {
        prefetch_lines(block.bytes, block.head().layout().end, 0..4);
    }

    /// Where in the file the byte value of `slot` is.
    #[inline]
    pub(super) fn one(
        &self,
        meta: &Meta,
        bytes: &[u8],
        slot: usize,
    ) -> Result<Range<usize>, Malformed> {
        let range = self.of_slots(meta, bytes, slot..slot + 1);
        range
            .filter(|range| range.len() <= MAX_VALUE_LEN)
            .ok_or(Malformed("a value lies outside valueBytes"))
    }

    /// The same for several, unless that is impossible.
    #[inline]
    pub(super) fn of_slots(
        &self,
        meta: &Meta,
        bytes: &[u8],
        slots: Range<usize>,
    ) -> Option<Range<usize>> {
        let (start, end) = (self.number(bytes, slots.start), self.number(bytes, slots.end));
        let section = &meta.value_bytes;
        (start <= end && end <= section.len() as u64)
            .then(|| section.start + start as usize..section.start + end as usize)
    }
}
