//! The keys that a text starts with.
//!
//! The block of the text holds its longest prefixes. The others are below that block's separator,
//! so they are prefixes of what the two share, whose block is found in turn. That needs only the
//! top, so several blocks are found before any is read, and their cache misses overlap. A resident
//! segment then [remembers](super::ancestors) what was in them.

use super::ancestors::{Ancestor, Found, MAX_LEN};
use super::lookup::Answer;
use super::reader::Reader;
use super::values::Stored;
use crate::error::Result;
use crate::succinct::kernel::{Kernel, Routine};
use crate::trie::block::Block;
use crate::trie::probe::{Probe, Shrinking};
use crate::trie::top::Descent;

/// The most blocks that are found before they are read. Few texts have more.
const GROUP: usize = 8;

/// What `entry` makes of the length and value of each key that `text` starts with, shortest
/// first. If only the `longest` is wanted, it may leave out others.
#[inline]
pub(super) fn prefixes<T>(
    reader: &Reader,
    text: &[u8],
    longest: bool,
    entry: impl Fn(usize, Stored) -> Result<T>,
) -> Result<Vec<T>> {
    let mut entries = Vec::new();
    Probe::with(text, |probe| {
        Probe::with_shrinking(probe.key(), |shrinking| {
            reader.cpu().run(Collect {
                reader,
                probe,
                shrinking,
                longest,
                entries: &mut entries,
                entry,
            })
        })
    })?;
    entries.reverse();
    Ok(entries)
}

/// Adds the probe's prefixes to `entries`, longest first.
struct Collect<'q, 's, T, F> {
    reader: &'q Reader<'q>,
    probe: Probe<'q>,
    shrinking: Shrinking<'s>,
    longest: bool,
    entries: &'q mut Vec<T>,
    entry: F,
}

impl<T, F: Fn(usize, Stored) -> Result<T>> Routine for Collect<'_, '_, T, F> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<K: Kernel>(mut self, kernel: K) -> Result<()> {
        let (mut rest, mut last) = (Some(self.probe.len()), None);
        // The first block whose ancestors can be remembered, and whether they are.
        let (mut heir, mut is_recalled) = (None, false);
        let (ancestors, mut found) = (self.reader.ancestors(), Found::default());
        while rest.is_some() && !self.has_enough() {
            let (mut blocks, mut count) = ([(Descent::default(), None); GROUP], 0);
            while let Some(len) = rest.filter(|_| count < if self.longest { 1 } else { GROUP }) {
                let probe =
                    if len == self.probe.len() { self.probe } else { self.shrinking.prefix(len) };
                let Descent { target, depth } = self.reader.index().locate(kernel, probe)?;
                rest = len.checked_sub(1).filter(|_| target > 0).map(|shorter| shorter.min(depth));
                if last.replace(target) == Some(target) {
                    continue;
                }
                let located = Descent { target, depth: depth.min(len) };
                (blocks[count], count) = ((located, self.reader.prefetch_block(target)), count + 1);
                if let Some(ancestors) = ancestors
                    && heir.is_none()
                    && located.depth <= MAX_LEN
                {
                    (heir, is_recalled) = (Some(located), ancestors.recall(located, &mut found));
                    rest = rest.filter(|_| !is_recalled);
                }
            }
            for &(located, start) in &blocks[..count] {
                let piece;
                let block = match start {
                    Some(start) => self.reader.view_at(start),
                    None => {
                        piece = self.reader.unready_block(located.target)?;
                        self.reader.view(&piece)
                    }
                };
                if located.depth >= block.prefix_len() {
                    let is_earlier = heir.is_some_and(|heir| located.target < heir.target);
                    let found = is_earlier.then_some(&mut found);
                    self.in_block(kernel, located.target, &block, found)?;
                }
            }
        }
        match ancestors.zip(heir) {
            _ if is_recalled => self.add_recalled(kernel, &found)?,
            Some((ancestors, heir)) if rest.is_none() => ancestors.remember(heir, &found),
            _ => {}
        }
        Ok(())
    }
}

impl<T, F: Fn(usize, Stored) -> Result<T>> Collect<'_, '_, T, F> {
    #[inline(always)]
    fn has_enough(&self) -> bool {
        self.longest && !self.entries.is_empty()
    }

    #[inline(always)]
    fn add(&mut self, len: usize, stored: Stored) -> Result<()> {
        self.entries.reserve(if self.entries.is_empty() { GROUP } else { 1 });
        self.entries.push((self.entry)(len, stored)?);
        Ok(())
    }

    #[inline(always)]
    fn value<K: Kernel>(&self, kernel: K, key: Ancestor, block: &Block) -> Result<Stored> {
        Stored::of(kernel, self.reader.meta(), block, key.node, None)
            .map_err(|why| self.reader.index().malformed_block(key.block, why))
    }

    #[inline(always)]
    fn in_block<K: Kernel>(
        &mut self,
        kernel: K,
        number: u32,
        block: &Block,
        mut found: Option<&mut Found>,
    ) -> Result<()> {
        let (mut here, before) = (block.root(), self.entries.len());
        loop {
            if block.is_key(here.node) {
                let key = Ancestor { block: number, node: here.node };
                self.add(here.depth, self.value(kernel, key, block)?)?;
                if let Some(found) = &mut found {
                    found.add(here.depth, key);
                }
            }
            if here.depth >= self.probe.len() {
                break;
            }
            let Ok(next) = block.step(kernel, here, self.probe) else { break };
            here = next;
        }
        self.entries[before..].reverse();
        Ok(())
    }

    #[inline(always)]
    fn add_recalled<K: Kernel>(&mut self, kernel: K, found: &Found) -> Result<()> {
        let mut lens = found.lens;
        while let Some(len) = lens.checked_ilog2().filter(|_| !self.has_enough()) {
            lens ^= 1 << len;
            let key = found.by_len[len as usize];
            let stored = match self.reader.meta().is_bare() {
                true => Stored::None,
                false => {
                    self.value(kernel, key, &self.reader.view_at(self.reader.start_of(key.block)?))?
                }
            };
            self.add(len as usize, stored)?;
        }
        Ok(())
    }
}
