//! Looks into files without knowing their value kind.
//!
//! ```
//! use keyloom::{Segment, ValueKind, inspect};
//!
//! # let directory = tempfile::tempdir().unwrap();
//! # let path = directory.path().join("offsets.kl");
//! Segment::<u64>::from_entries([("a", 1), ("b", 2)])?.save(&path)?;
//! let info = inspect::segment(&path)?;
//! assert_eq!((info.values, info.keys), (ValueKind::U64, 2));
//! assert!(inspect::verify(&path).is_empty());
//! # Ok::<(), keyloom::Error>(())
//! ```

use std::path::Path;

use crate::error::{Error, Result};
use crate::io::buffer::{Buffer, open_segment_file};
use crate::io::directory::Directory;
pub use crate::segment::describe::{BlockInfo, FilterInfo, NodeInfo, SectionInfo, SegmentInfo};
use crate::segment::raw::{AsReader, RawSegment};
use crate::segment::{self, describe, embedded};
use crate::store::{self, StoreStats};
use crate::succinct::kernel::Cpu;
use crate::value::ValueKind;

fn open(path: &Path) -> Result<RawSegment> {
    RawSegment::from_buffer(Buffer::open(path)?, Some(path))
}

/// Describes the file of a segment or of a range filter.
pub fn segment(path: impl AsRef<Path>) -> Result<SegmentInfo> {
    Ok(describe::info(open(path.as_ref())?.reader()))
}

/// The same for one that starts at byte `offset` of a larger file.
pub fn segment_at(path: impl AsRef<Path>, offset: u64) -> Result<SegmentInfo> {
    Ok(describe::info(embedded::map(path.as_ref(), offset)?.reader()))
}

/// The tries of a segment file's blocks, in key order.
pub fn blocks<P: AsRef<Path>>(path: P) -> Result<impl Iterator<Item = Result<BlockInfo>> + use<P>> {
    open(path.as_ref()).map(describe::blocks)
}

/// The same for a segment that starts at byte `offset` of a larger file.
pub fn blocks_at<P: AsRef<Path>>(
    path: P,
    offset: u64,
) -> Result<impl Iterator<Item = Result<BlockInfo>> + use<P>> {
    embedded::map(path.as_ref(), offset).map(describe::blocks)
}

/// Describes a store, which another process may be writing.
pub fn store(path: impl AsRef<Path>) -> Result<StoreStats> {
    store::stats_of(Directory::real(path.as_ref()))
}

/// The value kind of a segment file or of a store's directory.
pub fn value_kind(path: impl AsRef<Path>) -> Result<ValueKind> {
    let path = path.as_ref();
    if path.is_dir() {
        Ok(store::read_manifest(&Directory::real(path))?.kind)
    } else {
        Ok(open(path)?.meta().kind)
    }
}

/// Checks every checksum and the whole structure of a segment, a range filter or a store, and
/// returns all the damage. It maps nothing, so a page that the disk cannot read is reported too.
#[must_use]
pub fn verify(path: impl AsRef<Path>) -> Vec<Error> {
    let path = path.as_ref();
    if path.is_dir() {
        return store::verify(&Directory::real(path));
    }
    let file = open_segment_file(path).map_err(|error| vec![error]);
    file.and_then(|file| segment::verify::verify(&file, Some(path), |_| Ok(())))
        .err()
        .unwrap_or_default()
}

/// The same for a segment or a range filter that starts at byte `offset` of a larger file. The
/// errors' offsets count from the start of that file.
#[must_use]
pub fn verify_at(path: impl AsRef<Path>, offset: u64) -> Vec<Error> {
    embedded::verify(path.as_ref(), offset)
}

/// The name of the code path that queries take on this CPU, such as `avx2-pdep` or `portable`.
///
/// All paths give the same answers. The environment variable `KEYLOOM_CPU` picks another one by
/// name, if the CPU has it. The names are for people to read, and may change.
pub fn cpu_path() -> &'static str {
    Cpu::chosen().name()
}
