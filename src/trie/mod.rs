//! The trie: how keys are laid out in bytes, built and walked. It knows nothing of files.
//!
//! The sorted keys are cut into *blocks*. Each is a path-compressed LOUDS trie of at most 256
//! nodes ([`block`]). The *top* ([`top`]) finds the block whose range holds a key. An edge is a run
//! of one-byte codes for *tokens* ([`tokens`]): its label, and then its tail, if it has one.
//!
//! The bytes may be nonsense. A walk then gives any answer or [`Malformed`], but it always ends.

pub(crate) mod block;
pub(crate) mod build;
pub(crate) mod check;
pub(crate) mod frontier;
pub(crate) mod group;
pub(crate) mod guide;
pub(crate) mod lanes;
pub(crate) mod order;
pub(crate) mod path;
pub(crate) mod probe;
pub(crate) mod search;
pub(crate) mod spot;
pub(crate) mod tail_starts;
pub(crate) mod tokens;
pub(crate) mod top;
pub(crate) mod unpack;

use crate::succinct::bits::window;

/// What is wrong with bytes that no builder would have written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Malformed(pub(crate) &'static str);

/// The number of leading bytes that `a` and `b` share.
#[inline]
pub(crate) fn shared_len(a: &[u8], b: &[u8]) -> usize {
    let len = a.len().min(b.len());
    if len < 8 {
        return a.iter().zip(b).take_while(|(a, b)| a == b).count();
    }
    // The last word overlaps the one before it, so that no bytes are left to compare one by one.
    let mut at = 0;
    loop {
        let differing = u64::from_le_bytes(*window(a, at)) ^ u64::from_le_bytes(*window(b, at));
        if differing != 0 || at == len - 8 {
            return at + differing.trailing_zeros() as usize / 8;
        }
        at = (at + 8).min(len - 8);
    }
}
