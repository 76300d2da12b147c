//! The block index: what leads from a key to its block, and from a block to its place in the file.
//!
//! It is the dictionary, the top, and the blocks' offsets and ranks, and is always in memory.
//! Opening a mapped file does not read it, since it grows with the file. At first each read of it
//! is checked, and each query checks one page more; once all are, queries take a path with no checks.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::header::Section;
use super::meta::Meta;
use super::pages::PAGE;
use super::resident::{PageChecks, Resident};
use crate::error::{Error, Result};
use crate::succinct::bits::window;
use crate::succinct::kernel::{Kernel, Portable};
use crate::succinct::packed::width_of;
use crate::trie::Malformed;
use crate::trie::block::{self, Block};
use crate::trie::probe::Probe;
use crate::trie::tokens::Dictionary;
use crate::trie::top::{self, Descent, Passed, TopBytes, TopSpot};

/// So many queries check only what they need, so that a program that makes one reads nothing more.
const FIRST_QUERIES: usize = 4;

/// [`IndexState::unchecked`] for a reader that checks each page only when it needs it.
const NEVER_AHEAD: usize = usize::MAX;

/// Where the block index is among the resident bytes, and how much of it is checked.
pub(super) struct IndexState {
    tokens: Range<usize>,
    top: Range<usize>,
    offsets: Boundaries,
    ranks: Boundaries,
    /// From the start of `top` to the end of `blockOffsets`: what every lookup passes through.
    hot: Range<usize>,
    /// How many bytes at the end of `hot` may be unchecked. Anything above its length counts down
    /// the [`FIRST_QUERIES`].
    unchecked: AtomicUsize,
}

/// A packed array with an entry for each block and one for the end.
struct Boundaries {
    start: usize,
    width: u32,
}

impl Boundaries {
    /// Where entry `number` is: a byte, and a bit in it.
    #[inline(always)]
    fn place(&self, number: u32) -> (usize, u32) {
        let bit = u64::from(number) * u64::from(self.width);
        (self.start + (bit / 8) as usize, (bit % 8) as u32)
    }

    /// Entry `number`, which exists and is checked.
    #[inline(always)]
    fn get(&self, bytes: &[u8], number: u32) -> usize {
        let (at, bit) = self.place(number);
        (u64::from_le_bytes(*window(bytes, at)) >> bit & ((1 << self.width) - 1)) as usize
    }
}

impl IndexState {
    pub(super) fn new(meta: &Meta, checks: &PageChecks, checks_ahead: bool) -> IndexState {
        let place = |section| checks.place_of(meta.range(section));
        let boundaries = |section, largest: usize| Boundaries {
            start: place(section).start,
            width: width_of(largest as u64),
        };
        let (top, offsets) = (place(Section::Top), place(Section::BlockOffsets));
        let hot = match top.is_empty() {
            true => offsets,
            false => top.start.min(offsets.start)..top.end.max(offsets.end),
        };
        let unchecked = if checks_ahead { hot.len() + FIRST_QUERIES } else { NEVER_AHEAD };
        IndexState {
            tokens: place(Section::Tokens),
            top,
            offsets: boundaries(Section::BlockOffsets, meta.blocks.len()),
            ranks: boundaries(Section::BlockRanks, meta.key_count),
            hot,
            unchecked: AtomicUsize::new(unchecked),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct BlockIndex<'a> {
    pub(super) resident: Resident<'a>,
    pub(super) state: &'a IndexState,
}

impl<'a> BlockIndex<'a> {
    /// Checks what [`dictionary`](Self::dictionary) takes on trust.
    pub(super) fn check_tokens(self) -> Result<()> {
        if self.state.tokens.is_empty() {
            return Ok(());
        }
        self.resident.check(self.state.tokens.start, self.state.tokens.len())?;
        self.dictionary().check().map_err(|why| self.malformed_tokens(why))
    }

    /// Checks all that queries would otherwise check as they go.
    pub(super) fn check_rest(self) -> Result<()> {
        self.resident.check(self.state.hot.start, self.state.hot.len())?;
        self.state.unchecked.store(0, Relaxed);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn is_checked(self) -> bool {
        self.state.unchecked.load(Relaxed) == 0
    }

    /// Stops for good at a damaged page, which then fails only the queries that need it.
    fn check_one_page_more(self) {
        let (unchecked, hot) = (self.state.unchecked.load(Relaxed), &self.state.hot);
        let done = match unchecked {
            NEVER_AHEAD => return,
            _ if unchecked > hot.len() => 1,
            _ => {
                let at = hot.end - unchecked;
                let len = (PAGE - at % PAGE).min(unchecked);
                self.resident.check(at, len).map_or(0, |()| len)
            }
        };
        self.state.unchecked.fetch_min(unchecked - done, Relaxed);
    }

    #[inline(always)]
    pub(super) fn dictionary(self) -> Dictionary<'a> {
        Dictionary::new(&self.resident.bytes[self.state.tokens.clone()])
    }

    /// The top, whether or not it is checked.
    #[inline(always)]
    pub(super) fn top(self) -> &'a [u8] {
        &self.resident.bytes[self.state.top.clone()]
    }

    /// The top, once no read of it needs a check.
    #[inline(always)]
    pub(super) fn checked_top(self) -> Option<&'a [u8]> {
        self.is_checked().then(|| self.top())
    }

    /// Finds the block of a key.
    #[inline(always)]
    pub(super) fn locate<K: Kernel>(self, kernel: K, probe: Probe) -> Result<Descent> {
        match self.checked_top() {
            Some([]) => Ok(Descent::default()),
            Some(top) => match top::locate(kernel, top, probe) {
                Ok(located) => Ok(located),
                Err(why) => Err(self.malformed_top(why)),
            },
            None => self.locate_checking(probe),
        }
    }

    #[cold]
    fn locate_checking(self, probe: Probe) -> Result<Descent> {
        self.check_one_page_more();
        if self.state.top.is_empty() {
            return Ok(Descent::default());
        }
        top::locate(Portable, Unchecked(self), probe).map_err(|fault| self.top_error(fault))
    }

    /// Puts the separator of block `number` into `out`.
    pub(super) fn separator(self, number: u32, out: &mut Vec<u8>) -> Result<()> {
        let found = match self.checked_top() {
            Some(top) => top::separator(top, number, out).map_err(Fault::from),
            None => {
                self.check_one_page_more();
                top::separator(Unchecked(self), number, out)
            }
        };
        found.map_err(|fault| self.top_error(fault))
    }

    /// Cuts the `separator` of `block`, which is block `number`, to what all its keys start with.
    pub(super) fn cut_to_prefix(
        self,
        number: u32,
        block: &Block,
        separator: &mut Vec<u8>,
    ) -> Result<()> {
        if separator.len() < block.prefix_len() {
            let why = Malformed("its prefix is longer than its separator");
            return Err(self.malformed_block(number, why));
        }
        separator.truncate(block.prefix_len());
        Ok(())
    }

    /// Puts into `out` the bytes that all keys of `block`, which is block `number`, start with.
    pub(super) fn block_prefix(self, number: u32, block: &Block, out: &mut Vec<u8>) -> Result<()> {
        self.separator(number, out)?;
        self.cut_to_prefix(number, block, out)
    }

    #[inline(always)]
    pub(super) fn step_in_top<K: Kernel>(
        self,
        kernel: K,
        spot: TopSpot,
        byte: u8,
    ) -> Result<(Option<TopSpot>, Option<Passed>)> {
        let stepped = match self.checked_top() {
            Some(top) => spot.step(kernel, top, byte).map_err(Fault::from),
            None => {
                self.check_one_page_more();
                spot.step(Portable, Unchecked(self), byte)
            }
        };
        stepped.map_err(|fault| self.top_error(fault))
    }

    /// Entries `number` and `number + 1`.
    #[inline]
    fn between(self, boundaries: &Boundaries, number: u32) -> Result<Range<usize>> {
        if number >= self.resident.meta.block_count {
            return Err(self.malformed_top(Malformed("it names a block that is not there")));
        }
        let (start, end) = (boundaries.place(number).0, boundaries.place(number + 1).0 + 8);
        self.resident.check(start, end - start)?;
        let entry = |number| boundaries.get(self.resident.bytes, number);
        Ok(entry(number)..entry(number + 1))
    }

    /// The ranks of the keys in block `number`.
    pub(super) fn block_ranks(self, number: u32) -> Result<Range<usize>> {
        self.between(&self.state.ranks, number)
    }

    /// Where block `number` is in the file.
    #[inline]
    pub(super) fn block_range(self, number: u32) -> Result<Range<usize>> {
        let (range, blocks) =
            (self.between(&self.state.offsets, number)?, &self.resident.meta.blocks);
        if range.start > range.end || range.end > blocks.len() - block::OVERREAD {
            return Err(self.malformed_block(number, Malformed("it lies outside its section")));
        }
        Ok(blocks.start + range.start..blocks.start + range.end)
    }

    /// Where it starts, if that can be said without a check.
    #[inline(always)]
    pub(super) fn block_start(self, number: u32) -> Option<usize> {
        let Resident { bytes, meta, .. } = self.resident;
        if !self.is_checked() || number >= meta.block_count {
            return None;
        }
        let start = meta.blocks.start.wrapping_add(self.state.offsets.get(bytes, number));
        (start <= meta.blocks.end - block::OVERREAD).then_some(start)
    }

    /// The error for a block that matches its checksums and still makes no sense.
    #[cold]
    pub(super) fn malformed_block(self, number: u32, Malformed(why): Malformed) -> Error {
        let meta = self.resident.meta;
        let start = self.between(&self.state.offsets, number).map_or(0, |range| range.start);
        let at = meta.blocks.start.saturating_add(start).min(meta.blocks.end);
        meta.damaged(at, format_args!("block {number}: {why}"))
    }

    #[cold]
    pub(super) fn malformed_top(self, why: Malformed) -> Error {
        self.malformed(Section::Top, why)
    }

    #[cold]
    pub(super) fn malformed_tokens(self, why: Malformed) -> Error {
        self.malformed(Section::Tokens, why)
    }

    fn malformed(self, section: Section, Malformed(why): Malformed) -> Error {
        let meta = self.resident.meta;
        meta.damaged(meta.range(section).start, format_args!("{}: {why}", section.name()))
    }

    fn top_error(self, fault: Fault) -> Error {
        match fault {
            Fault::Checksum(error) => error,
            Fault::Malformed(why) => self.malformed_top(why),
        }
    }
}

#[derive(Clone, Copy)]
struct Unchecked<'a>(BlockIndex<'a>);

enum Fault {
    Checksum(Error),
    Malformed(Malformed),
}

impl From<Malformed> for Fault {
    fn from(why: Malformed) -> Fault {
        Fault::Malformed(why)
    }
}

impl<'a> TopBytes<'a> for Unchecked<'a> {
    type Error = Fault;

    fn bytes(self) -> &'a [u8] {
        self.0.top()
    }

    fn check(self, at: usize, len: usize) -> Result<(), Fault> {
        self.0.resident.check(self.0.state.top.start + at, len).map_err(Fault::Checksum)
    }
}
