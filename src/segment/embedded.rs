//! A segment that lies inside a larger file, and is known only by where it starts.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use super::header::{self, Header};
use super::raw::RawSegment;
use super::verify;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::io::buffer::{Buffer, open_segment_file};
use crate::io::cache::Cache;
use crate::io::source::{ReadAt, SubRange, read_most};

/// The file, and as much of it as the header at `offset` claims.
fn locate(path: &Path, offset: u64) -> Result<(File, Range<u64>)> {
    let file = open_segment_file(path)?;
    let size = file.size().or_cannot("open", path)?;
    if offset >= size {
        let message = format!("no segment starts at byte {offset}: the file has {size} bytes");
        return Err(Error::new(ErrorKind::InvalidArgument, message).in_file(path));
    }
    let mut head = [0; size_of::<Header>()];
    let read = read_most(&SubRange::new(&file, offset..size), &mut head, 0);
    let read = read.map_err(|error| error.at_base(offset).in_file(path))?;
    let len = header::stated_file_len(&head[..read]).min(size - offset);
    Ok((file, offset..offset + len))
}

fn based<D, S>(opened: Result<RawSegment<D, S>>, offset: u64) -> Result<RawSegment<D, S>> {
    let mut segment = opened.map_err(|error| error.at_base(offset))?;
    segment.parts.meta.base = offset;
    Ok(segment)
}

pub(crate) fn map(path: &Path, offset: u64) -> Result<RawSegment> {
    let (file, part) = locate(path, offset)?;
    let bytes = Buffer::map_part(&file, part).or_cannot("map", path)?;
    based(RawSegment::from_buffer(bytes, Some(path)), offset)
}

pub(super) fn read(path: &Path, offset: u64, cache: &Cache) -> Result<RawSegment<Buffer, File>> {
    let (file, part) = locate(path, offset)?;
    based(RawSegment::from_part(SubRange::new(file, part), Some(path), Some(cache)), offset)
}

/// All its damage.
pub(crate) fn verify(path: &Path, offset: u64) -> Vec<Error> {
    let (file, part) = match locate(path, offset) {
        Ok(found) => found,
        Err(error) => return vec![error],
    };
    let damage = verify::verify(&SubRange::new(file, part), Some(path), |_| Ok(())).err();
    damage.into_iter().flatten().map(|error| error.at_base(offset)).collect()
}
