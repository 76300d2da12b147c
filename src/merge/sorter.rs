//! The external sort: fills a buffer, spills it as a sorted file, and merges the files.

use std::collections::VecDeque;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use super::kway::Merge;
use super::sort_buffer::{MAX_BUFFER_LEN, SortBuffer};
use super::spilled::{Spilled, in_chunks};
use super::stream::{Stream, Streamed};
use crate::error::{Error, ErrorKind, Result};
use crate::format::record;
use crate::io::spill::CHUNK_LEN;
use crate::io::threads::{cannot_spawn, returned};
use crate::limits::check_entry;
use crate::segment::build::BuildOptions;
use crate::segment::build::drafts::RawBuilder;
use crate::segment::raw::{RawSegment, Rewritten};
use crate::segment::scan::SegmentCursor;
use crate::value::{RawValue, ValueKind};

/// The most files that one merge reads. Up to this many wait on each level, so even a vast input
/// keeps few files open.
const MAX_FAN_IN: usize = 64;

/// A smaller buffer would only make more passes, to save memory that the builder needs anyway.
const MIN_BUFFER_LEN: usize = 64 << 10;

/// Takes entries in order.
pub(crate) trait Sink {
    fn push(&mut self, key: &[u8], value: RawValue) -> Result<()>;
}

impl Sink for RawBuilder {
    #[inline]
    fn push(&mut self, key: &[u8], value: RawValue) -> Result<()> {
        RawBuilder::push(self, key, value)
    }
}

pub(crate) struct Sorter {
    options: BuildOptions,
    buffer: SortBuffer,
    /// Oldest first.
    inputs: Vec<Input>,
    /// The threads that are sorting and writing the buffers after `inputs`, oldest first.
    workers: VecDeque<JoinHandle<Result<(Spilled, SortBuffer)>>>,
    /// How many threads may do that, and the room of each one's buffer and of the one being filled.
    max_workers: usize,
    room: usize,
    failed: Option<Error>,
}

enum Input {
    /// A file, and how many merges its entries have been through.
    Spilled(Spilled, u32),
    Segment(Arc<RawSegment>),
}

impl Sorter {
    pub(crate) fn new(options: BuildOptions) -> Self {
        // An eighth of the memory is left for merges on the way.
        let memory = options.memory / 8 * 7;
        let max_workers =
            if options.threads == 1 { 0 } else { options.threads.min(memory / MIN_BUFFER_LEN) };
        let room = (memory / (max_workers + 1)).clamp(MIN_BUFFER_LEN, MAX_BUFFER_LEN);
        let (buffer, inputs, workers) = Default::default();
        Sorter { options, buffer, inputs, workers, max_workers, room, failed: None }
    }

    #[inline]
    pub(crate) fn push(&mut self, key: &[u8], value: RawValue) -> Result<()> {
        check_entry(key, value)?;
        while self.failed.is_some() || !self.buffer.try_push(key, value, self.room) {
            self.remember(Sorter::spill)?;
        }
        Ok(())
    }

    pub(super) fn push_segment(&mut self, segment: Arc<RawSegment>) -> Result<()> {
        self.remember(Sorter::spill_all)?;
        self.inputs.push(Input::Segment(segment));
        Ok(())
    }

    /// A failure loses entries, so it is returned from then on.
    fn remember(&mut self, work: fn(&mut Sorter) -> Result<()>) -> Result<()> {
        if self.failed.is_none() {
            self.failed = work(self).err();
        }
        self.failed.clone().map_or(Ok(()), Err)
    }

    /// Hands the buffer over to be written as a file, and takes an empty one.
    fn spill(&mut self) -> Result<()> {
        let (mut buffer, directory) =
            (std::mem::take(&mut self.buffer), self.options.temp_directory());
        let write = move || {
            buffer.sort();
            let file = Spilled::write(&mut buffer, &directory)?;
            buffer.clear();
            Ok((file, buffer))
        };
        if self.max_workers == 0 {
            return self.add_file(write());
        }
        self.wait_for_workers(self.max_workers - 1)?;
        self.workers.push_back(thread::Builder::new().spawn(write).map_err(cannot_spawn)?);
        Ok(())
    }

    fn spill_all(&mut self) -> Result<()> {
        if !self.buffer.is_empty() {
            self.spill()?;
        }
        self.wait_for_workers(0)
    }

    fn wait_for_workers(&mut self, most: usize) -> Result<()> {
        while self.workers.len() > most
            && let Some(oldest) = self.workers.pop_front()
        {
            self.add_file(returned(oldest.join()))?;
        }
        Ok(())
    }

    /// Adds the next file, and takes its buffer in place of the empty one.
    fn add_file(&mut self, written: Result<(Spilled, SortBuffer)>) -> Result<()> {
        let file;
        (file, self.buffer) = written?;
        self.inputs.push(Input::Spilled(file, 0));
        // Like carrying in a counter: a full level becomes one file of the next, together with any
        // segments between its files.
        for level in 0.. {
            let (mut count, mut memory, mut first) = (0, 0, 0);
            for (at, input) in self.inputs.iter().enumerate().rev() {
                match input {
                    Input::Spilled(file, merges) if *merges == level => {
                        (count, memory, first) = (count + 1, memory + file.largest_chunk, at)
                    }
                    Input::Spilled(..) => break,
                    Input::Segment(_) => {}
                }
            }
            if count < 2 || (count < MAX_FAN_IN && memory < (self.options.memory / 8).max(1 << 20))
            {
                break;
            }
            let mut merge = Merge::new(open(self.inputs.split_off(first))?, true);
            merge.start()?;
            let file = Spilled::write(&mut merge, &self.options.temp_directory())?;
            self.inputs.push(Input::Spilled(file, level + 1));
        }
        Ok(())
    }

    /// Feeds the entries, in order, to the builder that `begin` makes, and hands that to `finish`.
    pub(crate) fn build<B: Sink, T>(
        mut self,
        kind: ValueKind,
        begin: impl FnOnce(BuildOptions) -> B,
        finish: impl FnOnce(B) -> Result<T>,
    ) -> Result<T> {
        // The builder gets the memory that the buffer leaves, so a large buffer gives way.
        let half = self.options.memory / 2;
        if self.buffer.memory() > half || !self.workers.is_empty() || self.failed.is_some() {
            self.remember(Sorter::spill_all)?;
            self.buffer = SortBuffer::default();
        }
        let (threads, memory) =
            (self.options.threads, if self.inputs.is_empty() { half } else { half / 2 });
        let mut builder = begin(self.options.memory(memory));
        let mut inputs = open(self.inputs)?;
        self.buffer.sort();
        inputs.push(Box::new(self.buffer));
        let mut merge = Merge::new(inputs, false);
        merge.start()?;
        if threads > 1 {
            return merge_beside(merge, kind, builder, finish);
        }
        while let Some(key) = merge.key() {
            builder.push(key, merge.value())?;
            merge.next()?;
        }
        drop(merge);
        finish(builder)
    }
}

/// Merges on another thread while this one builds. Freeing the temporary files can take the system
/// seconds, so that thread does it while this one is already in `finish`.
fn merge_beside<B: Sink, T>(
    mut merge: Merge<dyn Stream>,
    kind: ValueKind,
    mut builder: B,
    finish: impl FnOnce(B) -> Result<T>,
) -> Result<T> {
    // Enough chunks to cover a pause of either thread, unless one value can make a chunk huge.
    let queued = if kind == ValueKind::Bytes { 4 } else { 32 };
    let stopped = || Error::new(ErrorKind::Closed, "the other thread has stopped");
    thread::scope(|scope| {
        // `None` is the end. Without it the entries are incomplete, and must not be finished.
        let (sender, chunks) = mpsc::sync_channel::<Result<Option<Vec<u8>>>>(queued);
        let work = move || {
            let merged = in_chunks(&mut merge, |chunk| {
                let chunk = std::mem::replace(chunk, Vec::with_capacity(CHUNK_LEN + CHUNK_LEN / 8));
                sender.send(Ok(Some(chunk))).map_err(|_| stopped())
            });
            let _ = sender.send(merged.map(|()| None));
        };
        thread::Builder::new().spawn_scoped(scope, work).map_err(cannot_spawn)?;
        while let Some(chunk) = chunks.recv().map_err(|_| stopped())?? {
            record::all(&chunk).try_for_each(|(key, value)| builder.push(key, value))?;
        }
        finish(builder)
    })
}

fn open(inputs: Vec<Input>) -> Result<Vec<Box<dyn Stream>>> {
    let open = |input| -> Result<Box<dyn Stream>> {
        match input {
            Input::Spilled(file, _) => Ok(Box::new(file.start()?)),
            Input::Segment(segment) => {
                Ok(Box::new(Streamed::new(SegmentCursor::new(Arc::new(Rewritten::new(segment)?)))?))
            }
        }
    };
    inputs.into_iter().map(open).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Segment;

    #[test]
    fn files_between_segments_are_merged_too() {
        let mut sorter = Sorter::new(BuildOptions::new().threads(1));
        let key = |number: u64| number.to_be_bytes();
        for number in 0..150 {
            sorter.push(&key(number), RawValue::U64(number)).unwrap();
            let entries = [(key(number + 1), 1000), (key(number / 2), 2000)];
            sorter.push_segment(Segment::<u64>::from_entries(entries).unwrap().raw).unwrap();
        }
        let files = sorter.inputs.iter().filter(|input| matches!(input, Input::Spilled(..)));
        assert_eq!(files.count(), 2 + 150 % MAX_FAN_IN);
        let mut merge = Merge::new(open(sorter.inputs).unwrap(), false);
        merge.start().unwrap();
        for (number, value) in (0..).zip([2000; 75].into_iter().chain(75..150).chain([1000])) {
            assert_eq!(merge.key(), Some(&key(number)[..]));
            assert!(matches!(merge.value(), RawValue::U64(found) if found == value));
            merge.next().unwrap();
        }
    }
}
