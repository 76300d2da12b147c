//! Where a finished build goes: into memory, a file, or any writer.

use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use super::drafts::RawBuilder;
use super::sections::{self, Written};
use crate::error::{Error, IoContext, Result};
use crate::io::atomic_file;
use crate::io::directory::Directory;
use crate::io::disk::FileWriter;
use crate::io::spill::{CHUNK_LEN, Spill};
use crate::segment::raw::RawSegment;

impl RawBuilder {
    pub(crate) fn finish(self) -> Result<RawSegment> {
        let mut out = io::Cursor::new(Vec::new());
        self.write_unbuffered(&mut out)?;
        let mut bytes = out.into_inner();
        bytes.shrink_to_fit();
        RawSegment::from_buffer(bytes.into(), None)
    }

    pub(crate) fn write(self, out: impl Write + Seek) -> Result<Written> {
        self.write_unbuffered(&mut BufWriter::with_capacity(4 * CHUNK_LEN, out))
    }

    fn write_unbuffered(self, out: &mut (impl Write + Seek)) -> Result<Written> {
        let drafts = self.into_drafts()?;
        out.write_all(&vec![0; sections::head_len(&drafts)]).map_err(Error::cannot_write)?;
        let (head, written) = sections::write(drafts, &mut |bytes| {
            out.write_all(bytes).map_err(Error::cannot_write)
        })?;
        let finished = out.rewind().and_then(|()| out.write_all(&head)).and_then(|()| out.flush());
        finished.map(|()| written).map_err(Error::cannot_write)
    }

    /// The header comes first and depends on all the rest, so that waits where the drafts did.
    pub(crate) fn stream(self, mut out: impl Write) -> Result<u64> {
        let drafts = self.into_drafts()?;
        let room = drafts.blocks.in_memory() + drafts.value_bytes.in_memory() + 4 * CHUNK_LEN;
        let (mut body, mut chunk) =
            (Spill::new(room, &drafts.options.temp_directory()), Vec::new());
        let (head, (len, _)) = sections::write(drafts, &mut |bytes| {
            chunk.extend_from_slice(bytes);
            if chunk.len() >= CHUNK_LEN { body.push(&mut chunk) } else { Ok(()) }
        })?;
        let last = std::mem::replace(&mut chunk, head);
        loop {
            out.write_all(&chunk).map_err(Error::cannot_write)?;
            if !body.pop(&mut chunk)? {
                return out.write_all(&last).map(|()| len).map_err(Error::cannot_write);
            }
        }
    }

    /// Replaces the file at `path`, on the disk of `any` directory, once the new one is mapped.
    pub(crate) fn save(self, any: &Directory, path: &Path) -> Result<RawSegment> {
        atomic_file::replace(any, path, |file| {
            let is_threaded = self.threads() > 1;
            let write = || self.write(FileWriter::new(file)).map(drop);
            if is_threaded { atomic_file::writing_back(file, write) } else { write() }?;
            RawSegment::from_buffer(file.map().or_cannot("map", path)?, Some(path))
        })
    }
}
