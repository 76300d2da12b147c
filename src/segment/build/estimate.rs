//! Estimates the size of a segment while it is built.
//!
//! All is known from the drafts but what the dictionary will save. For that, one is learned from the
//! sample so far, whenever the keys have grown fourfold since the last time that somebody asked.

use std::sync::Mutex;

use super::drafts::Drafts;
use super::sections::is_short;
use crate::io::threads::lock;
use crate::trie::block::HEAD_LEN;
use crate::trie::tokens::train::{Savings, is_too_small, savings};
use crate::value::ValueKind;

/// The header, the table and the padding of each form.
const SHORT_OVERHEAD: f64 = 100.0;
const LONG_OVERHEAD: f64 = 1100.0;

/// A block's share of the top, the offsets and the ranks, apart from its separator's bytes.
const INDEX_PER_BLOCK: f64 = 20.0;

/// What the last trial found, and the number of keys then.
#[derive(Default)]
pub(super) struct Estimator(Mutex<Option<(u64, Savings)>>);

impl Estimator {
    /// `waiting_values` are the bytes of the values that are in no draft yet.
    pub(super) fn size(&self, drafts: &Drafts, waiting_values: usize) -> u64 {
        let (drafted, sample) = (&drafts.drafted, &drafts.sample);
        let overhead = if is_short(drafts) { SHORT_OVERHEAD } else { LONG_OVERHEAD };
        let outside = overhead + (drafts.value_bytes_len + waiting_values as u64) as f64;
        if drafted.keys == 0 {
            let number = if drafts.kind == ValueKind::None { 0.0 } else { 2.0 };
            return (outside + drafts.unshared_bytes as f64 + drafts.keys as f64 * (1.2 + number))
                as u64;
        }
        let savings = self.savings(drafts);
        let (long_edges, long_bytes) = sample.long_edges();
        let long_codes = long_bytes as f64 * savings.codes_per_byte;
        let tail_starts =
            ((long_codes - long_edges as f64) / 8.0).clamp(0.0, 0.8 * long_edges as f64);
        let heads = drafts.block_keys.len() as f64 * (HEAD_LEN as f64 + INDEX_PER_BLOCK);
        let exact =
            drafted.edges - long_edges + drafted.numbers + drafts.separators.text_len() as u64;
        let per_key = (heads + exact as f64 + long_codes + tail_starts) / drafted.keys as f64;
        (outside + savings.dictionary_len as f64 + per_key * drafts.keys as f64) as u64
    }

    fn savings(&self, drafts: &Drafts) -> Savings {
        if drafts.options.plain || is_too_small(&drafts.sample) {
            return Savings::NONE;
        }
        let mut last = lock(&self.0);
        last.take_if(|(keys, _)| drafts.keys / 4 >= *keys);
        last.get_or_insert_with(|| (drafts.keys, savings(&drafts.sample))).1
    }
}
