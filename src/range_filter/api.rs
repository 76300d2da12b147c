//! The queries of a filter.

use std::fmt;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use super::suffix;
use crate::cursor::{Bounds, KeyRange, Stepper};
use crate::error::{Error, ErrorKind, Result};
use crate::io::buffer::{Buffer, open_segment_file};
use crate::io::cache::Cache;
use crate::io::directory::Directory;
use crate::io::source::ReadAt;
use crate::segment::meta::SuffixBits;
use crate::segment::raw::{AsReader, RawSegment};
use crate::segment::scan::SegmentCursor;
use crate::segment::suffixes::{Reached, reach};
use crate::segment::{copy, embedded, verify};

/// Says whether a key, a prefix or a range of keys may be stored, from a fraction of the keys' bytes.
///
/// `false` is always right. `true` can be wrong: for a key, about once in 2^[`hash_bits`](Self::hash_bits)
/// at most; for a range, whenever it lies so near a stored key that the filter cannot tell them apart.
/// Its file is checked as a [`Segment`](crate::Segment)'s is, so damage is an error, never a denial.
/// Clones share the bytes.
///
/// ```
/// use keyloom::RangeFilter;
///
/// let filter = RangeFilter::from_keys(["orders/17", "orders/42", "users/3"])?;
/// assert!(filter.may_contain("orders/42")? && filter.may_contain_prefix("users/")?);
/// assert!(!filter.may_contain("orders/20")?);
/// assert!(!filter.may_contain_range("orders/2".."orders/4")?);
/// # Ok::<(), keyloom::Error>(())
/// ```
#[derive(Clone)]
pub struct RangeFilter {
    raw: Arc<RawSegment>,
    bits: SuffixBits,
}

impl RangeFilter {
    /// Maps a filter's file, under the rules of [`Segment::open`](crate::Segment::open).
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        RangeFilter::from_raw(RawSegment::from_buffer(Buffer::open(path)?, Some(path))?)
    }

    /// Maps the filter that starts at byte `offset` of a larger file.
    pub fn open_at(path: impl AsRef<Path>, offset: u64) -> Result<Self> {
        RangeFilter::from_raw(embedded::map(path.as_ref(), offset)?)
    }

    /// Opens a filter's file to be read through `cache`, as a [`CachedSegment`](crate::CachedSegment) is.
    pub fn open_cached(path: impl AsRef<Path>, cache: &Cache) -> Result<Self> {
        RangeFilter::from_source(open_segment_file(path.as_ref())?, path, cache)
    }

    /// The same for the filter that is all of `source`. Errors call it `name`.
    pub fn from_source(
        source: impl ReadAt + 'static,
        name: impl AsRef<Path>,
        cache: &Cache,
    ) -> Result<Self> {
        let source: Box<dyn ReadAt> = Box::new(source);
        RangeFilter::from_raw(RawSegment::from_source(source, Some(name.as_ref()), Some(cache))?)
    }

    /// Opens a filter in a `Vec<u8>` or a static slice.
    pub fn from_bytes(bytes: impl Into<Buffer>) -> Result<Self> {
        RangeFilter::from_raw(RawSegment::from_buffer(bytes.into(), None)?)
    }

    pub(super) fn from_raw(raw: RawSegment) -> Result<Self> {
        let Some(bits) = raw.meta().suffix_bits else {
            let message = "this needs a range filter, and it is a segment";
            return Err(raw.meta().name_in(Error::new(ErrorKind::WrongFormat, message)));
        };
        Ok(RangeFilter { raw: Arc::new(raw), bits })
    }

    /// The number of keys that it was built from.
    pub fn len(&self) -> usize {
        self.raw.meta().key_count
    }

    /// Whether there were none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes of its file.
    pub fn size(&self) -> u64 {
        self.raw.meta().file_len() as u64
    }

    /// How many bits of each key's hash it keeps.
    pub fn hash_bits(&self) -> u32 {
        self.bits.hash.into()
    }

    /// How many bits of each key it keeps beyond the bytes that tell the key from its neighbours.
    pub fn key_bits(&self) -> u32 {
        self.bits.key.into()
    }

    /// Whether `key` may be stored.
    pub fn may_contain(&self, key: impl AsRef<[u8]>) -> Result<bool> {
        let key = key.as_ref();
        Ok(match reach(&self.raw.reader(), key)? {
            Reached::Nothing => false,
            Reached::Whole => true,
            Reached::Cut { len, suffix } => suffix == suffix::of(key, len, self.bits),
        })
    }

    /// Whether a key that starts with `prefix` may be stored.
    pub fn may_contain_prefix(&self, prefix: impl AsRef<[u8]>) -> Result<bool> {
        self.may_meet(&Bounds::of_prefix(prefix.as_ref()))
    }

    /// Whether a key in `range` may be stored.
    pub fn may_contain_range(&self, range: impl KeyRange) -> Result<bool> {
        self.may_meet(&Bounds::of(&range))
    }

    /// Only two cut keys can stand for the first key from the start on: one that the start begins
    /// with, and the first above it.
    fn may_meet(&self, bounds: &Bounds) -> Result<bool> {
        let (reader, start, bits) = (self.raw.reader(), &bounds.start[..], self.bits);
        if !bounds.ends_after(start) {
            return Ok(false);
        }
        let mut cut_keys = Stepper::new(SegmentCursor::new(reader));
        match reach(&reader, start)? {
            Reached::Whole => return Ok(true),
            Reached::Cut { len, suffix }
                if suffix >> bits.hash >= suffix::key_bits(&start[len..], bits.key) =>
            {
                return Ok(bounds.ends_after(&suffix::lowest_key(&start[..len], suffix, bits)));
            }
            _ => cut_keys.seek(start)?,
        }
        let Some(cut) = cut_keys.key().filter(|cut| bounds.ends_after(cut)) else {
            return Ok(false);
        };
        if bits.key > 0
            && bounds.end.as_ref().is_some_and(|end| end.starts_with(cut))
            && let Reached::Cut { suffix, .. } = reach(&reader, cut)?
        {
            return Ok(bounds.ends_after(&suffix::lowest_key(cut, suffix, bits)));
        }
        Ok(true)
    }

    /// Writes the filter to `path`, as [`Segment::save`](crate::Segment::save) does.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        copy::save(self.raw.reader(), &Directory::real(path.as_ref()), path.as_ref())
    }

    /// Writes the filter's bytes to `out`, checked, and returns their number.
    pub fn write_to(&self, out: impl Write) -> Result<u64> {
        copy::copy_checked(self.raw.reader(), out).map(|()| self.size())
    }

    /// Checks every checksum afresh, and the whole structure. Returns the first damage.
    pub fn verify(&self) -> Result<()> {
        verify::first_damage(&self.raw)
    }
}

impl fmt::Debug for RangeFilter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("RangeFilter");
        fields.field("path", &self.raw.meta().path).field("len", &self.len());
        fields.field("bits", &self.bits).finish()
    }
}
