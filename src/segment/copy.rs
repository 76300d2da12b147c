//! Goes through all the pages of a segment, to copy them or to check them.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use super::fetch::Fetch;
use super::pages::{PAGE, pages_of};
use super::reader::Reader;
use crate::error::{Error, Result};
use crate::io::atomic_file;
use crate::io::directory::Directory;
use crate::io::disk::FileWriter;

/// Shows `visit` the pages in order, some at a time: which bytes of the file they are, and those
/// bytes, unchecked.
pub(super) fn each_chunk(
    fetch: Fetch,
    mut visit: impl FnMut(Range<usize>, &[u8]) -> Result<()>,
) -> Result<()> {
    let count = pages_of(fetch.meta.covered.clone()).end;
    let step = (fetch.source.read_ahead().min(64 << 20) / PAGE).clamp(1, count.max(1));
    let mut buffer = vec![0; step * PAGE];
    for first in (0..count).step_by(step) {
        let range = fetch.meta.covered_by(first..first + step);
        Fetch { cache: None, ..fetch }.read(range.clone(), &mut buffer)?;
        visit(range.clone(), &buffer[..range.len()])?;
    }
    Ok(())
}

/// Writes the segment's file to `out`. Each byte is checked after it has been read for that, so
/// what has gone bad since its first use is an error and not part of the copy.
pub(crate) fn copy_checked(reader: Reader, mut out: impl Write) -> Result<()> {
    let (meta, file) = (reader.meta(), reader.resident);
    if meta.is_short {
        // This copy of the file is the segment's own, and was checked when it was made.
        return out.write_all(&file[..meta.file_len()]).map_err(Error::cannot_write);
    }
    let checksums =
        reader.fetch().map_or_else(|| &file[meta.covered.end..], |fetch| fetch.checksums).to_vec();
    meta.check_checksums(&checksums)?;
    let resident = reader.sequential();
    let source = reader.fetch().map_or(&resident as _, |fetch| fetch.source);
    let fetch = Fetch { source, checksums: &checksums, cache: None, meta };
    out.write_all(&meta.head()).map_err(Error::cannot_write)?;
    each_chunk(fetch, |range, bytes| {
        fetch.check(range.clone(), bytes, range.start)?;
        out.write_all(bytes).map_err(Error::cannot_write)
    })?;
    out.write_all(&checksums).map_err(Error::cannot_write)
}

/// Replaces the file at `path`, on the disk of `any` directory, with a checked copy.
pub(crate) fn save(reader: Reader, any: &Directory, path: &Path) -> Result<()> {
    atomic_file::replace(any, path, |file| copy_checked(reader, FileWriter::new(file)))
}
