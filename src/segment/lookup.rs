//! The queries that walk down along a key: the top, then one block.

use std::marker::PhantomData;

use super::meta::Meta;
use super::reader::Reader;
use super::values::{Stored, Values};
use crate::cursor::Bounds;
use crate::error::Result;
use crate::succinct::kernel::{Kernel, Routine};
use crate::trie::Malformed;
use crate::trie::block::Block;
use crate::trie::order::Ancestry;
use crate::trie::probe::Probe;
use crate::trie::top::Descent;

/// What a lookup reports of a key that it finds: only that, or its value.
pub(crate) trait Answer: Copy {
    /// Whether it is worth finding a node's [`Ancestry`] for it.
    fn wants_ancestry(meta: &Meta) -> bool;

    fn of<K: Kernel>(
        kernel: K,
        meta: &Meta,
        block: &Block,
        node: u8,
        ancestry: Option<Ancestry>,
    ) -> Result<Self, Malformed>;
}

impl Answer for () {
    #[inline(always)]
    fn wants_ancestry(_: &Meta) -> bool {
        false
    }

    #[inline(always)]
    fn of<K: Kernel>(
        _: K,
        _: &Meta,
        _: &Block,
        _: u8,
        _: Option<Ancestry>,
    ) -> Result<(), Malformed> {
        Ok(())
    }
}

impl Answer for Stored {
    #[inline(always)]
    fn wants_ancestry(meta: &Meta) -> bool {
        meta.may_rise
    }

    #[inline(always)]
    fn of<K: Kernel>(
        kernel: K,
        meta: &Meta,
        block: &Block,
        node: u8,
        ancestry: Option<Ancestry>,
    ) -> Result<Self, Malformed> {
        if meta.is_bare() {
            return Ok(Stored::None);
        }
        Values::new(meta, block)?.get(kernel, meta, block, node, ancestry)
    }
}

pub(crate) fn contains(reader: &Reader, key: &[u8]) -> Result<bool> {
    Ok(lookup::<()>(reader, key)?.is_some())
}

pub(crate) fn get(reader: &Reader, key: &[u8]) -> Result<Option<Stored>> {
    lookup(reader, key)
}

#[inline(always)]
pub(super) fn lookup<A: Answer>(reader: &Reader, key: &[u8]) -> Result<Option<A>> {
    Probe::with(key, |probe| reader.cpu().run(Lookup { reader, probe, answer: PhantomData }))
}

/// The block of a key.
pub(super) fn locate(reader: &Reader, key: &[u8]) -> Result<Descent> {
    Probe::with(key, |probe| reader.cpu().run(Locate { reader, probe }))
}

/// The number of keys below `key`.
pub(super) fn rank(reader: &Reader, key: &[u8]) -> Result<usize> {
    Probe::with(key, |probe| reader.cpu().run(Rank { reader, probe }))
}

pub(crate) fn count(reader: &Reader, bounds: &Bounds) -> Result<usize> {
    let end = bounds.end.as_ref().map_or(Ok(reader.meta().key_count), |end| rank(reader, end))?;
    Ok(end.saturating_sub(rank(reader, &bounds.start)?))
}

struct Lookup<'q, A> {
    reader: &'q Reader<'q>,
    probe: Probe<'q>,
    answer: PhantomData<A>,
}

impl<A: Answer> Routine for Lookup<'_, A> {
    type Output = Result<Option<A>>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Self::Output {
        let located = self.reader.index().locate(kernel, self.probe)?;
        match self.reader.prefetch_block(located.target) {
            Some(start) => self.in_block(kernel, located, &self.reader.view_at(start)),
            None => self.unready(located),
        }
    }
}

impl<A: Answer> Lookup<'_, A> {
    #[inline(always)]
    fn in_block<K: Kernel>(&self, kernel: K, located: Descent, block: &Block) -> Result<Option<A>> {
        if located.depth < block.prefix_len() {
            return Ok(None);
        }
        let meta = self.reader.meta();
        let (node, ancestry) = if A::wants_ancestry(meta) {
            Values::prefetch_ahead(block);
            let Some(found) = block.node_and_ancestry(kernel, self.probe) else { return Ok(None) };
            (found.0, Some(found.1))
        } else {
            let Some(node) = block.node_of(kernel, self.probe) else { return Ok(None) };
            (node, None)
        };
        match A::of(kernel, meta, block, node, ancestry) {
            Ok(answer) => Ok(Some(answer)),
            Err(why) => Err(self.reader.index().malformed_block(located.target, why)),
        }
    }

    /// Apart, so that the lookup of a resident block has no piece to hold and to release.
    #[inline(never)]
    fn unready(self, located: Descent) -> Result<Option<A>> {
        let piece = self.reader.unready_block(located.target)?;
        self.reader.cpu().run(InBlock { block: self.reader.view(&piece), lookup: self, located })
    }
}

struct InBlock<'q, A> {
    lookup: Lookup<'q, A>,
    located: Descent,
    block: Block<'q>,
}

impl<A: Answer> Routine for InBlock<'_, A> {
    type Output = Result<Option<A>>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Self::Output {
        self.lookup.in_block(kernel, self.located, &self.block)
    }
}

struct Locate<'q> {
    reader: &'q Reader<'q>,
    probe: Probe<'q>,
}

impl Routine for Locate<'_> {
    type Output = Result<Descent>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Result<Descent> {
        let located = self.reader.index().locate(kernel, self.probe)?;
        self.reader.prefetch_block(located.target);
        Ok(located)
    }
}

struct Rank<'q> {
    reader: &'q Reader<'q>,
    probe: Probe<'q>,
}

impl Routine for Rank<'_> {
    type Output = Result<usize>;

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> Result<usize> {
        let Rank { reader, probe } = self;
        let located = reader.index().locate(kernel, probe)?;
        let piece = reader.block(located.target)?;
        let (block, ranks) = (reader.view(&piece), reader.index().block_ranks(located.target)?);
        // A key that is not below the separator and lacks the block's prefix is above the block.
        if located.depth < block.prefix_len() {
            return Ok(ranks.end);
        }
        Ok(ranks.start.saturating_add(block.rank(kernel, probe)))
    }
}
