//! Learns a dictionary from a sample of the edges.
//!
//! It starts from single bytes. Each round encodes the sample, and refills every table with the
//! best of its tokens and of the pairs of tokens that stood side by side. All arithmetic is on
//! integers and all ties are broken by the bytes, so every machine learns the same dictionary.

use std::cmp::Reverse;

use super::encoder::{Encoder, Text};
use super::sample::{CONTEXTS, Sample, scatter};

/// A smaller sample cannot pay for even one table.
const MIN_SAMPLE_BYTES: usize = 8 << 10;

/// Training on a quarter of the edges costs under 1% in size and saves a quarter of a small
/// build's time, so a sample above this size is thinned that far.
const AMPLE_SAMPLE_BYTES: usize = 128 << 10;

/// Each round reads one in `1 << n` of the sampled edges. Tokens double in length at most once a
/// round, and only the last rounds have to rank them precisely.
const ROUNDS: [u32; 7] = [4, 4, 3, 3, 2, 1, 0];

/// A table takes about 2 KiB, and saves about as much when its context is this common.
const MIN_CONTEXT_USES: u64 = 16_000;

/// Keeps the dictionary, which opening reads, under 256 KiB for tokens of ordinary length.
const MAX_TABLES: u8 = 80;

pub(crate) fn is_too_small(sample: &Sample) -> bool {
    sample.len() < MIN_SAMPLE_BYTES
}

/// What a dictionary would do for a sample.
#[derive(Clone, Copy)]
pub(crate) struct Savings {
    pub(crate) codes_per_byte: f64,
    pub(crate) dictionary_len: usize,
}

impl Savings {
    pub(crate) const NONE: Savings = Savings { codes_per_byte: 1.0, dictionary_len: 0 };
}

pub(crate) fn savings(sample: &Sample) -> Savings {
    let Some(encoder) = train(sample.clone()) else { return Savings::NONE };
    let (mut codes, mut total) = (0u32, 0u32);
    for (context, bytes, len) in sample.edges() {
        encoder.encode(context, bytes, len, |_, _| codes += 1);
        total += len as u32;
    }
    Savings {
        codes_per_byte: f64::from(codes) / f64::from(total),
        dictionary_len: encoder.to_bytes().len(),
    }
}

/// `None` if the bytes do best as their own codes.
pub(crate) fn train(mut sample: Sample) -> Option<Encoder> {
    if is_too_small(&sample) {
        return None;
    }
    while sample.thinning < 2 && sample.len() > AMPLE_SAMPLE_BYTES {
        sample.halve();
    }
    let table_of = assign_tables(&sample);
    let required = required_bytes(&sample, &table_of);
    let mut encoder = Encoder::new(required.clone(), table_of);
    for (round, thinning) in (0..).zip(ROUNDS) {
        let mut tables = required.clone();
        for (table, mut candidates) in
            tables.iter_mut().zip(candidates(&encoder, &sample, round, thinning))
        {
            let room = 256 - table.len();
            if candidates.len() > room {
                candidates.select_nth_unstable_by_key(room, |&(text, gain)| (Reverse(gain), text));
            }
            table.extend(candidates.iter().take(room).map(|&(text, _)| text));
        }
        encoder = Encoder::new(tables, table_of);
    }
    encoder.tables.iter().flatten().any(|text| text.len() > 1).then_some(encoder)
}

/// Gives each busy context a table of its own. The others share table 0.
fn assign_tables(sample: &Sample) -> [u8; CONTEXTS] {
    let mut counts = [0u64; CONTEXTS];
    for (context, bytes, len) in sample.edges() {
        counts[usize::from(context)] += 1;
        bytes[..len - 1].iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    }
    let mut busy: Vec<usize> = (0..256).collect();
    busy.retain(|&context| {
        // Where nearly any byte can follow, a table has no room for longer tokens.
        let followers = sample.follows[context].iter().filter(|&&follows| follows).count();
        counts[context] << sample.thinning >= MIN_CONTEXT_USES && followers < 240
    });
    busy.sort_by_key(|&context| Reverse(counts[context]));
    let mut table_of = [0; CONTEXTS];
    for (table, context) in (1..MAX_TABLES).zip(busy) {
        table_of[context] = table;
    }
    table_of
}

/// For each table, the single bytes that it must have a code for.
fn required_bytes(sample: &Sample, table_of: &[u8; CONTEXTS]) -> Vec<Vec<Text>> {
    let count = table_of.iter().max().map_or(1, |&last| usize::from(last) + 1);
    let mut needed = vec![[false; 256]; count];
    for (follows, &table) in sample.follows.iter().zip(table_of) {
        needed[usize::from(table)].iter_mut().zip(follows).for_each(|(needed, f)| *needed |= f);
    }
    let texts = |needed: &[bool; 256]| {
        (0..=255).filter(|&byte| needed[usize::from(byte)]).map(Text::byte).collect()
    };
    needed.iter().map(texts).collect()
}

/// For each table, the texts of two bytes or more that are worth a code, with their gains.
fn candidates(
    encoder: &Encoder,
    sample: &Sample,
    round: u64,
    thinning: u32,
) -> Vec<Vec<(Text, u64)>> {
    let mut uses = vec![0u32; encoder.tables.len() * 256];
    let mut pairs = Vec::new();
    for (number, (context, bytes, len)) in (0..).zip(sample.edges()) {
        if scatter(number + round * 7919).leading_zeros() < thinning {
            continue;
        }
        let mut previous = None;
        encoder.encode(context, bytes, len, |table, code| {
            let id = u32::from(table) << 8 | u32::from(code);
            uses[id as usize] += 1;
            pairs.extend(previous.replace(id).map(|previous| previous << 16 | id));
        });
    }
    let text = |id: u32| encoder.tables[id as usize >> 8][id as usize & 255];
    let mut all = vec![Vec::new(); encoder.tables.len()];
    // Losing a token costs at least one code a use, and more for a long one.
    let mut offer = |table: u32, text: Text, uses: usize| {
        all[table as usize].push((text, uses as u64 * (text.len() as u64 + 2)));
    };
    for (id, &count) in (0..).zip(&uses).filter(|&(id, &count)| count > 0 && text(id).len() > 1) {
        offer(id >> 8, text(id), count as usize);
    }
    pairs.sort_unstable();
    for same in pairs.chunk_by(|a, b| a == b).filter(|same| same.len() > 1) {
        if let Some(joined) = text(same[0] >> 16).join(text(same[0] & 0xffff)) {
            offer(same[0] >> 24, joined, same.len());
        }
    }
    all
}
