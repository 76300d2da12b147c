//! The numbers of a block that rise with its keys, in the Elias-Fano coding.
//!
//! ```text
//! mark and width | base | step | levels | length of highs | counts | highs | lows
//! ```
//!
//! The key of rank `r` has `base + r × step + excess(r)`, where `step` is the least rise. The
//! excesses start at 0 and never fall. The low `width` bits of each later one are packed, and bit
//! `r − 1 + (excess >> width)` of `highs` is set. Numbers that rise evenly need neither.

use crate::succinct::bits::{Positions, SelectBits, set_bit, word_at, word_counts};
use crate::succinct::kernel::{Kernel, Portable};
use crate::succinct::packed::{pack, read_bits, width_of};
use crate::trie::Malformed;
use crate::trie::block::Block;
use crate::trie::order::{Ancestry, Levels};
use crate::trie::unpack::Unpacked;

/// In the first byte of a block's numbers, where packed ones have a width up to 64.
pub(super) const MARK: u8 = 0x80;

const HEADER_LEN: usize = 16;

/// How a block's numbers would be written.
pub(super) struct Plan {
    step: u32,
    width: u32,
    highs_len: usize,
    /// How many excesses are stored.
    count: usize,
}

impl Plan {
    /// `None` unless there are two numbers or more, and they never fall.
    pub(super) fn of(numbers: impl ExactSizeIterator<Item = u64> + Clone) -> Option<Plan> {
        let (count, base) = (numbers.len().checked_sub(1)?, numbers.clone().next()?);
        let (mut step, mut last) = (u64::from(u32::MAX), base);
        for number in numbers.skip(1) {
            (step, last) = (step.min(number.checked_sub(last)?), number);
        }
        let (excess, step) = (last - base - count as u64 * step, step as u32);
        let plan = |width| {
            let highs_len = (count + (excess >> width) as usize).div_ceil(8);
            Plan { step, width, highs_len, count }
        };
        if excess == 0 {
            return (count > 0).then_some(Plan { step, width: 0, highs_len: 0, count: 0 });
        }
        // Either leaves fewer than four clear bits of `highs` for each set one.
        let width = width_of(excess / count as u64).min(63);
        [width.saturating_sub(1), width].map(plan).into_iter().min_by_key(Plan::len)
    }

    pub(super) fn len(&self) -> usize {
        let lows_len = (self.count * self.width as usize).div_ceil(8);
        HEADER_LEN + counts_len(self.highs_len) + self.highs_len + lows_len
    }

    pub(super) fn write(
        &self,
        out: &mut Vec<u8>,
        numbers: impl Iterator<Item = u64> + Clone,
        levels: Levels,
    ) {
        let base = numbers.clone().next().unwrap_or(0);
        out.push(MARK | self.width as u8);
        out.extend_from_slice(&base.to_le_bytes());
        out.extend_from_slice(&self.step.to_le_bytes());
        out.extend_from_slice(&[levels.deepest, levels.keys_above, self.highs_len as u8]);
        let later = (1..).zip(numbers.skip(1).take(self.count));
        let excesses = later.map(|(rank, number)| number - base - rank * u64::from(self.step));
        let (at, counts_len) = (out.len(), counts_len(self.highs_len));
        out.resize(at + counts_len + self.highs_len, 0);
        let (counts, highs) = out[at..].split_at_mut(counts_len);
        for (index, excess) in excesses.clone().enumerate() {
            set_bit(highs, index + (excess >> self.width) as usize, true);
        }
        counts.iter_mut().zip(word_counts(highs)).for_each(|(entry, count)| *entry = count);
        pack(out, excesses.map(|excess| excess & ((1 << self.width) - 1)), self.width);
    }
}

/// A count for each word of `highs` but the last.
#[inline(always)]
fn counts_len(highs_len: usize) -> usize {
    highs_len.saturating_sub(1) / 8
}

/// A view of the numbers. Nonsense gives any number.
#[derive(Clone, Copy)]
pub(super) struct Rising<'a> {
    /// From the counts to the end of what can be read.
    bytes: &'a [u8],
    base: u64,
    step: u64,
    width: u32,
    highs_len: usize,
    levels: Levels,
}

impl<'a> Rising<'a> {
    /// The numbers that start at `at` in the bytes of a block.
    #[inline(always)]
    pub(super) fn new(block: &'a [u8], at: usize) -> Self {
        let split = block.get(at..).and_then(<[u8]>::split_first_chunk::<HEADER_LEN>);
        let (header, bytes) = split.unwrap_or((&[0; HEADER_LEN], &[]));
        Rising {
            bytes,
            base: word_at(header, 1),
            step: u64::from((word_at(header, 8) >> 8) as u32),
            width: u32::from(header[0] % 64),
            highs_len: header[15].into(),
            levels: Levels { deepest: header[13], keys_above: header[14] },
        }
    }

    /// Its length, in a block of `keys` keys.
    pub(super) fn len(&self, keys: usize) -> usize {
        let count = if self.highs_len == 0 { 0 } else { keys.saturating_sub(1) };
        Plan { step: 0, width: self.width, highs_len: self.highs_len, count }.len()
    }

    #[inline(always)]
    fn highs(&self) -> SelectBits<'a> {
        let counts_len = counts_len(self.highs_len);
        let bits = self.bytes.get(counts_len..).unwrap_or_default();
        SelectBits { bits, counts: self.bytes, counts_len }
    }

    /// The number of rank `index + 1`, whose bit in `highs` is at `position`.
    #[inline(always)]
    fn later(&self, index: usize, position: usize) -> u64 {
        let lows_at = 8 * (counts_len(self.highs_len) + self.highs_len);
        let low = read_bits(self.bytes, lows_at + index * self.width as usize, self.width);
        let excess = (position.wrapping_sub(index) as u64) << self.width | low;
        self.even(index + 1).wrapping_add(excess)
    }

    #[inline(always)]
    fn even(&self, rank: usize) -> u64 {
        self.base.wrapping_add(rank as u64 * self.step)
    }

    /// The rank of the key at `node` in its `block`.
    #[inline(always)]
    pub(super) fn rank<K: Kernel>(
        &self,
        kernel: K,
        block: &Block,
        node: u8,
        ancestry: Option<Ancestry>,
    ) -> u8 {
        let ancestry = match ancestry {
            Some(known) => known,
            None => block.ancestry(kernel, node),
        };
        block.rank_of(kernel, node, ancestry, self.levels)
    }

    #[inline(always)]
    pub(super) fn get<K: Kernel>(&self, kernel: K, rank: u8) -> u64 {
        if rank == 0 || self.highs_len == 0 {
            return self.even(rank.into());
        }
        self.later(usize::from(rank - 1), self.highs().select(kernel, rank - 1))
    }

    /// Checks that a lookup finds for each key of the `unpacked` block what a scan does.
    pub(super) fn check(&self, block: &Block, unpacked: &Unpacked) -> Result<(), Malformed> {
        let mut scanned = vec![0; unpacked.len()];
        self.fill(scanned.iter_mut());
        let agrees = |(rank, &number): (u8, &u64)| {
            self.rank(Portable, block, unpacked.node_at(rank.into()), None) == rank
                && self.get(Portable, rank) == number
        };
        match scanned.is_sorted() && (0..=255).zip(&scanned).all(agrees) {
            true => Ok(()),
            false => Err(Malformed("risingValues does not match its keys or its counts")),
        }
    }

    /// Puts the numbers into `places` in order, with no select.
    #[inline(always)]
    pub(super) fn fill<'p>(&self, mut places: impl Iterator<Item = &'p mut u64>) {
        if self.highs_len == 0 {
            return places.enumerate().for_each(|(rank, place)| *place = self.even(rank));
        }
        places.next().into_iter().for_each(|first| *first = self.base);
        let mut positions = Positions::<true>::new(self.highs().bits);
        for (index, place) in places.enumerate() {
            *place = self.later(index, positions.next());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::prelude::*;

    #[test]
    fn any_numbers_that_never_fall_read_back() {
        let mut rng = StdRng::seed_from_u64(5);
        for round in 0..4000 {
            let (count, bits) = (2 + round % 255, rng.random_range(0..64));
            let mut numbers: Vec<u64> = (0..count).map(|_| rng.random::<u64>() >> bits).collect();
            numbers.sort();
            match round % 4 {
                0 => numbers[count - 1] = u64::MAX,
                1 => numbers = (0..count as u64).map(|rank| 7 + (rank << (bits / 2))).collect(),
                _ => {}
            }
            let (plan, mut bytes) = (Plan::of(numbers.iter().copied()).unwrap(), Vec::new());
            plan.write(&mut bytes, numbers.iter().copied(), Levels::default());
            assert_eq!((plan.len(), Rising::new(&bytes, 0).len(count)), (bytes.len(), bytes.len()));
            bytes.extend(rng.random::<[u8; 64]>());
            let (rising, mut all) = (Rising::new(&bytes, 0), vec![0; count]);
            rising.fill(all.iter_mut());
            assert_eq!(all, numbers);
            assert!((0..count).all(|rank| rising.get(Portable, rank as u8) == numbers[rank]));
        }
        assert!(Plan::of([2, 1].into_iter()).is_none() && Plan::of([1].into_iter()).is_none());
    }
}
