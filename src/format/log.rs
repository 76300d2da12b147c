//! The log: a header, two marks of how much is synced, and a frame for each batch.
//!
//! ```text
//! header (27) | zeros (13) | mark (12) | mark (12) | frames
//! mark:  synced length (8) | CRC (4)
//! frame: length (4) | CRC of the records (4) | CRC of the frame's head (4) | records
//! ```
//!
//! The marks are what tells a torn tail, which is dropped, from damage, which is an error. The CRCs
//! of marks and heads include the log's identity and their own offset, so neither a stale block nor
//! a value that holds a frame can pass for one.

use std::ops::Range;
use std::path::Path;

use super::change::Change;
use super::codec::{Decoder, Encoder, Format, WITH_RANGES, version_for};
use crate::error::{Error, ErrorKind, Result};
use crate::value::{RawValue, ValueKind};

const FORMAT: Format = Format { name: "log", magic: *b"\x89KLLOG\r\n", version: 2 };

const HEADER_LEN: usize = 27;
const MARKS_AT: usize = 40;
/// A mark and a frame's head have the same form.
pub(crate) const HEAD_LEN: usize = 12;
pub(crate) const FRAMES_AT: usize = MARKS_AT + 2 * HEAD_LEN;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LogId {
    pub(crate) kind: ValueKind,
    pub(crate) store: u32,
    pub(crate) number: u64,
}

/// The bytes of a log, without the frames that have been replayed before.
#[derive(Clone, Copy)]
pub(crate) struct LogBytes<'a> {
    /// Its first [`FRAMES_AT`] bytes, or as many as it has.
    pub(crate) head: &'a [u8],
    /// The rest, from the frame at this offset on.
    pub(crate) from: usize,
    pub(crate) frames: &'a [u8],
}

impl<'a> LogBytes<'a> {
    pub(crate) fn whole(log: &'a [u8]) -> Self {
        let (head, frames) = log.split_at(log.len().min(FRAMES_AT));
        LogBytes { head, from: FRAMES_AT, frames }
    }

    pub(crate) fn len(self) -> usize {
        if self.head.len() < FRAMES_AT { self.head.len() } else { self.from + self.frames.len() }
    }

    fn get(self, range: Range<usize>) -> Option<&'a [u8]> {
        match range.start.checked_sub(self.from) {
            Some(start) => self.frames.get(start..range.end - self.from),
            None => self.head.get(range),
        }
    }

    /// One whose header is damaged may.
    fn takes_ranges(self) -> bool {
        header_of(self.head).map_or(true, |fields| fields.version >= WITH_RANGES)
    }
}

fn header_of(log: &[u8]) -> Result<Decoder<'_>> {
    Decoder::new(&FORMAT, &log[..log.len().min(HEADER_LEN)])
}

/// What a log holds, in order.
enum Item<'a> {
    /// The records of one batch, and where its frame ends.
    Batch(&'a [u8], usize),
    /// Synced bytes that hold no whole batch.
    Damage(Range<usize>),
}

impl LogId {
    /// A log with no batches.
    pub(crate) fn empty_log(self, takes_ranges: bool) -> Vec<u8> {
        let mut header = Encoder::new(&FORMAT, version_for(takes_ranges));
        let mut bytes = header.u8(self.kind.code()).u32(self.store).u64(self.number).finish();
        bytes.resize(MARKS_AT, 0);
        bytes.extend([0, 1].into_iter().flat_map(|turn| self.mark(turn, FRAMES_AT as u64).1));
        bytes
    }

    pub(crate) fn from_header(log: &[u8]) -> Result<LogId> {
        let mut fields = header_of(log)?;
        Ok(LogId {
            kind: ValueKind::from_code(fields.u8()?)?,
            store: fields.u32()?,
            number: fields.u64()?,
        })
    }

    fn sealed(self, offset: u64, content: u64) -> [u8; HEAD_LEN] {
        let covered = [self.store.into(), self.number, offset, content].map(u64::to_le_bytes);
        let mut bytes = [0; HEAD_LEN];
        bytes[..8].copy_from_slice(&covered[3]);
        bytes[8..].copy_from_slice(&crc32fast::hash(covered.as_flattened()).to_le_bytes());
        bytes
    }

    fn unsealed(self, log: LogBytes, offset: usize) -> Option<u64> {
        let bytes: &[u8; HEAD_LEN] =
            log.get(offset..offset.checked_add(HEAD_LEN)?)?.first_chunk()?;
        let content = u64::from_le_bytes(*bytes.first_chunk()?);
        (self.sealed(offset as u64, content) == *bytes).then_some(content)
    }

    /// The offset and bytes of a mark. The two take turns, so a torn write spoils only one.
    pub(crate) fn mark(self, turn: usize, synced_len: u64) -> (u64, [u8; HEAD_LEN]) {
        let offset = (MARKS_AT + turn % 2 * HEAD_LEN) as u64;
        (offset, self.sealed(offset, synced_len))
    }

    pub(crate) fn frame_head(self, offset: u64, records: &[u8]) -> [u8; HEAD_LEN] {
        self.sealed(offset, records.len() as u64 | u64::from(crc32fast::hash(records)) << 32)
    }

    /// The extent of the records of the frame at `offset`, and their CRC, if its head is whole.
    fn frame(self, log: LogBytes, offset: usize) -> Option<(Range<usize>, u32)> {
        let (head, start) = (self.unsealed(log, offset)?, offset + HEAD_LEN);
        Some((start..start.saturating_add(head as u32 as usize), (head >> 32) as u32))
    }

    /// How much of the log has been synced, by its marks or, if that is more, by the manifest.
    fn synced_len(self, log: LogBytes, by_manifest: u64) -> Result<usize> {
        if LogId::from_header(log.head)? != self
            || log.get(HEADER_LEN..MARKS_AT) != Some(&[0; MARKS_AT - HEADER_LEN])
        {
            return Err(Error::damaged(
                0,
                "the header is not that of the log that the manifest names",
            ));
        }
        let marked = self.unsealed(log, MARKS_AT).max(self.unsealed(log, MARKS_AT + HEAD_LEN));
        let marked = marked.ok_or_else(|| {
            Error::damaged(MARKS_AT, "neither mark of the synced length is whole")
        })?;
        Ok(usize::try_from(marked.max(by_manifest)).unwrap_or(usize::MAX))
    }

    /// Passes each whole batch of the log at `path` to `apply`. Returns where the last of them ends,
    /// and the damage to it.
    pub(crate) fn replay(
        self,
        log: LogBytes,
        by_manifest: u64,
        path: &Path,
        mut apply: impl FnMut(&[u8]),
    ) -> (usize, Vec<Error>) {
        let (mut replayed, mut damage) = (log.from, Vec::new());
        let synced_len = match self.synced_len(log, by_manifest) {
            Ok(len) => len,
            // A later release's frames may have any form.
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                return (replayed, vec![error.in_file(path)]);
            }
            // With no trust in the marks, any of it may have been synced.
            Err(error) => {
                damage.push(error);
                log.len()
            }
        };
        for item in self.items(log, synced_len) {
            match item {
                Item::Batch(records, end) => {
                    apply(records);
                    replayed = end;
                }
                Item::Damage(range) => damage.push(damage_error(&range, log.len())),
            }
        }
        (replayed, damage.into_iter().map(|error| error.in_file(path)).collect())
    }

    /// The batches and the damage. Past `synced_len`, the first fault is a torn tail and the end.
    fn items(self, log: LogBytes<'_>, synced_len: usize) -> impl Iterator<Item = Item<'_>> {
        let (mut at, takes_ranges) = (log.from, log.takes_ranges());
        std::iter::from_fn(move || {
            let (start, frame) = (at, self.frame(log, at));
            if let Some((range, crc)) = frame.clone()
                && let Some(records) = log.get(range.clone())
                && crc32fast::hash(records) == crc
                && is_batch(self.kind, takes_ranges, records)
            {
                at = range.end;
                return Some(Item::Batch(records, at));
            }
            if start >= synced_len {
                return None;
            }
            let next_head = || {
                (start + 1..synced_len.min(log.len())).find(|&at| self.unsealed(log, at).is_some())
            };
            at = frame.map(|(range, _)| range.end).or_else(next_head).unwrap_or(synced_len);
            Some(Item::Damage(start..at))
        })
    }
}

fn is_batch(kind: ValueKind, takes_ranges: bool, records: &[u8]) -> bool {
    let mut len = 0;
    let fitting = Change::all(records).all(|change| {
        len += change.len();
        let Change::Entry(_, value) = change else { return takes_ranges };
        match (kind, value) {
            (_, RawValue::Deleted)
            | (ValueKind::None, RawValue::None)
            | (ValueKind::U64, RawValue::U64(_)) => true,
            (ValueKind::Bytes, RawValue::Bytes(bytes)) => bytes.len() <= crate::MAX_VALUE_LEN,
            _ => false,
        }
    });
    fitting && len == records.len()
}

fn damage_error(range: &Range<usize>, log_len: usize) -> Error {
    let fault = if range.end > log_len { "is cut short" } else { "does not match its checksum" };
    Error::damaged(
        range.start,
        format!("the synced part of the log {fault}, up to byte {}", range.end),
    )
}
