//! The writing side of a dictionary: finds the longest token at a place, and stores the tables.

use std::sync::LazyLock;

use zerocopy::IntoBytes;

use super::sample::{CONTEXTS, Context};
use super::{MAX_DICTIONARY_LEN, MAX_TOKEN_LEN, Table, Token};

/// A token's bytes, first byte highest, so that the derived order is byte order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Text {
    bytes: u128,
    len: u8,
}

impl Text {
    pub(super) fn byte(byte: u8) -> Text {
        Text { bytes: u128::from(byte) << 120, len: 1 }
    }

    pub(super) fn len(self) -> usize {
        usize::from(self.len)
    }

    pub(super) fn to_array(self) -> [u8; MAX_TOKEN_LEN] {
        self.bytes.to_be_bytes()
    }

    pub(super) fn join(self, next: Text) -> Option<Text> {
        let len = self.len + next.len;
        let fits = usize::from(len) <= MAX_TOKEN_LEN;
        fits.then(|| Text { bytes: self.bytes | next.bytes >> (8 * self.len), len })
    }

    #[inline(always)]
    fn starts(self, bytes: u128) -> bool {
        (self.bytes ^ bytes).leading_zeros() >= 8 * u32::from(self.len)
    }
}

/// A token of two bytes or more, filed under its table and its first two bytes.
#[derive(Clone, Copy)]
struct Filed {
    bytes: [u8; MAX_TOKEN_LEN],
    len: u8,
    table: u8,
    code: u8,
}

pub(crate) struct Encoder {
    /// Each table's tokens, sorted; at least one. Every byte that can follow its contexts is one of them.
    pub(super) tables: Vec<Vec<Text>>,
    table_of: [u8; CONTEXTS],
    first_codes: Vec<[u8; 256]>,
    /// `filed[buckets[b]..buckets[b + 1]]` is bucket `b`, longest token first.
    buckets: Vec<u32>,
    bucket_shift: u32,
    filed: Vec<Filed>,
}

impl Encoder {
    /// The encoder whose codes are the bytes themselves.
    pub(crate) fn identity() -> &'static Self {
        static IDENTITY: LazyLock<Encoder> = LazyLock::new(|| Encoder {
            tables: vec![(0..=255).map(Text::byte).collect()],
            table_of: [0; CONTEXTS],
            first_codes: vec![std::array::from_fn(|byte| byte as u8)],
            // Two buckets, both empty.
            buckets: vec![0; 3],
            bucket_shift: 31,
            filed: Vec::new(),
        });
        &IDENTITY
    }

    pub(super) fn new(mut tables: Vec<Vec<Text>>, table_of: [u8; CONTEXTS]) -> Self {
        let (mut first_codes, mut filed) = (Vec::new(), Vec::new());
        for (table, texts) in (0..=255).zip(&mut tables) {
            texts.sort_unstable();
            let firsts = filled(texts).map(|text| text.to_array()[0]);
            first_codes.push(std::array::from_fn(|byte| {
                firsts.partition_point(|&first| usize::from(first) < byte).min(255) as u8
            }));
            // Backwards, a token comes before those that are prefixes of it.
            for (code, text) in (0..=255).zip(&*texts).rev().filter(|(_, text)| text.len > 1) {
                filed.push(Filed { bytes: text.to_array(), len: text.len, table, code });
            }
        }
        let bucket_count = (filed.len() * 2).next_power_of_two().max(2);
        let bucket_shift = 32 - bucket_count.ilog2();
        let bucket_of = |token: &Filed| bucket(token.table, &token.bytes, bucket_shift);
        filed.sort_by_key(bucket_of);
        let mut buckets = vec![0; bucket_count + 1];
        filed.iter().for_each(|token| buckets[bucket_of(token) + 1] += 1);
        (1..buckets.len()).for_each(|i| buckets[i] += buckets[i - 1]);
        Encoder { tables, table_of, first_codes, buckets, bucket_shift, filed }
    }

    #[inline(always)]
    pub(crate) fn table_of(&self, context: Context) -> u8 {
        self.table_of[usize::from(context)]
    }

    /// The code and length of the longest token of `table` that `bytes[..len]` starts with.
    #[inline(always)]
    pub(crate) fn longest(&self, table: u8, bytes: &[u8], len: usize) -> (u8, usize) {
        if len > 1 {
            let window = bytes
                .first_chunk()
                .copied()
                .unwrap_or_else(|| std::array::from_fn(|i| bytes.get(i).copied().unwrap_or(0)));
            let bucket = bucket(table, &window, self.bucket_shift);
            let tokens = self.buckets[bucket] as usize..self.buckets[bucket + 1] as usize;
            for token in &self.filed[tokens] {
                let differing = u128::from_le_bytes(token.bytes) ^ u128::from_le_bytes(window);
                let shared = (differing.trailing_zeros() as usize / 8).min(len);
                if (shared >= usize::from(token.len)) & (token.table == table) {
                    return (token.code, usize::from(token.len));
                }
            }
        }
        (self.first_codes[usize::from(table)][usize::from(bytes[0])], 1)
    }

    /// Calls `emit` with the table and code of each token of `bytes[..len]`.
    #[inline(always)]
    pub(crate) fn encode(
        &self,
        context: Context,
        bytes: &[u8],
        len: usize,
        mut emit: impl FnMut(u8, u8),
    ) {
        let (mut table, mut at) = (self.table_of(context), 0);
        while at < len {
            let (code, token_len) = self.longest(table, &bytes[at..], len - at);
            emit(table, code);
            at += token_len;
            table = self.table_of(bytes[at - 1].into());
        }
    }

    /// The `tokens` section. The identity needs none.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        if self.filed.is_empty() && self.tables.len() == 1 && self.tables[0].len() == 256 {
            return Vec::new();
        }
        // A text that starts another is stored only inside that one.
        let mut texts = self.tables.concat();
        texts.sort_unstable();
        texts.dedup();
        let (mut pool, mut offsets) = (Vec::new(), vec![0; texts.len()]);
        for (i, text) in texts.iter().enumerate().rev() {
            if texts.get(i + 1).is_some_and(|next| text.starts(next.bytes)) {
                offsets[i] = offsets[i + 1];
            } else {
                offsets[i] = self.tables.len() * size_of::<Table>() + pool.len();
                pool.extend_from_slice(&text.to_array()[..text.len()]);
            }
        }
        let mut out = Vec::new();
        for (own, &first_codes) in self.tables.iter().zip(&self.first_codes) {
            let tokens = filled(own).map(|text| {
                let next_table = self.table_of(text.to_array()[text.len() - 1].into());
                let offset = offsets[texts.partition_point(|other| *other < text)];
                Token::new(next_table, text.len(), offset)
            });
            out.extend_from_slice(Table { first_codes, tokens }.as_bytes());
        }
        out.extend(pool.into_iter().chain([0; MAX_TOKEN_LEN - 1]));
        out.push((self.tables.len() - 1) as u8);
        debug_assert!(out.len() <= MAX_DICTIONARY_LEN);
        out
    }
}

/// A table's tokens, with the last repeated to make 256.
fn filled(texts: &[Text]) -> [Text; 256] {
    std::array::from_fn(|code| texts[code.min(texts.len() - 1)])
}

#[inline(always)]
fn bucket(table: u8, bytes: &[u8; MAX_TOKEN_LEN], shift: u32) -> usize {
    (u32::from_le_bytes([bytes[0], bytes[1], table, 0]).wrapping_mul(0x9e37_79b1) >> shift) as usize
}
