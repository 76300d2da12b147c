//! Writes sorted entries as segments of bounded size.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::memtable::{Memtable, Ranges};
use super::range_file;
use super::run::Run;
use crate::cursor::{Bounds, Stepper};
use crate::error::Result;
use crate::format::manifest::{RunEntry, SegmentEntry};
use crate::format::names::FileId;
use crate::io::directory::Directory;
use crate::io::staging::Staging;
use crate::segment::build::BuildOptions;
use crate::segment::build::drafts::RawBuilder;
use crate::segment::filter::KeyHash;
use crate::value::{RawValue, ValueKind};

/// Where new segments go, and what they are called.
#[derive(Clone, Copy)]
pub(super) struct Destination<'a> {
    pub(super) staging: &'a Staging,
    pub(super) kind: ValueKind,
    /// The start of their names.
    pub(super) id: u32,
    pub(super) numbers: &'a AtomicU64,
    /// The [weight](RawBuilder::weight) at which a segment is full.
    pub(super) segment_size: usize,
}

impl Destination<'_> {
    pub(super) fn next_number(&self) -> u64 {
        self.numbers.fetch_add(1, Relaxed)
    }
}

/// What lies below the new run. With nothing, it needs neither tombstones nor filters.
#[derive(Clone, Copy)]
pub(super) enum Older<'a> {
    Runs(&'a [Arc<Run>]),
    /// Some runs that are not open, and so may hold any key.
    Unknown,
}

impl Older<'_> {
    pub(super) const NOTHING: Older<'static> = Older::Runs(&[]);

    pub(super) fn unless_empty<T>(runs: &[T]) -> Older<'static> {
        if runs.is_empty() { Older::NOTHING } else { Older::Unknown }
    }

    fn may_hold_any(self, start: &[u8], end: Option<&[u8]>) -> bool {
        let Older::Runs(runs) = self else { return true };
        runs.iter().any(|run| run.members_in(start, end).next().is_some())
    }

    fn may_hold(self, key: &[u8]) -> Result<bool> {
        let Older::Runs(runs) = self else { return Ok(true) };
        let hash = KeyHash::of(key);
        for member in runs.iter().filter_map(|run| run.member_for(key)) {
            if !member.reader().surely_lacks(hash)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

pub(super) struct RunWriter<'a> {
    destination: Destination<'a>,
    stamp: u64,
    older: Older<'a>,
    /// The current segment, with its first key.
    builder: Option<(RawBuilder, Vec<u8>)>,
    written: Vec<SegmentEntry>,
}

impl<'a> RunWriter<'a> {
    pub(super) fn new(destination: Destination<'a>, stamp: u64, older: Older<'a>) -> Self {
        RunWriter { destination, stamp, older, builder: None, written: Vec::new() }
    }

    pub(super) fn directory(&self) -> &Directory {
        self.destination.staging.directory()
    }

    #[inline]
    pub(super) fn push(&mut self, key: &[u8], value: RawValue) -> Result<()> {
        if value.is_deleted() && !self.older.may_hold(key)? {
            return Ok(());
        }
        let (builder, _) = self.builder.get_or_insert_with(|| {
            let builder = RawBuilder::new(self.destination.kind, build_options());
            (builder.with_filter(!matches!(self.older, Older::Runs([]))), key.to_vec())
        });
        builder.push(key, value)?;
        if builder.weight() >= self.destination.segment_size { self.cut() } else { Ok(()) }
    }

    /// Writes all of `memtable` as a run, unless nothing needs keeping.
    pub(super) fn write_memtable(mut self, memtable: &Memtable) -> Result<Option<RunEntry>> {
        let deleted = self.write_ranges(&memtable.deleted)?;
        let mut entries = Stepper::over(memtable.cursor(), Bounds::default())?;
        while let Some((key, value)) = entries.entry()? {
            self.push(key, value)?;
            entries.advance()?;
        }
        Ok(RunEntry::new(self.stamp, self.finish()?, deleted))
    }

    /// Writes a file of those of `ranges` that may hide anything, if there are any.
    pub(super) fn write_ranges(&self, ranges: &Ranges) -> Result<Option<SegmentEntry>> {
        let needed = ranges.iter().filter(|&(start, end)| self.older.may_hold_any(start, end));
        let mut needed = needed.peekable();
        let Some(&(first, _)) = needed.peek() else { return Ok(None) };
        let mut builder = RawBuilder::of_ranges(build_options());
        needed.try_for_each(|(start, end)| builder.push(start, range_file::value_of(end)))?;
        self.write(builder, first.to_vec()).map(Some)
    }

    /// Ends the current segment, writes it and syncs it.
    pub(super) fn cut(&mut self) -> Result<()> {
        let Some((builder, first)) = self.builder.take() else { return Ok(()) };
        self.write(builder, first).map(|entry| self.written.push(entry))
    }

    fn write(&self, builder: RawBuilder, first: Vec<u8>) -> Result<SegmentEntry> {
        let (stamp, number) = (self.stamp, self.destination.next_number());
        let (name, last) =
            (FileId::Segment { stamp, number }.name(self.destination.id), builder.last_key());
        let last = last.unwrap_or_default().to_vec();
        let (_, (len, fingerprint)) =
            self.destination.staging.write_with(&name, |file| builder.write(file))?;
        Ok(SegmentEntry { stamp, number, len, fingerprint, first, last })
    }

    /// The segments, in key order; none if nothing needed keeping.
    pub(super) fn finish(mut self) -> Result<Vec<SegmentEntry>> {
        self.cut()?;
        Ok(self.written)
    }
}

/// A full segment is the bound on memory, so the builder itself need not spill. A store stays
/// readable by the release that made it.
fn build_options() -> BuildOptions {
    BuildOptions::new().memory(usize::MAX).compatible(true)
}
