//! The public builder of sorted entries.

use std::fmt;
use std::io::Write;
use std::marker::PhantomData;
use std::path::Path;

use super::BuildOptions;
use super::drafts::RawBuilder;
use super::estimate::Estimator;
use crate::error::Result;
use crate::io::directory::Directory;
use crate::segment::Segment;
use crate::value::{AsValue, RawValue, Value, ValueKind};

/// Builds a [`Segment`] from entries in rising key order, in bounded memory.
///
/// The same entries and options always give the same bytes. For entries in any order, use
/// [`SortingBuilder`](crate::SortingBuilder).
///
/// ```
/// use keyloom::{ErrorKind, SegmentBuilder};
///
/// # let directory = tempfile::tempdir().unwrap();
/// # let path = directory.path().join("offsets.kl");
/// let mut builder = SegmentBuilder::<u64>::new();
/// builder.insert("apple", 0)?;
/// builder.insert("pear", 96)?;
/// assert_eq!(builder.insert("fig", 40).unwrap_err().kind(), ErrorKind::OutOfOrder);
/// let offsets = builder.save(path)?;
/// assert_eq!(offsets.get("pear")?, Some(96));
/// # Ok::<(), keyloom::Error>(())
/// ```
pub struct SegmentBuilder<V: Value = ()> {
    raw: RawBuilder,
    estimator: Estimator,
    value: PhantomData<V>,
}

impl<V: Value> SegmentBuilder<V> {
    /// A builder with the default options.
    pub fn new() -> Self {
        Self::with_options(BuildOptions::new())
    }

    /// A builder with `options`.
    pub fn with_options(options: BuildOptions) -> Self {
        Self::building(V::KIND, options)
    }

    pub(crate) fn building(kind: ValueKind, options: BuildOptions) -> Self {
        SegmentBuilder {
            raw: RawBuilder::new(kind, options),
            estimator: Estimator::default(),
            value: PhantomData,
        }
    }

    /// Adds an entry; for keys alone, `value` is `()`.
    ///
    /// An entry that is too large, or whose key is not above the last, is refused and the builder
    /// goes on without it. After any other error, every later call returns that error.
    #[inline]
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsValue<V>) -> Result<()> {
        self.raw.push(key.as_ref(), RawValue::of::<V>(value.as_value(), self.raw.kind())?)
    }

    /// The number of entries so far.
    pub fn len(&self) -> usize {
        self.raw.so_far().0.keys as usize
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// About how many bytes the segment would have if it were finished now: within a fifth for most
    /// keys, once there are a few thousand.
    ///
    /// It is cheap enough to ask after each entry. Only when the entries have grown fourfold does a
    /// call take some milliseconds, to try out a dictionary.
    pub fn estimated_size(&self) -> u64 {
        let (drafts, waiting_values) = self.raw.so_far();
        self.estimator.size(drafts, waiting_values)
    }

    /// Writes the segment to `out`, which need not seek and is not flushed, and returns its length.
    /// The bytes are those of [`finish`](Self::finish). None is written until all are known; they
    /// wait within [`BuildOptions::memory`], or else in a temporary file.
    ///
    /// ```
    /// use keyloom::{Segment, SegmentBuilder};
    ///
    /// let mut table = b"some rows".to_vec();
    /// let mut builder = SegmentBuilder::<u64>::new();
    /// builder.insert("rows", 5)?;
    /// let len = builder.write_to(&mut table)?;
    /// assert_eq!(table.len() as u64, 9 + len);
    /// assert_eq!(Segment::<u64, _>::from_bytes(&table[9..])?.get("rows")?, Some(5));
    /// # Ok::<(), keyloom::Error>(())
    /// ```
    pub fn write_to(self, out: impl Write) -> Result<u64> {
        self.raw.stream(out)
    }

    /// Finishes the segment in memory.
    pub fn finish(self) -> Result<Segment<V>> {
        Segment::from_raw(self.raw.finish()?)
    }

    /// Streams the segment to `path`, as safely as [`Segment::save`], and maps it.
    pub fn save(self, path: impl AsRef<Path>) -> Result<Segment<V>> {
        let path = path.as_ref();
        Segment::from_raw(self.raw.save(&Directory::real(path), path)?)
    }
}

impl<V: Value> Default for SegmentBuilder<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: Value> fmt::Debug for SegmentBuilder<V> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("SegmentBuilder").field("values", &self.raw.kind()).finish_non_exhaustive()
    }
}
