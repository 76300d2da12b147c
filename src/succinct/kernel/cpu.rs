//! The choice of a kernel at run time, and hints to the processor.

use std::ops::Range;
use std::sync::OnceLock;

#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
use super::neon;
use super::operations::Routine;
use super::portable::Portable;
#[cfg(target_arch = "x86_64")]
use super::x86;

/// Hints that `bytes[at]` is about to be read. `at` may be out of bounds.
#[inline(always)]
pub(crate) fn prefetch(bytes: &[u8], at: usize) {
    prefetch_address(bytes.as_ptr().wrapping_add(at));
}

#[inline(always)]
fn prefetch_address(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    x86::prefetch(_address);
    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
    neon::prefetch(_address);
}

/// The same for these cache lines, counted from the one of `bytes[at]`.
#[inline(always)]
pub(crate) fn prefetch_lines(bytes: &[u8], at: usize, lines: Range<usize>) {
    for line in lines {
        prefetch(bytes, at.wrapping_add(64 * line));
    }
}

/// The same for all of `items`.
#[inline(always)]
pub(crate) fn prefetch_all<T>(items: &[T]) {
    for line in 0..size_of_val(items).div_ceil(64) {
        prefetch_address(items.as_ptr().cast::<u8>().wrapping_add(64 * line));
    }
}

/// A kernel that this machine can run.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Cpu {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2<false>),
    #[cfg(target_arch = "x86_64")]
    Avx2Pdep(x86::Avx2<true>),
    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
    Neon,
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
        vec![
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Cpu::Neon,
            Cpu::Portable,
        ]
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Cpu::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx2Pdep(_) => "avx2-pdep",
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Cpu::Neon => "neon",
        }
    }

    #[inline(always)]
    pub(crate) fn run<R: Routine>(self, routine: R) -> R::Output {
        match self {
            Cpu::Portable => Portable.enter(routine),
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx2(kernel) => kernel.enter(routine),
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx2Pdep(kernel) => kernel.enter(routine),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Cpu::Neon => neon::Neon.enter(routine),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::succinct::kernel::{Kernel, WORD_GROUP};
    use rand::prelude::*;

    struct AgreesWithNaive;

    impl Routine for AgreesWithNaive {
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

                let (mut right, shared) = (bytes, round % 33);
                right[shared..].iter_mut().for_each(|byte| *byte ^= 1 << (b % 8));
                assert_eq!(kernel.shared_bytes_of_32(&bytes, &right), shared);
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
