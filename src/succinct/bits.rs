//! Bit vectors with at most 256 set bits, whose running counts therefore need a byte per word.

use super::kernel::Kernel;

/// The `N` bytes from `at`, which the caller knows to be there.
#[inline(always)]
pub(crate) fn window<const N: usize>(bytes: &[u8], at: usize) -> &[u8; N] {
    match bytes.len().checked_sub(N) {
        Some(last) if at <= last => &bytes[at..at + N].as_chunks().0[0],
        _ => outside(),
    }
}

/// Takes no arguments, which a hot loop would have to keep at hand.
#[cold]
fn outside() -> ! {
    unreachable!("a window lies outside its bytes")
}

/// The 64 bits from byte `at`. All set past the end, so that a search for a set bit stops there.
#[inline(always)]
pub(crate) fn word_at(bytes: &[u8], at: usize) -> u64 {
    match bytes.get(at..at + 8) {
        Some(word) => u64::from_le_bytes(word.try_into().unwrap_or_default()),
        None => u64::MAX,
    }
}

#[inline(always)]
pub(crate) fn get_bit(bytes: &[u8], index: usize) -> bool {
    bytes[index / 8] >> (index % 8) & 1 == 1
}

#[inline(always)]
pub(crate) fn set_bit(bytes: &mut [u8], index: usize, bit: bool) {
    bytes[index / 8] |= u8::from(bit) << (index % 8);
}

/// The running counts of `bits`: entry `i` counts the set bits in words 0 to `i`, up to 255.
pub(crate) fn word_counts(bits: &[u8]) -> impl Iterator<Item = u8> {
    let (words, rest) = bits.as_chunks();
    let in_words = words.iter().map(|word| u64::from_le_bytes(*word).count_ones());
    let in_rest = rest.iter().map(|byte| byte.count_ones()).sum();
    in_words.chain([in_rest]).chain(std::iter::repeat(0)).scan(0u8, |sum, ones| {
        *sum = sum.saturating_add(ones as u8);
        Some(*sum)
    })
}

/// How many of the first `len` bytes, which rise, are below `limit`; or, if all are, any number
/// from `len` up. `bytes` runs at least 32 past them.
#[inline(always)]
pub(crate) fn count_below<K: Kernel>(kernel: K, bytes: &[u8], len: usize, limit: u8) -> usize {
    let Some(first) = bytes.first_chunk() else { return len };
    let mut count = kernel.first_at_least(first, limit);
    let mut searched = 32;
    while count == searched && count < len {
        let Some(chunk) = bytes.get(count..).and_then(<[u8]>::first_chunk) else { return len };
        count += kernel.first_at_least(chunk, limit);
        searched += 32;
    }
    count
}

/// The number of clear bits from `index` up to the next set bit.
#[inline(always)]
pub(crate) fn zeros_from(bits: &[u8], index: usize) -> usize {
    let mut word = word_at(bits, index / 8) >> (index % 8);
    let mut zeros = 0;
    while word == 0 {
        zeros += 56;
        word = word_at(bits, (index + zeros) / 8) >> (index % 8);
    }
    zeros + word.trailing_zeros() as usize
}

/// Up to 256 bits with `rank`.
#[derive(Clone, Copy)]
pub(crate) struct RankBits<'a> {
    pub(crate) bits: &'a [u8; 32],
    /// The first three of [`word_counts`].
    pub(crate) counts: &'a [u8; 3],
}

impl RankBits<'_> {
    #[inline(always)]
    pub(crate) fn get(self, index: u8) -> bool {
        word_at(self.bits, usize::from(index / 64) * 8) >> (index % 64) & 1 == 1
    }

    /// The number of set bits before `index`.
    #[inline(always)]
    pub(crate) fn rank(self, index: u8) -> usize {
        let word = usize::from(index / 64);
        let within = word_at(self.bits, word * 8) & ((1 << (index % 64)) - 1);
        self.before(word) + within.count_ones() as usize
    }

    /// The number of set bits up to and including `index`.
    #[inline(always)]
    pub(crate) fn rank_through(self, index: u8) -> usize {
        let word = usize::from(index / 64);
        let within = word_at(self.bits, word * 8) << (63 - index % 64);
        self.before(word) + within.count_ones() as usize
    }

    #[inline(always)]
    fn before(self, word: usize) -> usize {
        let counts = u32::from_le_bytes([0, self.counts[0], self.counts[1], self.counts[2]]);
        usize::from((counts >> (8 * word)) as u8)
    }
}

/// Up to 512 bits with `select`, whose counts all fit a register.
#[derive(Clone, Copy)]
pub(crate) struct ShortSelectBits<'a> {
    pub(crate) bits: &'a [u8; 64],
    /// Seven lanes of nine bits. Lane `i` counts the set bits before word `7 - i`, up to 255.
    pub(crate) lanes: u64,
}

impl ShortSelectBits<'_> {
    pub(crate) fn lanes_of(bits: &[u8]) -> u64 {
        word_counts(bits).take(7).fold(0, |lanes, count| lanes << 9 | u64::from(count))
    }

    /// The index of set bit `k`. If `k` is 255, that bit is in the last word.
    #[inline(always)]
    pub(crate) fn select<K: Kernel>(self, kernel: K, k: u8) -> usize {
        let (word, before) = word_of(self.lanes, lanes_above(self.lanes, k));
        let bit =
            kernel.select_in_word(word_at(self.bits, word * 8), u32::from(k).wrapping_sub(before));
        word * 64 + bit as usize
    }

    /// The index of clear bit `k`, which is below 255 and lies before the last set bit.
    #[inline(always)]
    pub(crate) fn select_zero<K: Kernel>(self, kernel: K, k: u8) -> usize {
        const BITS: u64 = 64 * (7 | 6 << 9 | 5 << 18 | 4 << 27 | 3 << 36 | 2 << 45 | 1 << 54);
        // The padding can take these counts past 255, which sets a lane's ninth bit by itself.
        let lanes = BITS.wrapping_sub(self.lanes);
        let (word, before) = word_of(lanes, lanes_above(lanes, k) | lanes & LANE << 8);
        let bit =
            kernel.select_in_word(!word_at(self.bits, word * 8), u32::from(k).wrapping_sub(before));
        word * 64 + bit as usize
    }
}

/// The lowest bit of each lane of a [`ShortSelectBits`].
const LANE: u64 = 1 | 1 << 9 | 1 << 18 | 1 << 27 | 1 << 36 | 1 << 45 | 1 << 54;

/// A lane keeps its ninth bit through the subtraction if its other eight are above `k`.
#[inline(always)]
fn lanes_above(lanes: u64, k: u8) -> u64 {
    ((lanes | LANE << 8) - LANE).wrapping_sub(u64::from(k) * LANE) & LANE << 8
}

/// The last word whose lane is not `above`, and that lane in the low bits.
#[inline(always)]
fn word_of(lanes: u64, above: u64) -> (usize, u32) {
    let later_words = above.count_ones() % 8;
    (7 - later_words as usize, (lanes >> (9 * later_words)) as u32)
}

/// Any number of bits with `select`: one vector comparison picks the word.
#[derive(Clone, Copy)]
pub(crate) struct SelectBits<'a> {
    pub(crate) bits: &'a [u8],
    /// [`word_counts`], and then at least 32 more bytes.
    pub(crate) counts: &'a [u8],
    pub(crate) counts_len: usize,
}

impl SelectBits<'_> {
    /// The index of set bit `k`, which is below 255.
    #[inline(always)]
    pub(crate) fn select<K: Kernel>(self, kernel: K, k: u8) -> usize {
        let word = count_below(kernel, self.counts, self.counts_len, k.wrapping_add(1))
            .min(self.counts_len);
        let Some(&before) = self.counts.get(word.saturating_sub(1)) else { return 0 };
        let before = std::hint::select_unpredictable(word == 0, 0, before);
        let bit =
            kernel.select_in_word(word_at(self.bits, word * 8), k.wrapping_sub(before).into());
        word * 64 + bit as usize
    }
}

/// The indexes of the set bits, or of the clear bits, in order. Endless: see [`word_at`].
pub(crate) struct Positions<'a, const SET: bool> {
    bits: &'a [u8],
    word: u64,
    /// The index of the first bit after `word`.
    end: usize,
}

impl<'a, const SET: bool> Positions<'a, SET> {
    #[inline(always)]
    pub(crate) fn new(bits: &'a [u8]) -> Self {
        Positions { bits, word: 0, end: 0 }
    }

    #[inline(always)]
    pub(crate) fn next(&mut self) -> usize {
        while self.word == 0 {
            let at = self.end / 8;
            let flip = !SET && at + 8 <= self.bits.len();
            self.word = if flip { !word_at(self.bits, at) } else { word_at(self.bits, at) };
            self.end += 64;
        }
        let index = self.end - 64 + self.word.trailing_zeros() as usize;
        self.word &= self.word - 1;
        index
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::succinct::kernel::{Cpu, Routine};
    use rand::prelude::*;

    /// `ones` as a bit vector of `len` bits, followed by noise.
    fn stored(ones: &[usize], len: usize, rng: &mut StdRng) -> (Vec<u8>, Vec<u8>) {
        let mut bits = vec![0; len.div_ceil(8)];
        ones.iter().for_each(|&index| set_bit(&mut bits, index, true));
        let counts = word_counts(&bits).take(3.max(len / 64)).collect();
        bits.extend(rng.random::<[u8; 64]>());
        (bits, counts)
    }

    fn random_ones(len: usize, rng: &mut StdRng) -> Vec<usize> {
        let count = rng.random_range(0..=len.min(255));
        let mut ones = rand::seq::index::sample(rng, len, count).into_vec();
        ones.sort();
        ones
    }

    #[test]
    fn rank_agrees_with_counting() {
        let mut rng = StdRng::seed_from_u64(2);
        for len in (1..=256).cycle().take(1000) {
            let ones = random_ones(len, &mut rng);
            let (bits, counts) = stored(&ones, len, &mut rng);
            let (bits, counts) = (bits.first_chunk().unwrap(), counts.first_chunk().unwrap());
            let vector = RankBits { bits, counts };
            for index in 0..len {
                assert_eq!(vector.get(index as u8), ones.contains(&index));
                assert_eq!(vector.rank(index as u8), ones.iter().filter(|&&i| i < index).count());
            }
        }
    }

    struct SelectAgrees;

    impl Routine for SelectAgrees {
        type Output = ();

        fn run<K: Kernel>(self, kernel: K) {
            let mut rng = StdRng::seed_from_u64(3);
            for len in (1..600).chain([2048, 2112, 4096, 65_535]) {
                let ones = random_ones(len, &mut rng);
                let (bits, counts) = stored(&ones, len, &mut rng);
                let counts_len = counts.len();
                let counts = [&counts[..], &rng.random::<[u8; 32]>()].concat();
                let vector = SelectBits { bits: &bits, counts: &counts, counts_len };
                let (mut positions, mut from) = (Positions::<true>::new(&bits), 0);
                for (k, &index) in ones.iter().enumerate() {
                    assert_eq!(vector.select(kernel, k as u8), index);
                    if len <= 512 {
                        let lanes = ShortSelectBits::lanes_of(&bits[..len.div_ceil(8)]);
                        let short = ShortSelectBits { bits: window(&bits, 0), lanes };
                        assert_eq!(short.select(kernel, k as u8), index);
                        for zero in (from..index).filter(|zero| zero - k < 255) {
                            assert_eq!(short.select_zero(kernel, (zero - k) as u8), zero);
                        }
                    }
                    assert_eq!(zeros_from(&bits, from), index - from);
                    assert_eq!(positions.next(), index);
                    from = index + 1;
                }
            }
        }
    }

    #[test]
    fn select_agrees_with_a_list_of_positions_on_every_kernel() {
        for cpu in Cpu::available() {
            cpu.run(SelectAgrees);
        }
    }
}
