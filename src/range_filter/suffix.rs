//! What a filter keeps of a key beyond its cut: the next key bits, and below them bits of its hash.

use crate::segment::meta::SuffixBits;

/// The first `count` bits of `rest`, which reads as zeros past its end.
#[inline]
pub(super) fn key_bits(rest: &[u8], count: u8) -> u64 {
    let word = (0..4).fold(0, |word, at| word << 8 | u64::from(rest.get(at).copied().unwrap_or(0)));
    word >> (32 - count)
}

/// The suffix of a key that is cut after `len` bytes.
#[inline]
pub(super) fn of(key: &[u8], len: usize, bits: SuffixBits) -> u64 {
    let hash = xxhash_rust::xxh3::xxh3_64(key) & ((1 << bits.hash) - 1);
    key_bits(&key[len..], bits.key) << bits.hash | hash
}

/// The lowest key that starts with `cut` and has `suffix`'s key bits.
pub(super) fn lowest_key(cut: &[u8], suffix: u64, bits: SuffixBits) -> Vec<u8> {
    let next = ((suffix >> bits.hash << (32 - bits.key)) as u32).to_be_bytes();
    let len = next.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    [cut, &next[..len]].concat()
}
