//! The public face of a segment that is read from a source.

use std::fmt;
use std::fs::File;
use std::marker::PhantomData;
use std::path::Path;
use std::sync::Arc;

use super::many::get_each;
use super::queries::{segment_queries, top_queries};
use super::raw::RawSegment;
use super::scan::SegmentCursor;
use super::values::Stored;
use super::walker::CachedWalker;
use super::{embedded, lookup, prefixes, verify};
use crate::cursor::{Cursor, Iter};
use crate::error::Result;
use crate::io::buffer::{Buffer, open_segment_file};
use crate::io::cache::Cache;
use crate::io::source::ReadAt;
use crate::value::Value;

/// A segment that is read through a [`Cache`] from a file or any other [source](crate::source),
/// and not mapped. It is for indexes that are larger than memory, or that are kept elsewhere.
///
/// Only its block index stays in memory: 1 to 4% of a large file. A lookup whose block is not in the
/// cache makes one read of a page or two, and one more for a byte value. Every read is checked.
/// So a failing disk, or a file that is cut or changed, is an [`Error`](crate::Error) and never a
/// signal or a wrong answer, and the segment works again once its source does. A segment of a few
/// KiB is read whole when it is opened, and does not use the cache.
///
/// It answers what a [`Segment`](crate::Segment) does, under the same names. The one difference is
/// that lookups return byte values as `Vec<u8>`, since the cache may drop them at any time.
///
/// ```
/// use keyloom::{Cache, CachedSegment, Segment};
///
/// # let directory = tempfile::tempdir().unwrap();
/// # let path = directory.path().join("offsets.kl");
/// Segment::<u64>::from_entries([("fig", 0), ("peach", 40), ("pear", 96)])?.save(&path)?;
///
/// let cache = Cache::new(64 << 20);
/// let offsets: CachedSegment<u64> = CachedSegment::open(&path, &cache)?;
/// assert_eq!(offsets.get("peach")?, Some(40));
/// assert_eq!(offsets.prefix("pea").count(), 2);
/// # Ok::<(), keyloom::Error>(())
/// ```
pub struct CachedSegment<V: Value = (), S = File> {
    pub(crate) raw: Arc<RawSegment<Buffer, S>>,
    value: PhantomData<V>,
}

impl<V: Value> CachedSegment<V> {
    /// Opens a segment file, and keeps it open.
    pub fn open(path: impl AsRef<Path>, cache: &Cache) -> Result<Self> {
        CachedSegment::from_source(open_segment_file(path.as_ref())?, path, cache)
    }

    /// Opens the segment that starts at byte `offset` of a larger file, and keeps that open.
    pub fn open_at(path: impl AsRef<Path>, offset: u64, cache: &Cache) -> Result<Self> {
        let raw = embedded::read(path.as_ref(), offset, cache)?;
        Ok(CachedSegment { raw: raw.shared_as::<V>()?, value: PhantomData })
    }
}

impl<S: ReadAt> CachedSegment<u64, S> {
    top_queries!();
}

impl<V: Value, S: ReadAt> CachedSegment<V, S> {
    /// Opens the segment that is all of `source`, in at most three reads. Errors call it `name`.
    pub fn from_source(source: S, name: impl AsRef<Path>, cache: &Cache) -> Result<Self> {
        let raw = RawSegment::from_source(source, Some(name.as_ref()), Some(cache))?;
        Ok(CachedSegment { raw: raw.shared_as::<V>()?, value: PhantomData })
    }

    segment_queries!();

    /// The value of `key`.
    #[inline]
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<V>> {
        lookup::get(&self.reader(), key.as_ref())?.map(|stored| self.owned(stored)).transpose()
    }

    #[inline]
    fn owned(&self, stored: Stored) -> Result<V> {
        self.reader().with_value(stored, |value| value.to_owned())
    }

    /// [`get`](Self::get) for each of `keys`, in the manner of
    /// [`contains_many`](Self::contains_many).
    pub fn get_many(&self, keys: &[impl AsRef<[u8]>]) -> Result<Vec<Option<V>>> {
        let mut values = vec![None; keys.len()];
        get_each(
            &self.reader(),
            keys,
            |stored| stored,
            |at, value| values[at] = Some(value.to_owned()),
        )?;
        Ok(values)
    }

    /// A cursor that owns the segment, and so can be kept or returned without it.
    pub fn into_cursor<'a>(self) -> Cursor<'a, V>
    where
        S: 'a,
    {
        Cursor::of(SegmentCursor::new(self.raw))
    }

    /// A walker at the empty prefix.
    pub fn walker(&self) -> CachedWalker<'_, V> {
        CachedWalker::new(self.reader())
    }

    /// The entries whose keys `text` starts with, shortest first.
    pub fn prefixes<'t>(
        &self,
        text: &'t (impl AsRef<[u8]> + ?Sized),
    ) -> Result<Vec<(&'t [u8], V)>> {
        let text = text.as_ref();
        prefixes::prefixes(&self.reader(), text, false, |len, stored| {
            Ok((&text[..len], self.owned(stored)?))
        })
    }

    /// The entry with the longest key that `text` starts with.
    pub fn longest_prefix<'t>(
        &self,
        text: &'t (impl AsRef<[u8]> + ?Sized),
    ) -> Result<Option<(&'t [u8], V)>> {
        let text = text.as_ref();
        let longest =
            prefixes::prefixes(&self.reader(), text, true, |len, stored| Ok((len, stored)))?.pop();
        longest.map(|(len, stored)| Ok((&text[..len], self.owned(stored)?))).transpose()
    }

    /// Reads all of the source again, around the cache, and checks every checksum and the whole
    /// structure. Returns the first damage.
    pub fn verify(&self) -> Result<()> {
        verify::first_damage(&self.raw)
    }
}

impl<V: Value, S> Clone for CachedSegment<V, S> {
    fn clone(&self) -> Self {
        CachedSegment { raw: Arc::clone(&self.raw), value: PhantomData }
    }
}

impl<V: Value, S> fmt::Debug for CachedSegment<V, S> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.raw.meta().debug_as("CachedSegment", f)
    }
}

impl<'a, V: Value, S: ReadAt> IntoIterator for &'a CachedSegment<V, S> {
    type Item = Result<(Vec<u8>, V)>;
    type IntoIter = Iter<'a, V>;

    fn into_iter(self) -> Iter<'a, V> {
        self.iter()
    }
}
