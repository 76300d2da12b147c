//! Turns chunks of drafts into finished blocks, on several threads.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::mpsc::{self, SyncSender};
use std::{iter, mem, thread};

use crate::error::Result;
use crate::io::spill::Spill;
use crate::io::threads::cannot_spawn;
use crate::segment::header::{SECTIONS, Section, trie_lens};
use crate::segment::rising;
use crate::trie::build::draft::BlockEncoder;
use crate::trie::tokens::encoder::Encoder;

/// How many chunks the threads have in hand between them: enough to last while the one that writes
/// waits for a core.
const IN_FLIGHT: usize = 48;

/// More threads than this would wait for the one that writes, and only take memory.
const MAX_ENCODERS: usize = 16;

/// Passes the encoded chunks to `write` in their order. Whichever thread is free takes the next.
pub(super) fn encode_all(
    chunks: &mut Spill,
    threads: usize,
    encode: &(dyn Fn(&[u8]) -> Encoded + Sync),
    mut write: impl FnMut(Encoded) -> Result<()>,
) -> Result<()> {
    let mut chunk = Vec::new();
    if threads == 1 {
        while chunks.pop(&mut chunk)? {
            write(encode(&chunk))?;
        }
        return Ok(());
    }
    let (tasks, queue) = mpsc::channel::<(Vec<u8>, SyncSender<Encoded>)>();
    let queue = Mutex::new(queue);
    let take = || queue.lock().ok()?.recv().ok();
    let work = || iter::from_fn(take).try_for_each(|(chunk, done)| done.send(encode(&chunk)).ok());
    // The closure owns `tasks`, so the threads end however it returns.
    thread::scope(move |scope| {
        for _ in 0..threads.min(MAX_ENCODERS) {
            thread::Builder::new().spawn_scoped(scope, work).map_err(cannot_spawn)?;
        }
        let mut results = VecDeque::new();
        loop {
            while results.len() < IN_FLIGHT && chunks.pop(&mut chunk)? {
                let (done, result) = mpsc::sync_channel(1);
                let _ = tasks.send((mem::take(&mut chunk), done));
                results.push_back(result);
            }
            // A result is lost only if its thread has panicked, which the scope then passes on.
            match results.pop_front().and_then(|result| result.recv().ok()) {
                Some(encoded) => write(encoded)?,
                None => return Ok(()),
            }
        }
    })
}

/// The bytes of each sliced section, by its id.
pub(super) type SliceLens = [u64; SECTIONS + 1];

#[derive(Default)]
pub(super) struct Encoded {
    pub(super) bytes: Vec<u8>,
    pub(super) block_lens: Vec<u32>,
    pub(super) slice_lens: SliceLens,
}

/// What follows the trie in each block.
#[derive(Clone, Copy)]
pub(super) struct Slices {
    pub(super) has_tombstones: bool,
    pub(super) has_suffixes: bool,
}

pub(super) fn encode_chunk(mut chunk: &[u8], encoder: &Encoder, slices: Slices) -> Encoded {
    let mut encoded = Encoded { bytes: Vec::with_capacity(chunk.len()), ..Encoded::default() };
    let mut encoder = BlockEncoder::new(encoder);
    while let Some((&[a, b, c, d], rest)) = chunk.split_first_chunk() {
        let (tombstones, rest) = rest.split_at(u16::from_le_bytes([a, b]).into());
        let values;
        (values, chunk) = rest.split_at(u16::from_le_bytes([c, d]).into());
        let out = &mut encoded.bytes;
        let start = out.len();
        let head = encoder.encode(&mut chunk, out);
        let tombstones_len = if slices.has_tombstones { head.key_count().div_ceil(8) } else { 0 };
        out.extend_from_slice(tombstones);
        out.resize(start + head.layout().end + tombstones_len, 0);
        out.extend_from_slice(values);
        encoded.block_lens.push((out.len() - start) as u32);
        let last = match values.first() {
            _ if slices.has_suffixes => Section::Suffixes,
            Some(rising::MARK..) => Section::RisingValues,
            _ => Section::Values,
        };
        let rest = [(Section::Tombstones, tombstones_len), (last, values.len())];
        for (section, len) in trie_lens(&head).into_iter().chain(rest) {
            encoded.slice_lens[section as usize] += len as u64;
        }
    }
    encoded
}
