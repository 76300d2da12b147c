//! The kernel for any CPU: arithmetic on the bytes of a 64-bit word.

use super::{Kernel, Routine, WORD_GROUP};

/// The lowest bit of each byte.
pub(crate) const LOW_BITS: u64 = 0x0101_0101_0101_0101;
const HIGH_BITS: u64 = LOW_BITS << 7;

/// `SELECT_IN_BYTE[k][byte]` is the index of set bit `k` of `byte`.
static SELECT_IN_BYTE: [[u8; 256]; 8] = {
    let mut table = [[8; 256]; 8];
    let mut byte = 0;
    while byte < 256 {
        let (mut rest, mut k) = (byte as u8, 0);
        while rest != 0 {
            table[k][byte] = rest.trailing_zeros() as u8;
            rest &= rest - 1;
            k += 1;
        }
        byte += 1;
    }
    table
};

#[derive(Clone, Copy)]
pub(crate) struct Portable;

impl Portable {
    #[inline(never)]
    pub(super) fn enter<R: Routine>(self, routine: R) -> R::Output {
        routine.run(self)
    }

    /// [`Kernel::select_in_word`], where byte `i` of `counts` counts the set bits in that of `word`.
    #[inline(always)]
    pub(super) fn select_by_counts(word: u64, counts: u64, k: u32) -> u32 {
        // Byte `i` of `sums` counts the set bits in bytes 0 to `i`.
        let (sums, k) = (counts.wrapping_mul(LOW_BITS), u64::from(k % 64));
        let beyond = !(((k * LOW_BITS) | HIGH_BITS) - sums) & HIGH_BITS;
        let shift = beyond.trailing_zeros() & 56;
        let rest = k.wrapping_sub(sums << 8 >> shift) % 8;
        shift + u32::from(SELECT_IN_BYTE[rest as usize][usize::from((word >> shift) as u8)])
    }
}

impl Kernel for Portable {
    #[inline(always)]
    fn select_in_word(self, word: u64, k: u32) -> u32 {
        let pairs = word - (word >> 1 & (LOW_BITS * 0x55));
        let nibbles = (pairs & (LOW_BITS * 0x33)) + (pairs >> 2 & (LOW_BITS * 0x33));
        Portable::select_by_counts(word, (nibbles + (nibbles >> 4)) & (LOW_BITS * 0x0f), k)
    }

    #[inline(always)]
    fn first_at_least(self, bytes: &[u8; 32], limit: u8) -> usize {
        let limits = u64::from(limit) * LOW_BITS;
        let mut count = 0;
        for chunk in bytes.as_chunks().0 {
            let word = u64::from_le_bytes(*chunk);
            // Compare the low seven bits by subtraction, then let the high bit overrule.
            let low = (word | HIGH_BITS) - (limits & !HIGH_BITS);
            let at_least = ((word & !limits) | (!(word ^ limits) & low)) & HIGH_BITS;
            count += at_least.trailing_zeros() as usize / 8;
            if at_least != 0 {
                break;
            }
        }
        count
    }

    #[inline(always)]
    fn count_at_most(self, words: &[u8; 8 * WORD_GROUP], len: usize, limit: u64) -> usize {
        let words = words.as_chunks().0;
        let passes = |i: usize| usize::from((i < len) & (u64::from_le_bytes(words[i]) <= limit));
        let quarter = 4 * (passes(3) + passes(7) + passes(11));
        quarter + passes(quarter) + passes(quarter + 1) + passes(quarter + 2) + passes(quarter + 3)
    }

    #[inline(always)]
    fn shared_bytes(self, a: &[u8; 16], b: &[u8; 16]) -> usize {
        (u128::from_le_bytes(*a) ^ u128::from_le_bytes(*b)).trailing_zeros() as usize / 8
    }
}
