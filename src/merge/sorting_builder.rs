//! The public builder of entries in any order.

use std::fmt;
use std::io::Write;
use std::marker::PhantomData;
use std::path::Path;

use super::sorter::Sorter;
use crate::error::Result;
use crate::io::directory::Directory;
use crate::segment::Segment;
use crate::segment::build::BuildOptions;
use crate::segment::build::drafts::RawBuilder;
use crate::value::{AsValue, RawValue, Value, ValueKind};

/// Builds a [`Segment`] from entries in any order and from other segments, in bounded memory.
///
/// For each key, the last call that concerns it wins. What does not fit in
/// [`BuildOptions::memory`] is sorted through temporary files; the result is the same.
///
/// ```
/// use keyloom::{Segment, SortingBuilder};
///
/// let old: Segment<u64> = Segment::from_entries([("fig", 1), ("pear", 2)])?;
/// let mut builder = SortingBuilder::new();
/// builder.insert_segment(&old)?;
/// builder.insert("pear", 3)?;
/// builder.insert("apple", 4)?;
/// builder.remove("fig")?;
/// let new = builder.finish()?;
/// assert_eq!(new.get_many(&["apple", "fig", "pear"])?, [Some(4), None, Some(3)]);
/// # Ok::<(), keyloom::Error>(())
/// ```
pub struct SortingBuilder<V: Value = ()> {
    sorter: Sorter,
    kind: ValueKind,
    value: PhantomData<V>,
}

impl<V: Value> SortingBuilder<V> {
    /// A builder with the default options.
    pub fn new() -> Self {
        Self::with_options(BuildOptions::new())
    }

    /// A builder with `options`.
    pub fn with_options(options: BuildOptions) -> Self {
        Self::building(V::KIND, options)
    }

    pub(crate) fn building(kind: ValueKind, options: BuildOptions) -> Self {
        SortingBuilder { sorter: Sorter::new(options), kind, value: PhantomData }
    }

    /// Adds an entry; for keys alone, `value` is `()`.
    ///
    /// An entry that is too large is refused and the builder goes on without it. After any other
    /// error, every later call returns that error.
    #[inline]
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsValue<V>) -> Result<()> {
        self.sorter.push(key.as_ref(), RawValue::of::<V>(value.as_value(), self.kind)?)
    }

    /// Adds all the entries of `segment`. They are streamed later, not copied now. Entries that
    /// were inserted before it go to a temporary file.
    pub fn insert_segment(&mut self, segment: &Segment<V>) -> Result<()> {
        let meta = segment.raw.meta();
        meta.kind.expect(Some(self.kind)).map_err(|error| meta.name_in(error))?;
        self.sorter.push_segment(segment.raw.clone())
    }

    /// Takes out `key`, if it has been added.
    pub fn remove(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.sorter.push(key.as_ref(), RawValue::Deleted)
    }

    /// Finishes the segment in memory.
    pub fn finish(self) -> Result<Segment<V>> {
        Segment::from_raw(self.build(RawBuilder::finish)?)
    }

    /// Streams the segment to `path`, as safely as [`Segment::save`], and maps it. `path` may be
    /// that of a segment that was inserted.
    pub fn save(self, path: impl AsRef<Path>) -> Result<Segment<V>> {
        let (path, any) = (path.as_ref(), Directory::real(path.as_ref()));
        Segment::from_raw(self.build(|builder| builder.save(&any, path))?)
    }

    /// Writes the segment as [`SegmentBuilder::write_to`](crate::SegmentBuilder::write_to) does.
    pub fn write_to(self, out: impl Write) -> Result<u64> {
        self.build(|builder| builder.stream(out))
    }

    fn build<T>(self, finish: impl FnOnce(RawBuilder) -> Result<T>) -> Result<T> {
        self.sorter.build(self.kind, |options| RawBuilder::new(self.kind, options), finish)
    }
}

impl<V: Value> Default for SortingBuilder<V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<V: Value> fmt::Debug for SortingBuilder<V> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("SortingBuilder").field("values", &self.kind).finish_non_exhaustive()
    }
}

impl Segment {
    /// Builds a segment in memory from keys in any order, with or without repeats. Past 1 GiB, they
    /// are sorted through temporary files.
    pub fn from_keys(keys: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<Self> {
        Segment::from_entries(keys.into_iter().map(|key| (key, ())))
    }
}

impl<V: Value> Segment<V> {
    /// Builds a segment in memory from entries in any order, as [`from_keys`](Segment::from_keys)
    /// does. A repeated key keeps its last value.
    pub fn from_entries(
        entries: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsValue<V>)>,
    ) -> Result<Self> {
        let mut entries = entries.into_iter().peekable();
        let first_kind = entries.peek().and_then(|(_, value)| V::to_raw(value.as_value()).kind());
        let options = BuildOptions::new().memory(usize::MAX);
        let mut builder = SortingBuilder::building(first_kind.unwrap_or(V::KIND), options);
        for (key, value) in entries {
            builder.insert(key, value)?;
        }
        builder.finish()
    }
}
