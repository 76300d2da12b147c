//! Writes and reads a log by the letter of `format-spec.md`.

use super::spec::{Fields, Record, Refusal, require};
use crate::common::format::{number, seal_framed};

const MAGIC: &[u8] = b"\x89KLLOG\r\n";
pub const HEADER_LEN: usize = 27;
pub const MARKS: [usize; 2] = [40, 52];
const FRAMES: usize = 64;
const SEALED_LEN: usize = 12;

/// Which log a file is meant to be.
#[derive(Clone, Copy)]
pub struct Log {
    pub kind: u8,
    pub id: u32,
    pub number: u64,
}

/// The bytes of a record in a store of byte values.
pub fn encode(record: &Record) -> Vec<u8> {
    let short = |key: &[u8]| [&(key.len() as u16).to_le_bytes()[..], key].concat();
    match record {
        Record::Entry(key, Some(value)) => {
            [&[2], &short(key)[..], &(value.len() as u32).to_le_bytes(), value].concat()
        }
        Record::Entry(key, None) => [vec![3], short(key)].concat(),
        Record::Range(start, end) => [vec![4], short(start), short(end)].concat(),
    }
}

impl Log {
    pub fn name(self) -> String {
        format!("{:08x}-{:06}.log", self.id, self.number)
    }

    fn seal(self, at: usize, word: u64) -> u32 {
        let covered = [self.id.into(), self.number, at as u64, word].map(u64::to_le_bytes);
        crc32fast::hash(covered.as_flattened())
    }

    /// Writes a sealed word.
    pub fn set_word(self, file: &mut [u8], at: usize, word: u64) {
        file[at..at + 8].copy_from_slice(&word.to_le_bytes());
        file[at + 8..at + SEALED_LEN].copy_from_slice(&self.seal(at, word).to_le_bytes());
    }

    fn word(self, file: &[u8], at: usize) -> Option<u64> {
        let (word, crc) = file.get(at..at + SEALED_LEN)?.split_first_chunk()?;
        let word = u64::from_le_bytes(*word);
        (u64::from(self.seal(at, word)) == number(crc, 0, 4)).then_some(word)
    }

    pub fn empty(self, version: u8) -> Vec<u8> {
        let mut file =
            [MAGIC, &[version, 0, self.kind], &self.id.to_le_bytes(), &self.number.to_le_bytes()]
                .concat();
        file.resize(FRAMES, 0);
        seal_framed(&mut file[..HEADER_LEN]);
        MARKS.into_iter().for_each(|at| self.set_word(&mut file, at, FRAMES as u64));
        file
    }

    pub fn append(self, file: &mut Vec<u8>, records: &[u8]) {
        let at = file.len();
        file.resize(at + SEALED_LEN, 0);
        self.set_word(file, at, records.len() as u64 | u64::from(crc32fast::hash(records)) << 32);
        file.extend_from_slice(records);
    }

    fn marked_len(self, file: &[u8]) -> Result<u64, Refusal> {
        let (_, kind, mut fields) = Fields::unframe(&file[..file.len().min(HEADER_LEN)], MAGIC)?;
        let found = (kind, fields.number(4)?, fields.number(8)?);
        require(found == (self.kind, self.id.into(), self.number))?;
        require(file.get(HEADER_LEN..MARKS[0]) == Some(&[0; 13]))?;
        MARKS.into_iter().filter_map(|at| self.word(file, at)).max().ok_or(Refusal::Damaged)
    }

    fn batch(self, records: &[u8], version: u64) -> Result<Vec<Record>, Refusal> {
        let (mut fields, mut batch) = (Fields(records), Vec::new());
        while !fields.0.is_empty() {
            let (tag, key) = (fields.number(1)?, fields.string(2)?);
            if tag == 4 {
                let end = fields.string(2)?;
                require(version == 2 && (end.is_empty() || key < end))?;
                batch.push(Record::Range(key, end));
                continue;
            }
            require(tag == 3 || tag == u64::from(self.kind))?;
            let value = match tag {
                0 => Some(Vec::new()),
                1 => Some(fields.bytes(8)?.to_vec()),
                2 => Some(fields.string(4)?),
                _ => None,
            };
            batch.push(Record::Entry(key, value));
        }
        Ok(batch)
    }

    /// The records of every intact batch, in order, and what is wrong with the file, if anything.
    pub fn read(self, file: &[u8], known_synced: u64) -> (Vec<Record>, Option<Refusal>) {
        let (synced, mut refusal) = match self.marked_len(file) {
            Ok(marked) => (marked.max(known_synced), None),
            // Any of it may have been synced.
            Err(refusal) => (file.len() as u64, Some(refusal)),
        };
        let version =
            Fields::version(&file[..file.len().min(HEADER_LEN)], MAGIC).map_or(2, |found| found.0);
        let (mut records, mut at) = (Vec::new(), FRAMES);
        while at < file.len() {
            let head = self.word(file, at);
            let end = head.map_or(at + 1, |word| at + SEALED_LEN + word as u32 as usize);
            let batch = head.and_then(|word| {
                let bytes = file.get(at + SEALED_LEN..end)?;
                self.batch(bytes, version)
                    .ok()
                    .filter(|_| u64::from(crc32fast::hash(bytes)) == word >> 32)
            });
            match batch {
                Some(batch) => records.extend(batch),
                None if at as u64 >= synced => break,
                None => _ = refusal.get_or_insert(Refusal::Damaged),
            }
            at = end;
        }
        let is_cut = (file.len() as u64) < synced;
        (records, refusal.or(is_cut.then_some(Refusal::Damaged)))
    }
}
