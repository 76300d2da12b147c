//! The few operations that differ between CPUs, and the choice among them at run time.
//!
//! A query is written once, as a [`Job`] that is generic over the [`Kernel`]. [`Cpu::run`] inlines
//! the whole job into a function compiled with that CPU's features, so `count_ones` becomes
//! `popcnt` in a default build. Everything that a job calls on its hot path must therefore be
//! `#[inline(always)]`; a closure or an outlined call falls back to baseline instructions.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::Range;
use std::sync::OnceLock;

pub(crate) use portable::{LOW_BITS, Portable};

/// How many words [`Kernel::count_at_most`] compares at once.
pub(crate) const WORD_GROUP: usize = 16;

pub(crate) trait Kernel: Copy {
    /// The index of set bit `k` of `word`, from 0. Some value up to 64 if there is no such bit.
    fn select_in_word(self, word: u64, k: u32) -> u32;

    /// The index of the first byte that is at least `limit`, or 32.
    fn first_at_least(self, bytes: &[u8; 32], limit: u8) -> usize;

    /// How many of the first `len` little-endian words, which rise, are at most `limit`. They and
    /// the limit are below 2⁶³, and `len` is at most 16.
    fn count_at_most(self, words: &[u8; 8 * WORD_GROUP], len: usize, limit: u64) -> usize;

    /// The same for all 16 words, which is quicker.
    #[inline(always)]
    fn count_all_at_most(self, words: &[u8; 8 * WORD_GROUP], limit: u64) -> usize {
        self.count_at_most(words, WORD_GROUP, limit)
    }

    /// How many leading bytes `a` and `b` share.
    fn shared_bytes(self, a: &[u8; 16], b: &[u8; 16]) -> usize;
}

/// Hints that `bytes[at]` is about to be read. `at` may be out of bounds.
#[inline(always)]
pub(crate) fn prefetch(bytes: &[u8], at: usize) {
    let _address = bytes.as_ptr().wrapping_add(at);
    #[cfg(target_arch = "x86_64")]
    x86::prefetch(_address);
}

/// The same for these cache lines, counted from the one of `bytes[at]`.
#[inline(always)]
pub(crate) fn prefetch_lines(bytes: &[u8], at: usize, lines: Range<usize>) {
    for line in lines {
        prefetch(bytes, at.wrapping_add(64 * line));
    }
}

/// Work that is compiled once for each kernel.
pub(crate) trait Job {
    type Output;
    fn run<K: Kernel>(self, kernel: K) -> Self::Output;
}

/// A kernel that this machine can run.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Cpu {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2<false>),
    #[cfg(target_arch = "x86_64")]
    Avx2Pdep(x86::Avx2<true>),
}

impl Cpu {
    /// The kernel that `KEYLOOM_CPU` names, if this machine has it, and otherwise the fastest.
    pub(crate) fn chosen() -> Cpu {
        static CHOSEN: OnceLock<Cpu> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let wanted = std::env::var("KEYLOOM_CPU").unwrap_or_default();
            let all = Cpu::available();
            *all.iter().find(|cpu| cpu.name() == wanted).unwrap_or(&all[0])
        })
    }

    /// Every kernel that this machine can run, fastest first.
    pub(crate) fn available() -> Vec<Cpu> {
        #[cfg(target_arch = "x86_64")]
        if let (Some(plain), Some(pdep)) = (x86::Avx2::detect(), x86::Avx2::detect()) {
            let (plain, pdep) = (Cpu::Avx2(plain), Cpu::Avx2Pdep(pdep));
            return match x86::pdep_is_slow() {
                true => vec![plain, pdep, Cpu::Portable],
                false => vec![pdep, plain, Cpu::Portable],
            };
        }
        vec![Cpu::Portable]
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Cpu::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx2Pdep(_) => "avx2-pdep",
        }
    }

    #[inline(always)]
    pub(crate) fn run<J: Job>(self, job: J) -> J::Output {
        match self {
            Cpu::Portable => Portable.enter(job),
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx2(kernel) => kernel.enter(job),
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx2Pdep(kernel) => kernel.enter(job),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::prelude::*;

    struct AgreesWithNaive;

    impl Job for AgreesWithNaive {
        type Output = ();

        fn run<K: Kernel>(self, kernel: K) {
            let mut rng = StdRng::seed_from_u64(1);
            for round in 0..3000 {
                let (a, b): (u64, u64) = rng.random();
                let word = [a, a & b, a | b, u64::MAX, 1 << (a % 64)][round % 5];
                for (k, bit) in (0..64).filter(|bit| word >> bit & 1 == 1).enumerate() {
                    assert_eq!(kernel.select_in_word(word, k as u32), bit);
                }
                assert!(kernel.select_in_word(word, rng.random()) <= 64);

                let (bytes, limit): ([u8; 32], u8) = rng.random();
                let bytes = bytes.map(|byte| byte >> (round % 3));
                let first = bytes.iter().take_while(|&&byte| byte < limit).count();
                assert_eq!(kernel.first_at_least(&bytes, limit), first);

                let mut words = rng.random::<[u64; WORD_GROUP]>();
                let len = rng.random_range(0..=WORD_GROUP);
                let used = &mut words[..len];
                used.iter_mut().for_each(|word| *word >>= 1);
                used.sort();
                let limit = used.choose(&mut rng).map_or(0, |word| word - (a & 1));
                let at_most = used.iter().filter(|&&word| word <= limit).count();
                let stored = words.map(u64::to_le_bytes).concat().try_into().unwrap();
                assert_eq!(kernel.count_at_most(&stored, len, limit), at_most);
                if len == WORD_GROUP {
                    assert_eq!(kernel.count_all_at_most(&stored, limit), at_most);
                }

                let left: [u8; 16] = rng.random();
                let (mut right, shared) = (left, round % 17);
                right[shared..].iter_mut().for_each(|byte| *byte ^= 1 << (b % 8));
                assert_eq!(kernel.shared_bytes(&left, &right), shared);
            }
        }
    }

    #[test]
    fn every_kernel_agrees_with_naive_code() {
        for cpu in Cpu::available() {
            cpu.run(AgreesWithNaive);
        }
    }
}
