//! The kernel for 64-bit Arm with NEON.
//!
//! NEON has no instruction that gathers a bit from each byte. A shift that narrows each pair of bytes
//! to one leaves four bits for each in a word, which does as well.
#![allow(unsafe_code)]

use std::arch::aarch64::*;

use super::{Kernel, Portable, Routine, WORD_GROUP};

/// This file is compiled only for targets that always have NEON.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neon;

impl Neon {
    #[inline(never)]
    pub(super) fn enter<R: Routine>(self, routine: R) -> R::Output {
        routine.run(self)
    }
}

#[inline(always)]
fn load(bytes: &[u8; 16]) -> uint8x16_t {
    // SAFETY: the target has NEON, and the load covers exactly `bytes`.
    unsafe { vld1q_u8(bytes.as_ptr()) }
}

/// Four bits for each byte of a comparison's result.
#[inline(always)]
fn nibbles(mask: uint8x16_t) -> u64 {
    // SAFETY: the target has NEON.
    unsafe { vget_lane_u64::<0>(vreinterpret_u64_u8(vshrn_n_u16::<4>(vreinterpretq_u16_u8(mask)))) }
}

impl Kernel for Neon {
    #[inline(always)]
    fn select_in_word(self, word: u64, k: u32) -> u32 {
        // SAFETY: the target has NEON.
        let counts = unsafe { vget_lane_u64::<0>(vreinterpret_u64_u8(vcnt_u8(vcreate_u8(word)))) };
        Portable::select_by_counts(word, counts, k)
    }

    #[inline(always)]
    fn first_at_least(self, bytes: &[u8; 32], limit: u8) -> usize {
        let halves = bytes.as_chunks().0;
        // SAFETY: the target has NEON.
        let at_least = |half| nibbles(unsafe { vcgeq_u8(load(half), vdupq_n_u8(limit)) });
        match at_least(&halves[0]) {
            0 => 16 + at_least(&halves[1]).trailing_zeros() as usize / 4,
            first => first.trailing_zeros() as usize / 4,
        }
    }

    #[inline(always)]
    fn count_at_most(self, words: &[u8; 8 * WORD_GROUP], len: usize, limit: u64) -> usize {
        let pairs: &[[u8; 16]] = words.as_chunks().0;
        // SAFETY: the target has NEON.
        let above = unsafe {
            let limit = vdupq_n_u64(limit);
            let two = |at: usize| {
                vreinterpretq_u32_u64(vcgtq_u64(vreinterpretq_u64_u8(load(&pairs[at])), limit))
            };
            let four = |at| vreinterpretq_u16_u32(vuzp1q_u32(two(at), two(at + 1)));
            let eight = |at| vreinterpretq_u8_u16(vuzp1q_u16(four(at), four(at + 2)));
            nibbles(vuzp1q_u8(eight(0), eight(4)))
        };
        (above.trailing_zeros() as usize / 4).min(len)
    }

    #[inline(always)]
    fn shared_bytes(self, a: &[u8; 16], b: &[u8; 16]) -> usize {
        // SAFETY: the target has NEON.
        nibbles(unsafe { vceqq_u8(load(a), load(b)) }).trailing_ones() as usize / 4
    }
}

/// Into the second-level cache, as on x86-64.
#[inline(always)]
pub(super) fn prefetch(address: *const u8) {
    // SAFETY: a prefetch never faults, whatever its address, and changes nothing.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address.addr(), options(nomem, nostack, preserves_flags));
    }
}
