//! The few operations that differ between CPUs, and the choice among them at run time.
//!
//! A query is written once, as a [`Routine`] that is generic over the [`Kernel`]. [`Cpu::run`] inlines
//! the whole routine into a function compiled with that CPU's features, so `count_ones` becomes
//! `popcnt` in a default build. Everything that a routine calls on its hot path must therefore be
//! `#[inline(always)]`; a closure or an outlined call falls back to baseline instructions.

mod cpu;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
mod operations;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use cpu::{Cpu, prefetch, prefetch_all, prefetch_lines};
pub(crate) use operations::{Kernel, Routine, WORD_GROUP};
pub(crate) use portable::{LOW_BITS, Portable};
