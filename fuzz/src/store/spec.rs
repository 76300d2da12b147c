//! What the files of a store have in common, by the letter of `format-spec.md`.

use std::collections::BTreeMap;

use crate::common::format::number;

/// The files of a directory, by their paths in it.
pub type Files = BTreeMap<String, Vec<u8>>;

#[derive(Clone)]
pub enum Record {
    /// A key with the bytes of its value, or with `None` if it is deleted.
    Entry(Vec<u8>, Option<Vec<u8>>),
    /// The first deleted key, and the one that ends the range, or nothing.
    Range(Vec<u8>, Vec<u8>),
}

impl Record {
    pub fn key(&self) -> &Vec<u8> {
        let (Record::Entry(key, _) | Record::Range(key, _)) = self;
        key
    }
}

/// Why a file is not read.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    Damaged,
    /// It has a later version or value kind under a right checksum.
    Later,
}

pub fn require(holds: bool) -> Result<(), Refusal> {
    holds.then_some(()).ok_or(Refusal::Damaged)
}

/// The fields that are yet to be read.
pub struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    /// The version of a manifest or of a log's header, and the fields after it.
    pub fn version(framed: &'a [u8], magic: &[u8]) -> Result<(u64, Self), Refusal> {
        let (covered, crc) = framed.split_last_chunk().ok_or(Refusal::Damaged)?;
        require(crc32fast::hash(covered).to_le_bytes() == *crc)?;
        let mut fields = Fields(covered.strip_prefix(magic).ok_or(Refusal::Damaged)?);
        match fields.number(2)? {
            0 => Err(Refusal::Damaged),
            version @ 1..=2 => Ok((version, fields)),
            _ => Err(Refusal::Later),
        }
    }

    /// The same, and the value kind, which comes first.
    pub fn unframe(framed: &'a [u8], magic: &[u8]) -> Result<(u64, u8, Self), Refusal> {
        let (version, mut fields) = Fields::version(framed, magic)?;
        match fields.number(1)? {
            kind @ 0..=2 => Ok((version, kind as u8, fields)),
            _ => Err(Refusal::Later),
        }
    }

    pub fn bytes(&mut self, len: u64) -> Result<&'a [u8], Refusal> {
        self.0.split_off(..len as usize).ok_or(Refusal::Damaged)
    }

    pub fn number(&mut self, len: usize) -> Result<u64, Refusal> {
        let found = number(self.bytes(len as u64)?, 0, len);
        require(found <= 1 << 62).map(|()| found)
    }

    /// Bytes after their count, which takes `len` bytes.
    pub fn string(&mut self, len: usize) -> Result<Vec<u8>, Refusal> {
        self.number(len).and_then(|count| self.bytes(count)).map(<[u8]>::to_vec)
    }

    pub fn list<T>(
        &mut self,
        item: impl Fn(&mut Self) -> Result<T, Refusal>,
    ) -> Result<Vec<T>, Refusal> {
        (0..self.number(4)?).map(|_| item(self)).collect()
    }
}
