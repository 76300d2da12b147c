//! Decodes the entries of a segment into windows.
//!
//! After a seek it moves from key to key, which costs only what it visits. Once a scan is so long
//! that a block more or less hardly counts, it unpacks whole blocks, which is faster per key.

use crate::cursor::{Entry, Scan, Start, Window};
use crate::error::{Error, Result};
use crate::segment::fetch::Piece;
use crate::segment::meta::Meta;
use crate::segment::read_ahead::ReadAhead;
use crate::segment::reader::Reader;
use crate::segment::values::Values;
use crate::succinct::kernel::{Kernel, Routine, prefetch_lines};
use crate::trie::Malformed;
use crate::trie::block::{Block, HOT_LINES};
use crate::trie::frontier::Frontier;
use crate::trie::path::Path;
use crate::trie::probe::Probe;
use crate::trie::top::Descent;
use crate::trie::unpack::Unpacked;

/// A scan that has gone this far unpacks. Half a block is wasted at its end, a fifth of this at most.
const UNPACK_FROM: usize = 400;

/// The most cache lines of a block that are asked for ahead of a scan.
const MAX_PREFETCHED_LINES: usize = 48;

#[derive(Clone, Default)]
pub(super) struct Scanner {
    /// The current block, its bytes and its values.
    pub(super) number: u32,
    pub(super) piece: Piece,
    pub(super) values: Values,
    /// Where it is in the block, going forwards or else backwards.
    pub(super) frontier: Frontier,
    path: Path,
    pub(super) forward: bool,
    pub(super) stand: Stand,
    /// The rank in the block of the key that was last handed out, if its value needed that.
    rank: Option<u8>,
    /// The entries since the seek.
    pub(super) handed: usize,
    /// The block of the next seek, if that has been found ahead.
    pub(super) located: Option<Descent>,
    /// The prefix of a block that has been entered from its neighbour.
    prefix: Vec<u8>,
    unpacked: Option<Box<Unpacked>>,
    pub(super) ahead: ReadAhead,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Stand {
    /// The block has nothing more.
    #[default]
    Spent,
    /// It is on a key that is still to be handed out.
    Fresh,
    Handed,
}

impl Scanner {
    /// Lets go of its segment's bytes, and returns the size of its own buffers.
    #[inline]
    pub(super) fn reset(&mut self) -> usize {
        (self.piece, self.ahead, self.located) = Default::default();
        self.frontier.memory() + self.path.memory() + self.prefix.capacity()
    }

    /// Adds about `wanted` entries to the empty `out`, all of one block. With 0, only moves to the first.
    #[inline]
    pub(super) fn fill(
        &mut self,
        reader: &Reader,
        start: Start,
        scan: &Scan,
        wanted: usize,
        out: &mut Window,
    ) -> Result<()> {
        match start {
            Start::Key(key) => self.seek(reader, key, scan.forward)?,
            Start::End => {
                self.ahead.restart();
                self.located = None;
                (self.number, self.stand, self.forward) =
                    (reader.meta().block_count, Stand::Spent, false);
            }
            Start::Onward => {}
        }
        reader.cpu().run(Fill { scanner: self, reader, scan, wanted, out })
    }

    fn seek(&mut self, reader: &Reader, key: &[u8], forward: bool) -> Result<()> {
        self.forward = forward;
        self.ahead.restart();
        Probe::with(key, |probe| reader.cpu().run(Seek { scanner: self, reader, probe }))
    }

    /// Unpacks the block of the key with `rank` keys below it, and returns that key's entry.
    pub(super) fn nth(
        &mut self,
        reader: &Reader,
        rank: usize,
        out: &mut Window,
    ) -> Result<Option<Entry>> {
        let (index, meta) = (reader.index(), reader.meta());
        if rank >= meta.key_count {
            return Ok(None);
        }
        let (mut low, mut high) = (0, meta.block_count - 1);
        while low < high {
            let middle = low + (high - low) / 2;
            let holds_or_follows = rank < index.block_ranks(middle)?.end;
            (low, high) = if holds_or_follows { (low, middle) } else { (middle + 1, high) };
        }
        self.unpack(reader, low, out)?;
        Ok(out.entries.get(rank.wrapping_sub(index.block_ranks(low)?.start)).copied())
    }

    /// Puts all of block `number` into the empty `out`.
    pub(super) fn unpack(&mut self, reader: &Reader, number: u32, out: &mut Window) -> Result<()> {
        self.enter(reader, number, reader.block(number)?)?;
        reader.index().block_prefix(number, &reader.view(&self.piece), &mut self.prefix)?;
        (self.forward, self.handed) = (true, 0);
        reader.cpu().run(Unpack { scanner: self, reader, out })
    }

    #[inline(always)]
    fn enter(&mut self, reader: &Reader, number: u32, piece: Piece) -> Result<()> {
        (self.number, self.piece, self.stand) = (number, piece, Stand::Spent);
        match Values::new(reader.meta(), &reader.view(&self.piece)) {
            Ok(values) => self.values = values,
            Err(why) => return Err(self.malformed(reader, why)),
        }
        Ok(())
    }

    #[cold]
    pub(super) fn malformed(&self, reader: &Reader, why: Malformed) -> Error {
        reader.index().malformed_block(self.number, why)
    }

    #[inline(always)]
    fn land(&mut self, reader: &Reader, moved: Result<bool, Malformed>) -> Result<()> {
        match moved {
            Ok(is_on_key) => self.stand = if is_on_key { Stand::Fresh } else { Stand::Spent },
            Err(why) => return Err(self.malformed(reader, why)),
        }
        Ok(())
    }

    /// Enters the next block in the scan's direction. Returns `false` if there is none, or if a
    /// separator shows it to lie past the bound.
    fn enter_neighbour(&mut self, reader: &Reader, scan: &Scan) -> Result<bool> {
        let (index, separator, count) =
            (reader.index(), &mut self.prefix, reader.meta().block_count);
        let number = if self.forward { self.number + 1 } else { self.number.wrapping_sub(1) };
        if number >= count {
            return Ok(false);
        }
        if !self.forward && !scan.bounds.start.is_empty() && self.number < count {
            index.separator(self.number, separator)?;
            if *separator <= scan.bounds.start {
                return Ok(false);
            }
        }
        reader.prefetch_block(number);
        index.separator(number, separator)?;
        if self.forward && !scan.bounds.ends_after(separator) {
            return Ok(false);
        }
        let piece = reader.next_block(number, self.forward, &mut self.ahead)?;
        self.enter(reader, number, piece)?;
        index.cut_to_prefix(number, &reader.view(&self.piece), &mut self.prefix)?;
        Ok(true)
    }

    /// A scan reads tails and values from all over its block.
    #[inline(always)]
    fn prefetch_rest(&self, reader: &Reader) {
        let block = reader.view(&self.piece);
        let lines = self.values.end(reader.meta().kind, &block).div_ceil(64) + 1;
        prefetch_lines(block.bytes, 0, HOT_LINES..lines.min(MAX_PREFETCHED_LINES));
    }

    /// Hands out the key that `frontier` is on.
    #[inline(always)]
    pub(super) fn hand_out<K: Kernel>(
        kernel: K,
        frontier: &Frontier,
        values: &Values,
        meta: &Meta,
        block: &Block,
        rank: &mut Option<u8>,
        out: &mut Window,
    ) {
        let (tag, number) = values.scanned(kernel, meta, block, frontier.node(), rank);
        out.push_padded(frontier.padded_key(), tag, number);
    }

    /// Hands out keys until there are `wanted`, the block ends, or one lies past the bound.
    #[inline(always)]
    fn walk<K: Kernel>(
        &mut self,
        kernel: K,
        reader: &Reader,
        scan: &Scan,
        wanted: usize,
        out: &mut Window,
    ) -> Result<(), Malformed> {
        let (block, meta, values) = (reader.view(&self.piece), reader.meta(), self.values);
        let mut must_move = std::mem::replace(&mut self.stand, Stand::Spent) == Stand::Handed;
        let mut rank = self.rank.filter(|_| must_move);
        for _ in 0..wanted {
            if self.forward {
                if must_move && !self.frontier.next(kernel, &block)? {
                    return Ok(());
                }
                if !scan.bounds.ends_after(self.frontier.key()) {
                    out.is_last = true;
                    return Ok(());
                }
                rank = rank.map(|last| last.wrapping_add(1));
                Scanner::hand_out(kernel, &self.frontier, &values, meta, &block, &mut rank, out);
            } else {
                if must_move && !self.path.previous(kernel, &block)? {
                    return Ok(());
                }
                if !scan.bounds.starts_by(self.path.key()) {
                    out.is_last = true;
                    return Ok(());
                }
                rank = rank.map(|last| last.wrapping_sub(1));
                let (tag, number) =
                    values.scanned(kernel, meta, &block, self.path.node(), &mut rank);
                out.push(self.path.key(), tag, number);
            }
            must_move = true;
        }
        self.rank = rank;
        self.stand = if must_move { Stand::Handed } else { Stand::Fresh };
        Ok(())
    }
}

struct Seek<'s> {
    scanner: &'s mut Scanner,
    reader: &'s Reader<'s>,
    probe: Probe<'s>,
}

impl Routine for Seek<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Result<()> {
        let Seek { scanner, reader, probe } = self;
        let located = match scanner.located.take() {
            Some(located) => located,
            None => reader.index().locate(kernel, probe)?,
        };
        scanner.enter(reader, located.target, reader.block(located.target)?)?;
        let block = reader.view(&scanner.piece);
        scanner.values.prefetch(block.bytes);
        // A key that is not below the separator and lacks the block's prefix is above the block.
        let is_inside = located.depth.min(probe.len()) >= block.prefix_len();
        let moved = match (is_inside, scanner.forward) {
            (true, true) => scanner.frontier.seek(kernel, &block, probe),
            (true, false) => scanner.path.seek_below(kernel, &block, probe),
            (false, true) => Ok(false),
            (false, false) => {
                reader.index().block_prefix(located.target, &block, &mut scanner.prefix)?;
                scanner.path.last(kernel, &block, &scanner.prefix)
            }
        };
        scanner.land(reader, moved)
    }
}

struct Fill<'f, 's> {
    scanner: &'f mut Scanner,
    reader: &'f Reader<'f>,
    scan: &'f Scan<'s>,
    wanted: usize,
    out: &'f mut Window,
}

impl Routine for Fill<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Result<()> {
        let Fill { scanner, reader, scan, wanted, out } = self;
        if scanner.handed == 1 && scanner.stand != Stand::Spent {
            scanner.prefetch_rest(reader);
        }
        loop {
            if scanner.stand != Stand::Spent {
                if let Err(why) = scanner.walk(kernel, reader, scan, wanted, out) {
                    return Err(scanner.malformed(reader, why));
                }
                if wanted == 0 || out.is_last {
                    return Ok(());
                }
            }
            if !out.is_empty() {
                return Ok(());
            }
            if !scanner.enter_neighbour(reader, scan)? {
                out.is_last = true;
                return Ok(());
            }
            if wanted > 0 && (scan.is_long || scanner.handed >= UNPACK_FROM) {
                reader.cpu().run(Unpack { scanner, reader, out })?;
                out.trim(scan.bounds, scan.forward);
                if out.is_last {
                    return Ok(());
                }
                continue;
            }
            if wanted > 1 {
                scanner.prefetch_rest(reader);
            }
            let block = reader.view(&scanner.piece);
            let moved = match scanner.forward {
                true => scanner.frontier.first(kernel, &block, &scanner.prefix),
                false => scanner.path.last(kernel, &block, &scanner.prefix),
            };
            scanner.land(reader, moved)?;
        }
    }
}

/// Hands out all of the current block.
struct Unpack<'u> {
    scanner: &'u mut Scanner,
    reader: &'u Reader<'u>,
    out: &'u mut Window,
}

impl Routine for Unpack<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<K: Kernel>(self, _: K) -> Result<()> {
        let Unpack { scanner, reader, out } = self;
        let (block, meta) = (reader.view(&scanner.piece), reader.meta());
        let unpacked = scanner.unpacked.get_or_insert_with(|| Box::new(Unpacked::new()));
        if let Err(why) = unpacked.spell_into(&block, &scanner.prefix, &mut out.text) {
            return Err(scanner.malformed(reader, why));
        }
        scanner.values.fill(meta, &block, unpacked, &mut out.entries);
        if !scanner.forward {
            out.entries.reverse();
        }
        Ok(())
    }
}
