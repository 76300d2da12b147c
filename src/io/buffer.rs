//! The bytes of a segment that owns them.

use std::fmt;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

use memmap2::{Mmap, MmapOptions};

use super::source::ReadAt;
use crate::error::{Error, ErrorKind, IoContext, Result};

/// Where a [`Segment`](crate::Segment) keeps its bytes by default: in a memory map, a `Vec`, or bytes
/// that are there for good, as those of [`include_bytes`] are.
pub struct Buffer(Backing);

enum Backing {
    Mapped(Mmap),
    Owned(Vec<u8>),
    Static(&'static [u8]),
}

/// Opens a file that has to be a segment.
pub(crate) fn open_segment_file(path: &Path) -> Result<File> {
    // Asked before opening, because opening a named pipe waits for a writer.
    let kind = std::fs::metadata(path).or_cannot("open", path)?.file_type();
    if !kind.is_file() {
        let what = if kind.is_dir() { "a directory" } else { "not a regular file" };
        let message = format!("this needs a segment, and it is {what}");
        return Err(Error::new(ErrorKind::WrongFormat, message).in_file(path));
    }
    File::open(path).or_cannot("open", path)
}

impl Buffer {
    pub(crate) fn open(path: &Path) -> Result<Buffer> {
        Buffer::map(&open_segment_file(path)?).or_cannot("map", path)
    }

    pub(crate) fn map(file: &File) -> io::Result<Buffer> {
        Buffer::map_with(&MmapOptions::new(), file)
    }

    /// `part` lies in the file.
    pub(crate) fn map_part(file: &File, part: Range<u64>) -> io::Result<Buffer> {
        let len = usize::try_from(part.end - part.start).map_err(io::Error::other)?;
        Buffer::map_with(MmapOptions::new().offset(part.start).len(len), file)
    }

    /// Tells the system to read only the pages that are touched. Whoever is about to read many
    /// calls [`will_need`].
    #[allow(unsafe_code)]
    fn map_with(options: &MmapOptions, file: &File) -> io::Result<Buffer> {
        // SAFETY: keyloom never changes a segment file; it replaces it by a rename, which leaves
        // the mapping alone. `Segment::open` documents that no other program may change it.
        let map = unsafe { options.map(file) }?;
        #[cfg(unix)]
        let _ = map.advise(memmap2::Advice::Random);
        Ok(Buffer(Backing::Mapped(map)))
    }

    pub(crate) fn is_mapped(&self) -> bool {
        matches!(self.0, Backing::Mapped(_))
    }
}

/// Asks the system to start reading these bytes of a mapping from the disk.
#[allow(unsafe_code)]
pub(crate) fn will_need(_mapped: &[u8]) {
    // Linux reads at most the device's own read-ahead for one call, and this is the usual least.
    #[cfg(unix)]
    for chunk in _mapped.chunks(128 << 10) {
        let before = chunk.as_ptr().addr() % rustix::param::page_size();
        let start = chunk.as_ptr().wrapping_sub(before).cast_mut().cast();
        // SAFETY: the pages are mapped, since they hold `chunk`, and this advice changes no byte.
        let _ = unsafe {
            rustix::mm::madvise(start, before + chunk.len(), rustix::mm::Advice::WillNeed)
        };
    }
}

/// Bytes that are read from start to end, as a source. If they are mapped, it reads ahead.
pub(crate) struct Sequential<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) is_mapped: bool,
}

impl ReadAt for Sequential<'_> {
    fn size(&self) -> io::Result<u64> {
        self.bytes.size()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        if let Some(rest) = self.bytes.get(offset as usize..).filter(|_| self.is_mapped) {
            will_need(&rest[..rest.len().min(3 * buffer.len())]);
        }
        self.bytes.read_at(buffer, offset)
    }
}

impl From<Vec<u8>> for Buffer {
    fn from(bytes: Vec<u8>) -> Buffer {
        Buffer(Backing::Owned(bytes))
    }
}

impl From<&'static [u8]> for Buffer {
    fn from(bytes: &'static [u8]) -> Buffer {
        Buffer(Backing::Static(bytes))
    }
}

impl AsRef<[u8]> for Buffer {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        match &self.0 {
            Backing::Mapped(map) => map,
            Backing::Owned(bytes) => bytes,
            Backing::Static(bytes) => bytes,
        }
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Buffer")
            .field("len", &self.as_ref().len())
            .field("mapped", &self.is_mapped())
            .finish()
    }
}
