//! The public, typed face of a segment.

use std::fmt;
use std::marker::PhantomData;
use std::path::Path;
use std::sync::Arc;

use super::many::lookup_many;
use super::queries::{segment_queries, top_queries};
use super::raw::RawSegment;
use super::scan::SegmentCursor;
use super::values::Stored;
use super::walker::Walker;
use super::{embedded, lookup, prefixes, verify};
use crate::cursor::{Cursor, Iter};
use crate::error::Result;
use crate::io::buffer::Buffer;
use crate::value::{RawValue, Value, ValueKind};

/// An immutable, sorted set of byte keys, each with a value of type `V`, queried in place.
///
/// `V` is `()` for keys alone, `u64`, or `Vec<u8>`. `D` holds the bytes; see
/// [`from_bytes`](Self::from_bytes). Clones share them.
///
/// Each page of the bytes is checked against its checksum the first time that a query reads it.
/// That is why queries return [`Result`]: damage is an error, never a wrong answer. A page that goes
/// bad later is not noticed by queries; a [`CachedSegment`](crate::CachedSegment) checks every read.
///
/// ```
/// use keyloom::Segment;
///
/// let offsets: Segment<u64> = Segment::from_entries([("pear", 96), ("fig", 0), ("peach", 40)])?;
/// assert_eq!(offsets.get("peach")?, Some(40));
/// assert_eq!(offsets.floor("grape")?, Some((b"fig".to_vec(), 0)));
/// assert_eq!(offsets.count_prefix("pea")?, 2);
/// for entry in offsets.range("g"..).rev() {
///     let (key, offset) = entry?;
///     println!("{} is at {offset}", key.escape_ascii());
/// }
/// # Ok::<(), keyloom::Error>(())
/// ```
pub struct Segment<V: Value = (), D = Buffer> {
    pub(crate) raw: Arc<RawSegment<D>>,
    value: PhantomData<V>,
}

impl<V: Value> Segment<V> {
    /// Maps a segment file. This reads its header, its checksums and its token dictionary.
    ///
    /// No program may change or shorten the file while it is mapped: that can end the process
    /// with `SIGBUS`. Deleting it, or replacing it as [`save`](Self::save) does, is safe. For a
    /// file that others may write to, use a [`CachedSegment`](crate::CachedSegment).
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Segment::from_raw(RawSegment::from_buffer(Buffer::open(path)?, Some(path))?)
    }

    /// Maps the segment that starts at byte `offset` of a larger file, under the rules of
    /// [`open`](Self::open). Its header says where it ends. Any offset will do; at a multiple of
    /// 4,096, checking a page reads no other from the disk.
    pub fn open_at(path: impl AsRef<Path>, offset: u64) -> Result<Self> {
        Segment::from_raw(embedded::map(path.as_ref(), offset)?)
    }

    /// Opens a segment in `bytes`, which it keeps.
    ///
    /// ```
    /// # use keyloom::Segment;
    /// let mut bytes = Vec::new();
    /// Segment::from_keys(["a", "b"])?.write_to(&mut bytes)?;
    /// let letters: Segment = Segment::from_vec(bytes)?;
    /// assert!(letters.contains("b")?);
    /// # Ok::<(), keyloom::Error>(())
    /// ```
    pub fn from_vec(bytes: Vec<u8>) -> Result<Self> {
        Segment::from_bytes(bytes.into())
    }
}

impl<D: AsRef<[u8]>> Segment<u64, D> {
    top_queries!();
}

impl<V: Value, D: AsRef<[u8]>> Segment<V, D> {
    /// Opens a segment in a `Vec`, a slice or any other bytes, at any alignment. Only a segment of a
    /// few KiB is copied.
    ///
    /// ```
    /// # use keyloom::Segment;
    /// let built: Segment = Segment::from_keys(["a", "b"])?;
    /// let borrowed = Segment::<(), _>::from_bytes(built.as_bytes())?;
    /// assert!(borrowed.contains("a")?);
    /// # Ok::<(), keyloom::Error>(())
    /// ```
    pub fn from_bytes(bytes: D) -> Result<Self> {
        Segment::from_raw(RawSegment::whole(bytes, false, None)?)
    }

    pub(crate) fn from_raw(raw: RawSegment<D>) -> Result<Self> {
        Ok(Segment { raw: raw.shared_as::<V>()?, value: PhantomData })
    }

    /// The bytes of the segment's file. A mapping is read from the disk a page at a time, so
    /// [`save`](Self::save) is the faster way to copy a file that is not in memory.
    pub fn as_bytes(&self) -> &[u8] {
        self.raw.file()
    }

    segment_queries!();

    /// The value of `key`. Like [`contains`](Self::contains), it does not allocate.
    #[inline]
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<V::Ref<'_>>> {
        if V::required_kind() == Some(ValueKind::None) {
            return Ok(self.contains(key)?.then(|| V::from_raw(RawValue::None)));
        }
        lookup::get(&self.reader(), key.as_ref())?.map(|stored| self.lent(stored)).transpose()
    }

    #[inline(always)]
    fn lent(&self, stored: Stored) -> Result<V::Ref<'_>> {
        self.reader().lend(stored).map(V::from_raw)
    }

    /// [`get`](Self::get) for each of `keys`, in the manner of
    /// [`contains_many`](Self::contains_many).
    pub fn get_many(&self, keys: &[impl AsRef<[u8]>]) -> Result<Vec<Option<V::Ref<'_>>>> {
        let mut answers = Vec::with_capacity(keys.len());
        lookup_many(&self.reader(), keys, |found| {
            answers.push(found.map(|stored| self.lent(stored)).transpose()?);
            Ok(())
        })?;
        Ok(answers)
    }

    /// A cursor that owns the segment, and so can be kept or returned without it.
    pub fn into_cursor<'a>(self) -> Cursor<'a, V>
    where
        D: Send + Sync + 'a,
    {
        Cursor::of(SegmentCursor::new(self.raw))
    }

    /// A walker at the empty prefix.
    #[inline]
    pub fn walker(&self) -> Walker<'_, V> {
        Walker::new(self.reader())
    }

    /// The entries whose keys `text` starts with, shortest first.
    ///
    /// The segment remembers where the shorter ones were, which speeds up later searches. From the
    /// first search on, that takes memory in proportion to its size, up to 512 KiB.
    ///
    /// ```
    /// # use keyloom::Segment;
    /// let routes: Segment<u64> = Segment::from_entries([("/", 1), ("/api/", 2), ("/app/", 3)])?;
    /// assert_eq!(routes.prefixes("/api/users")?, [(&b"/"[..], 1), (&b"/api/"[..], 2)]);
    /// assert_eq!(routes.longest_prefix("/about")?, Some((&b"/"[..], 1)));
    /// # Ok::<(), keyloom::Error>(())
    /// ```
    pub fn prefixes<'t>(
        &self,
        text: &'t (impl AsRef<[u8]> + ?Sized),
    ) -> Result<Vec<(&'t [u8], V::Ref<'_>)>> {
        let text = text.as_ref();
        prefixes::prefixes(&self.reader(), text, false, |len, stored| {
            Ok((&text[..len], self.lent(stored)?))
        })
    }

    /// The entry with the longest key that `text` starts with.
    pub fn longest_prefix<'t>(
        &self,
        text: &'t (impl AsRef<[u8]> + ?Sized),
    ) -> Result<Option<(&'t [u8], V::Ref<'_>)>> {
        let text = text.as_ref();
        let entry = |len, stored| Ok((&text[..len], self.lent(stored)?));
        Ok(prefixes::prefixes(&self.reader(), text, true, entry)?.pop())
    }

    /// Checks every checksum afresh, and the whole structure. Returns the first damage;
    /// [`inspect::verify`](crate::inspect::verify) lists all of it, and does not map the file.
    pub fn verify(&self) -> Result<()> {
        verify::first_damage(&self.raw)
    }
}

impl<V: Value, D> Clone for Segment<V, D> {
    fn clone(&self) -> Self {
        Segment { raw: Arc::clone(&self.raw), value: PhantomData }
    }
}

impl<V: Value, D> fmt::Debug for Segment<V, D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.raw.meta().debug_as("Segment", f)
    }
}

impl<'a, V: Value, D: AsRef<[u8]>> IntoIterator for &'a Segment<V, D> {
    type Item = Result<(Vec<u8>, V)>;
    type IntoIter = Iter<'a, V>;

    fn into_iter(self) -> Iter<'a, V> {
        self.iter()
    }
}
