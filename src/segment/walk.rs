//! A prefix of a segment's keys that is extended one byte at a time.

use super::fetch::Piece;
use super::lookup::Answer;
use super::reader::Reader;
use super::scan::SegmentCursor;
use crate::cursor::Stepper;
use crate::error::Result;
use crate::succinct::kernel::{Kernel, Portable, Routine};
use crate::trie::block::Block;
use crate::trie::spot::Spot;
use crate::trie::top::{Passed, TopSpot};

/// How a walk holds on to its block.
pub(super) trait Hold: Clone + Default {
    fn of(piece: Piece) -> Self;
    fn view<'h>(&'h self, reader: &Reader<'h>) -> Block<'h>;
}

/// A resident block needs only its start, so the walk can be `Copy`.
impl Hold for usize {
    #[inline(always)]
    fn of(piece: Piece) -> usize {
        piece.start
    }

    #[inline(always)]
    fn view<'h>(&'h self, reader: &Reader<'h>) -> Block<'h> {
        reader.view_at(*self)
    }
}

impl Hold for Piece {
    #[inline(always)]
    fn of(piece: Piece) -> Piece {
        piece
    }

    #[inline(always)]
    fn view<'h>(&'h self, reader: &Reader<'h>) -> Block<'h> {
        reader.view(self)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Walk<'a, H> {
    pub(super) reader: Reader<'a>,
    pub(super) len: usize,
    /// The block that the prefix would be in as a key. For the empty prefix it is block 0, which is
    /// not held yet.
    number: u32,
    held: H,
    /// `None` if no key of that block has the prefix.
    spot: Option<Spot>,
    /// `None` if no key of a later block has it.
    top: Option<TopSpot>,
    /// Its last bytes, the very last lowest, which a step into another block walks again there.
    recent: u64,
}

impl<'a, H: Hold> Walk<'a, H> {
    #[inline]
    pub(super) fn new(reader: Reader<'a>) -> Self {
        let top = (reader.meta().block_count > 1).then_some(TopSpot::ROOT);
        Walk {
            reader,
            len: 0,
            number: 0,
            held: H::default(),
            spot: Some(Spot::ROOT),
            top,
            recent: 0,
        }
    }

    /// Returns whether any key has the longer prefix.
    pub(super) fn push(&mut self, byte: u8) -> Result<bool> {
        self.reader.cpu().run(Push(self, byte))
    }

    /// Finds the prefix in the block that its last byte has brought it to.
    #[inline(always)]
    fn enter<K: Kernel>(&mut self, kernel: K, passed: Passed) -> Result<()> {
        (self.number, self.held) = (passed.block, H::of(self.reader.block(passed.block)?));
        let block = self.held.view(&self.reader);
        let shared = self.len - usize::from(!passed.exactly);
        self.spot = (shared >= block.prefix_len()).then_some(Spot::ROOT);

        let (recent, mut spelled) = (self.recent.to_be_bytes(), Vec::new());
        let in_block = match recent.len().checked_sub(self.len.saturating_sub(block.prefix_len())) {
            Some(before) => &recent[before..],
            None => {
                self.reader.index().separator(self.number, &mut spelled)?;
                spelled.resize(self.len - 1, 0);
                spelled.push(self.recent as u8);
                &spelled[block.prefix_len()..]
            }
        };
        for &byte in in_block {
            let Some(spot) = self.spot else { break };
            self.spot = spot.step(kernel, &block, byte);
        }
        Ok(())
    }

    #[inline(always)]
    fn block(&self) -> Result<H> {
        if self.len == 0 { self.reader.block(0).map(H::of) } else { Ok(self.held.clone()) }
    }

    #[inline]
    pub(super) fn answer<A: Answer>(&self) -> Result<Option<A>> {
        let Some(node) = self.spot.and_then(Spot::node) else { return Ok(None) };
        let held = self.block()?;
        let block = held.view(&self.reader);
        let answer =
            block.is_key(node).then(|| A::of(Portable, self.reader.meta(), &block, node, None));
        answer.transpose().map_err(|why| self.reader.index().malformed_block(self.number, why))
    }

    /// For each byte, whether a key goes on with it.
    pub(super) fn follows(&self) -> Result<[bool; 256]> {
        let mut follows = [false; 256];
        if let (Some(spot), None) = (self.spot, self.top) {
            spot.next_bytes(&self.block()?.view(&self.reader), |byte| {
                follows[usize::from(byte)] = true
            });
            return Ok(follows);
        }
        // The keys lie in several blocks, and the separator of the next spells the prefix.
        let (mut stepper, mut sought) = (Stepper::new(SegmentCursor::new(self.reader)), Vec::new());
        self.reader.index().separator(self.number + 1, &mut sought)?;
        sought.resize(self.len, 0);
        sought.push(0);
        loop {
            stepper.seek(&sought)?;
            let key = stepper
                .key()
                .filter(|key| key.starts_with(&sought[..self.len]) && **key >= sought[..]);
            let Some(&byte) = key.and_then(|key| key.get(self.len)) else { return Ok(follows) };
            follows[usize::from(byte)] = true;
            let Some(next) = byte.checked_add(1) else { return Ok(follows) };
            sought[self.len] = next;
        }
    }
}

struct Push<'a, 'w, H>(&'w mut Walk<'a, H>, u8);

impl<H: Hold> Routine for Push<'_, '_, H> {
    type Output = Result<bool>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Result<bool> {
        let (Push(walk, byte), mut passed) = (self, None);
        if let Some(top) = walk.top {
            (walk.top, passed) = walk.reader.index().step_in_top(kernel, top, byte)?;
            walk.recent = walk.recent << 8 | u64::from(byte);
        }
        let entered = passed.filter(|passed| passed.block != walk.number);
        if let (None, Some(spot)) = (entered, walk.spot) {
            if walk.len == 0 {
                walk.held = walk.block()?;
            }
            walk.spot = spot.step(kernel, &walk.held.view(&walk.reader), byte);
        }
        walk.len += 1;
        if let Some(passed) = entered {
            walk.enter(kernel, passed)?;
        }
        Ok(walk.spot.is_some() || walk.top.is_some())
    }
}
