//! A queue of byte chunks that moves to a temporary file once it outgrows its memory.
//!
//! The file has no name, so the system removes it however the process ends.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use crate::error::{IoContext, Result};

/// Writers push chunks of about this size: large enough for quick I/O, small enough to hold many.
pub(crate) const CHUNK_LEN: usize = 64 << 10;

/// All pushes come before the first pop.
pub(crate) struct Spill {
    /// The first chunks.
    memory: VecDeque<Vec<u8>>,
    in_memory: usize,
    room: usize,
    /// The later ones, each after its length and its checksum.
    file: Option<File>,
    in_file: u64,
    reading: bool,
    directory: PathBuf,
}

impl Spill {
    pub(crate) fn new(room: usize, directory: &Path) -> Spill {
        let directory = directory.to_owned();
        Spill {
            memory: VecDeque::new(),
            in_memory: 0,
            room,
            file: None,
            in_file: 0,
            reading: false,
            directory,
        }
    }

    /// The bytes that have been pushed and not spilled.
    pub(crate) fn in_memory(&self) -> usize {
        self.in_memory
    }

    /// Moves the bytes of `chunk` to the end of the queue.
    pub(crate) fn push(&mut self, chunk: &mut Vec<u8>) -> Result<()> {
        if chunk.is_empty() {
            return Ok(());
        }
        if self.file.is_none() && self.in_memory + chunk.len() <= self.room {
            self.in_memory += chunk.len();
            self.memory.push_back(chunk.clone());
        } else {
            self.write(chunk).or_cannot("write a temporary file here", &self.directory)?;
        }
        chunk.clear();
        Ok(())
    }

    /// Replaces `chunk` with the next one. Returns `false`, and empties `chunk`, at the end.
    pub(crate) fn pop(&mut self, chunk: &mut Vec<u8>) -> Result<bool> {
        match self.memory.pop_front() {
            Some(next) => *chunk = next,
            None => self.read(chunk).or_cannot("read a temporary file here", &self.directory)?,
        }
        Ok(!chunk.is_empty())
    }

    fn write(&mut self, chunk: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile_in(&self.directory)?),
        };
        let len = chunk.len() as u32;
        file.write_all([len, !len, crc32fast::hash(chunk)].map(u32::to_le_bytes).as_flattened())?;
        self.in_file += 1;
        file.write_all(chunk)
    }

    fn read(&mut self, chunk: &mut Vec<u8>) -> io::Result<()> {
        let Some(file) = self.file.as_mut().filter(|_| self.in_file > 0) else {
            chunk.clear();
            return Ok(());
        };
        if !std::mem::replace(&mut self.reading, true) {
            file.rewind()?;
        }
        let mut head = [[0; 4]; 3];
        file.read_exact(head.as_flattened_mut())?;
        let [len, inverse, crc] = head.map(u32::from_le_bytes);
        let damaged = || io::Error::new(io::ErrorKind::InvalidData, "checksum mismatch");
        if len != !inverse {
            return Err(damaged());
        }
        chunk.resize(len as usize, 0);
        file.read_exact(chunk)?;
        self.in_file -= 1;
        if crc32fast::hash(chunk) == crc { Ok(()) } else { Err(damaged()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(directory: &Path) -> Spill {
        let mut spill = Spill::new(5, directory);
        for chunk in ["abc", "defg", "h"] {
            spill.push(&mut chunk.into()).unwrap();
        }
        spill
    }

    fn drain(mut spill: Spill) -> Result<String> {
        let (mut all, mut chunk) = (String::new(), Vec::new());
        while spill.pop(&mut chunk)? {
            all += &format!("{} ", chunk.escape_ascii());
        }
        Ok(all)
    }

    #[test]
    fn chunks_come_back_in_order_from_a_file_with_no_name() {
        let directory = tempfile::tempdir().unwrap();
        let spill = filled(directory.path());
        assert_eq!(spill.in_file, 2);
        #[cfg(unix)]
        assert_eq!(directory.path().read_dir().unwrap().count(), 0);
        assert_eq!(drain(spill).unwrap(), "abc defg h ");
    }

    #[test]
    fn any_changed_byte_of_the_file_is_an_error() {
        for at in 0..2 * 12 + 5 {
            let mut spill = filled(&std::env::temp_dir());
            let file = spill.file.as_mut().unwrap();
            file.seek(io::SeekFrom::Start(at)).unwrap();
            file.write_all(b"?").unwrap();
            assert!(drain(spill).unwrap_err().to_string().contains("checksum mismatch"));
        }
    }
}
