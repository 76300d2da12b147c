//! Turns chunks of drafts into finished blocks, on several threads.

use std::sync::mpsc;
use std::thread;

use crate::error::{Error, Result};
use crate::segment::header::Section;
use crate::segment::spill::Spill;
use crate::trie::block::Head;
use crate::trie::build::draft::BlockEncoder;
use crate::trie::tokens::encoder::Encoder;

/// How many chunks the threads have in hand between them: enough to last while the one that writes
/// waits for a core.
const IN_FLIGHT: usize = 48;

/// More threads than this would wait for the one that writes, and only take memory.
const MAX_ENCODERS: usize = 16;

/// Passes the encoded chunks to `write` in their order. They are dealt to the threads in turn.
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
    thread::scope(|scope| {
        let mut workers = Vec::new();
        for _ in 0..threads.min(MAX_ENCODERS) {
            let ((drafts, inbox), (outbox, results)) =
                (mpsc::channel::<Vec<u8>>(), mpsc::channel());
            let work =
                move || inbox.into_iter().try_for_each(|chunk| outbox.send(encode(&chunk)).ok());
            thread::Builder::new()
                .spawn_scoped(scope, work)
                .map_err(|error| Error::io("start a thread", error))?;
            workers.push((drafts, results));
        }
        // A channel breaks only if its thread has panicked, which the scope then passes on.
        let (mut dealt, mut written) = (0, 0);
        loop {
            while dealt < written + IN_FLIGHT && chunks.pop(&mut chunk)? {
                let _ = workers[dealt % workers.len()].0.send(std::mem::take(&mut chunk));
                dealt += 1;
            }
            let next = (written < dealt).then(|| workers[written % workers.len()].1.recv().ok());
            let Some(encoded) = next.flatten() else { return Ok(()) };
            write(encoded)?;
            written += 1;
        }
    })
}

/// The bytes of each sliced section, by its id.
pub(super) type SliceLens = [u64; Section::Values as usize + 1];

#[derive(Default)]
pub(super) struct Encoded {
    pub(super) bytes: Vec<u8>,
    pub(super) block_lens: Vec<u32>,
    pub(super) slice_lens: SliceLens,
}

pub(super) fn encode_chunk(mut chunk: &[u8], encoder: &Encoder, has_tombstones: bool) -> Encoded {
    let mut encoded = Encoded { bytes: Vec::with_capacity(chunk.len()), ..Encoded::default() };
    let mut encoder = BlockEncoder::new(encoder);
    while let Some((&[a, b, c, d], rest)) = chunk.split_first_chunk() {
        let (tombstones, rest) = rest.split_at(u16::from_le_bytes([a, b]).into());
        let values;
        (values, chunk) = rest.split_at(u16::from_le_bytes([c, d]).into());
        let out = &mut encoded.bytes;
        let start = out.len();
        let head = encoder.encode(&mut chunk, out);
        let tombstones_len = if has_tombstones { head.key_count().div_ceil(8) } else { 0 };
        out.extend_from_slice(tombstones);
        out.resize(start + head.layout().end + tombstones_len, 0);
        out.extend_from_slice(values);
        encoded.block_lens.push((out.len() - start) as u32);
        for (section, len) in slice_lens(&head, tombstones_len, values.len()) {
            encoded.slice_lens[section as usize] += len as u64;
        }
    }
    encoded
}

fn slice_lens(head: &Head, tombstones: usize, values: usize) -> [(Section, usize); 10] {
    let layout = head.layout();
    [
        (Section::LabelBitmap, head.label_bitmap.len()),
        (Section::Ranks, head.leaf_ranks.len() + head.tailed_ranks.len()),
        (Section::Selects, size_of_val(&head.selects) + layout.tail_highs - layout.tail_selects),
        (Section::Labels, head.edges.into()),
        (Section::Leaves, head.leaves.len()),
        (Section::Tailed, head.tailed.len()),
        (Section::TailStarts, layout.tails - layout.tail_highs),
        (Section::Tails, layout.end - layout.tails),
        (Section::Tombstones, tombstones),
        (Section::Values, values),
    ]
}
