//! Succinct data structures: bit vectors with rank and select, packed integers, a wavelet matrix
//! and a LOUDS tree. They run on the same CPU-specific kernels as a segment.
//!
//! `rank(i)` counts the first `i` places, and `select(k)` gives the index of occurrence `k`, from 0.
//! No query panics: a rank past the end counts everything, and any other query returns `None` there.
//!
//! Each structure has `to_bytes`, and a `from_bytes` that checks all the bytes and then
//! queries them in place, at any alignment.
//!
//! ```
//! use keyloom::succinct::{BitVector, BitVectorMut};
//!
//! let mut bits = BitVectorMut::zeros(128)?;
//! bits.set_range(13..=27, true)?;
//! bits.set_range(35..=80, true)?;
//! let bytes = bits.freeze().to_bytes();
//!
//! let bits = BitVector::from_bytes(&bytes[..])?;
//! assert_eq!((bits.rank1(16), bits.select1(2), bits.select0(29)), (3, Some(15), Some(90)));
//! # Ok::<(), keyloom::Error>(())
//! ```

// What the trie is made of. Bit `i` of a vector is bit `i % 8` of byte `i / 8`. These views load
// whole words, so they are given slices that run past their last bit.
pub(crate) mod bits;
pub(crate) mod kernel;
pub(crate) mod packed;

mod bit_vector;
mod bit_vector_mut;
mod frame;
mod louds_tree;
mod packed_ints;
mod rank_select;
mod wavelet_matrix;

pub use bit_vector::BitVector;
pub use bit_vector_mut::BitVectorMut;
pub use louds_tree::LoudsTree;
pub use packed_ints::PackedInts;
pub use wavelet_matrix::WaveletMatrix;
