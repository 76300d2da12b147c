//! Builds a filter from keys in any order.

use std::fmt;
use std::io::Write;
use std::path::Path;

use super::api::RangeFilter;
use super::suffix;
use crate::error::{Error, ErrorKind, Result};
use crate::io::directory::Directory;
use crate::merge::sorter::{Sink, Sorter};
use crate::segment::build::BuildOptions;
use crate::segment::build::drafts::RawBuilder;
use crate::segment::meta::SuffixBits;
use crate::trie::shared_len;
use crate::value::{RawValue, ValueKind};

/// Builds a [`RangeFilter`] from keys in any order, with or without repeats, in bounded memory.
///
/// ```
/// use keyloom::{BuildOptions, RangeFilterBuilder};
///
/// let mut builder = RangeFilterBuilder::new(4, 8, BuildOptions::new())?;
/// builder.insert("warp")?;
/// builder.insert("loom")?;
/// let filter = builder.finish()?;
/// // The trie has only `l` and `w`. The key bits are the byte after each.
/// assert!(filter.may_contain_prefix("lo")? && !filter.may_contain_prefix("la")?);
/// # Ok::<(), keyloom::Error>(())
/// ```
pub struct RangeFilterBuilder {
    sorter: Sorter,
    bits: SuffixBits,
}

impl RangeFilterBuilder {
    /// A builder that keeps so many more bits for each key, up to 32 of each sort.
    ///
    /// Each of the `hash_bits` halves the absent keys that pass, and does nothing for ranges. The
    /// `key_bits` are the key's own next ones, and sharpen ranges and prefixes too.
    pub fn new(hash_bits: u32, key_bits: u32, options: BuildOptions) -> Result<Self> {
        let narrow = |bits: u32| u8::try_from(bits).unwrap_or(u8::MAX);
        let bits = SuffixBits { hash: narrow(hash_bits), key: narrow(key_bits) };
        if !bits.fit() {
            let message = format!(
                "{hash_bits} hash bits and {key_bits} key bits are too many; the limit is {} of each",
                SuffixBits::MAX
            );
            return Err(Error::new(ErrorKind::LimitExceeded, message));
        }
        Ok(RangeFilterBuilder { sorter: Sorter::new(options), bits })
    }

    /// Adds a key. One that is too long is refused and the builder goes on without it. After any
    /// other error, every later call returns that error.
    pub fn insert(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.sorter.push(key.as_ref(), RawValue::None)
    }

    fn build<T>(self, finish: impl FnOnce(RawBuilder) -> Result<T>) -> Result<T> {
        let bits = self.bits;
        let begin =
            |options| Cutting { builder: RawBuilder::of_filter(bits, options), bits, held: None };
        self.sorter.build(ValueKind::None, begin, |mut cutting| {
            cutting.pass_on(0)?;
            finish(cutting.builder)
        })
    }

    /// Finishes the filter in memory.
    pub fn finish(self) -> Result<RangeFilter> {
        RangeFilter::from_raw(self.build(RawBuilder::finish)?)
    }

    /// Streams the filter to `path`, as safely as [`Segment::save`](crate::Segment::save), and maps it.
    pub fn save(self, path: impl AsRef<Path>) -> Result<RangeFilter> {
        let path = path.as_ref();
        RangeFilter::from_raw(self.build(|builder| builder.save(&Directory::real(path), path))?)
    }

    /// Writes the filter as [`SegmentBuilder::write_to`](crate::SegmentBuilder::write_to) does.
    pub fn write_to(self, out: impl Write) -> Result<u64> {
        self.build(|builder| builder.stream(out))
    }
}

impl fmt::Debug for RangeFilterBuilder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("RangeFilterBuilder").field("bits", &self.bits).finish_non_exhaustive()
    }
}

impl RangeFilter {
    /// Builds a filter in memory from keys in any order, with 8 hash bits and no key bits.
    pub fn from_keys(keys: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<RangeFilter> {
        let mut builder = RangeFilterBuilder::new(8, 0, BuildOptions::new().memory(usize::MAX))?;
        keys.into_iter().try_for_each(|key| builder.insert(key))?;
        builder.finish()
    }
}

/// Cuts sorted keys, each once the next is known.
struct Cutting {
    builder: RawBuilder,
    bits: SuffixBits,
    /// The last key, and how many bytes it shares with the one before.
    held: Option<(Vec<u8>, usize)>,
}

impl Cutting {
    /// Gives the builder the held key, which shares `shared_after` bytes with the next.
    fn pass_on(&mut self, shared_after: usize) -> Result<()> {
        let Some((key, shared_before)) = &self.held else { return Ok(()) };
        let len = (shared_after.max(*shared_before) + 1).min(key.len());
        self.builder.push(&key[..len], RawValue::U64(suffix::of(key, len, self.bits)))
    }
}

impl Sink for Cutting {
    fn push(&mut self, key: &[u8], _: RawValue) -> Result<()> {
        let shared = self.held.as_ref().map_or(0, |(last, _)| shared_len(last, key));
        self.pass_on(shared)?;
        let held = self.held.get_or_insert_default();
        key.clone_into(&mut held.0);
        held.1 = shared;
        Ok(())
    }
}
