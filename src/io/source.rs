//! Sources of bytes for a [`CachedSegment`](crate::CachedSegment): anything that can be read by
//! position.
//!
//! Files, byte slices and vectors are sources, and so are references and pointers to sources.
//! [`SubRange`] makes one of a part of another. For your own I/O, implement [`ReadAt`]:
//!
//! ```
//! use std::io;
//! use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
//!
//! use keyloom::source::ReadAt;
//! use keyloom::{Cache, CachedSegment, Segment};
//!
//! /// Counts the reads of another source.
//! struct Counted<S>(S, AtomicUsize);
//!
//! impl<S: ReadAt> ReadAt for Counted<S> {
//!     fn size(&self) -> io::Result<u64> {
//!         self.0.size()
//!     }
//!
//!     fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
//!         self.1.fetch_add(1, Relaxed);
//!         self.0.read_at(buffer, offset)
//!     }
//! }
//!
//! let built: Segment = Segment::from_keys((0..10_000).map(|row| format!("row {row}")))?;
//! let source = Counted(built.as_bytes(), AtomicUsize::new(0));
//! let rows = CachedSegment::<(), _>::from_source(&source, "rows", &Cache::new(1 << 20))?;
//! assert!(rows.contains("row 70")? && rows.contains("row 700")?);
//! assert_eq!(source.1.load(Relaxed), 2); // One to open it, and one for the block of both keys.
//! # Ok::<(), keyloom::Error>(())
//! ```

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::memory::zeroed;
use crate::error::{Error, ErrorKind, Result};

/// What a scan reads at once, unless its source says otherwise. Reads of a local disk gain little
/// beyond it, and a compaction holds one for each run.
pub(crate) const READ_AHEAD: usize = 256 << 10;

/// Bytes that can be read by position, from any number of threads at once.
///
/// keyloom checks all that it reads, so a source that fails, or whose bytes change, causes errors
/// and never wrong answers. It is asked again at the next query.
pub trait ReadAt: Send + Sync {
    /// The number of bytes. It is asked once, when a segment is opened.
    fn size(&self) -> io::Result<u64>;

    /// Reads into `buffer` from `offset`, and returns how many bytes it has read; 0 at the end.
    /// After fewer than were asked for, it is called again for the rest.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;

    /// The most bytes that a long scan should ask for at once; 256 KiB by default. Raise it where
    /// each read is slow to start, as in object storage.
    fn read_ahead(&self) -> usize {
        READ_AHEAD
    }
}

impl ReadAt for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    #[cfg(unix)]
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        std::os::unix::fs::FileExt::read_at(self, buffer, offset)
    }

    #[cfg(windows)]
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        std::os::windows::fs::FileExt::seek_read(self, buffer, offset)
    }
}

impl ReadAt for [u8] {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.get(offset..));
        io::Read::read(&mut rest.unwrap_or_default(), buffer)
    }
}

macro_rules! through_pointers {
    ($(<$($inner:ident)?> $pointer:ty),*) => {$(
        impl<$($inner: ReadAt + ?Sized)?> ReadAt for $pointer {
            fn size(&self) -> io::Result<u64> {
                (**self).size()
            }

            fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
                (**self).read_at(buffer, offset)
            }

            fn read_ahead(&self) -> usize {
                (**self).read_ahead()
            }
        }
    )*};
}

through_pointers!(<S> &S, <S> Box<S>, <S> Arc<S>, <> Vec<u8>);

/// A part of another source, such as a segment inside a larger file. Its offsets start at 0.
///
/// ```
/// use keyloom::source::SubRange;
/// use keyloom::{Cache, CachedSegment, Segment};
///
/// let built: Segment = Segment::from_keys(["warp", "weft"])?;
/// let table = [b"some rows", built.as_bytes(), b"a footer"].concat();
/// let part = SubRange::new(table, 9..9 + built.as_bytes().len() as u64);
/// let words = CachedSegment::<(), _>::from_source(part, "table 7", &Cache::new(1 << 20))?;
/// assert!(words.contains("weft")?);
/// # Ok::<(), keyloom::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SubRange<S> {
    source: S,
    start: u64,
    /// `None` for all of the source, however long that is.
    len: Option<u64>,
}

impl<S: ReadAt> SubRange<S> {
    /// The bytes of `source` in `range`. Reading past the end of `source` is an error.
    pub fn new(source: S, range: Range<u64>) -> Self {
        SubRange { source, start: range.start, len: Some(range.end.saturating_sub(range.start)) }
    }

    pub(crate) fn whole(source: S) -> Self {
        SubRange { source, start: 0, len: None }
    }
}

impl<S: ReadAt> ReadAt for SubRange<S> {
    fn size(&self) -> io::Result<u64> {
        self.len.map_or_else(|| self.source.size(), Ok)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        match self.len.unwrap_or(u64::MAX).saturating_sub(offset).min(buffer.len() as u64) as usize
        {
            0 => Ok(0),
            len => self.source.read_at(&mut buffer[..len], self.start + offset),
        }
    }

    fn read_ahead(&self) -> usize {
        self.source.read_ahead()
    }
}

/// How often one read may be interrupted before that counts as its error.
const MAX_INTERRUPTIONS: usize = 100;

/// Fills `buffer` as far as the source goes, and returns how far that is.
pub(crate) fn read_most(source: &dyn ReadAt, buffer: &mut [u8], offset: usize) -> Result<usize> {
    let (mut done, mut interruptions) = (0, 0..MAX_INTERRUPTIONS);
    while done < buffer.len() {
        match source.read_at(&mut buffer[done..], (offset + done) as u64) {
            Ok(0) => break,
            Ok(len) => done += len.min(buffer.len() - done),
            Err(error)
                if error.kind() == io::ErrorKind::Interrupted && interruptions.next().is_some() => {
            }
            Err(error) => {
                return Err(Error::cannot_read(offset + done, buffer.len() - done, error));
            }
        }
    }
    Ok(done)
}

pub(crate) fn read_exact(source: &dyn ReadAt, buffer: &mut [u8], offset: usize) -> Result<()> {
    let done = read_most(source, buffer, offset)?;
    if done < buffer.len() {
        let missing = buffer.len() - done;
        let message = format!("it is cut short: the {missing} bytes from there are missing");
        return Err(Error::damaged(offset + done, message));
    }
    Ok(())
}

pub(crate) fn size_of(source: &dyn ReadAt) -> Result<usize> {
    let size = source.size().map_err(|error| Error::io("learn its size", error))?;
    isize::try_from(size).map(|size| size as usize).map_err(|_| {
        let message = format!("its {size} bytes are more than this system can address");
        Error::new(ErrorKind::LimitExceeded, message)
    })
}

/// All of a file that may be growing. The header of a log says how much of it is synced, so the
/// size that counts is the one after the header has been read.
pub(crate) fn read_all(source: &dyn ReadAt) -> Result<Vec<u8>> {
    let mut head = [0; 512];
    let known = read_most(source, &mut head, 0)?;
    let mut bytes = zeroed(size_of(source)?.max(known))?;
    bytes[..known].copy_from_slice(&head[..known]);
    let len = known + read_most(source, &mut bytes[known..], known)?;
    bytes.truncate(len);
    Ok(bytes)
}

/// As much of `range` as the source has now.
pub(crate) fn read_from(source: &dyn ReadAt, range: Range<usize>) -> Result<Vec<u8>> {
    let mut bytes = zeroed(size_of(source)?.min(range.end).saturating_sub(range.start))?;
    let len = read_most(source, &mut bytes, range.start)?;
    bytes.truncate(len);
    Ok(bytes)
}

/// Copies the file at `path` as it is, damage included.
pub(super) fn copy(source: &dyn ReadAt, path: &Path, mut out: impl Write) -> Result<()> {
    let (mut chunk, mut at) = (vec![0; READ_AHEAD], 0);
    while let len @ 1.. = read_most(source, &mut chunk, at).map_err(|error| error.in_file(path))? {
        out.write_all(&chunk[..len]).map_err(Error::cannot_write)?;
        at += len;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

    use super::*;

    /// Grows by 1,000 bytes before each call. Every byte is the number of thousands so far.
    struct Growing(AtomicU8);

    impl ReadAt for Growing {
        fn size(&self) -> io::Result<u64> {
            Ok(u64::from(self.0.fetch_add(1, Relaxed) + 1) * 1000)
        }

        fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
            let thousands = self.0.fetch_add(1, Relaxed) + 1;
            vec![thousands; usize::from(thousands) * 1000].read_at(buffer, offset)
        }
    }

    #[test]
    fn a_growing_file_is_read_at_least_as_far_as_its_header_says() {
        let bytes = read_all(&Growing(AtomicU8::new(0))).unwrap();
        assert!(bytes[0] > 0 && bytes.len() >= usize::from(bytes[0]) * 1000);
    }
}
