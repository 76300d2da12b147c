//! The public vector of packed integers.

use std::fmt;

use super::frame::{Frame, HEADER_LEN, invalid};
use super::packed::{read_bits, width_of};
use crate::error::Result;

const FRAME: Frame = Frame { name: "packed integers", magic: *b"\x89KLINT\r\n" };

/// The zeros after the last integer, so that any can be read and written as two words.
const PADDING: usize = 16;

/// Integers of one width from 1 to 64 bits, with nothing between them.
///
/// ```
/// use keyloom::succinct::PackedInts;
///
/// let mut numbers = PackedInts::new(13)?;
/// for number in [123, 218, 651] {
///     numbers.push(number)?;
/// }
/// numbers.set(0, 8191)?;
/// assert_eq!(numbers.get(0), Some(8191));
/// assert!(numbers.push(8192).is_err());
/// # Ok::<(), keyloom::Error>(())
/// ```
#[derive(Clone)]
pub struct PackedInts<D = Vec<u8>> {
    /// Room for a header, the integers, and the padding.
    data: D,
    len: usize,
    width: u32,
}

fn body_len(len: usize, width: u32) -> Option<usize> {
    Some(len.checked_mul(width as usize)?.div_ceil(8) + PADDING)
}

impl PackedInts {
    /// An empty vector of `width`-bit integers.
    pub fn new(width: u32) -> Result<PackedInts> {
        if !(1..=64).contains(&width) {
            return Err(invalid(format_args!("a width of {width} bits is not from 1 to 64")));
        }
        Ok(PackedInts::empty(width))
    }

    /// `len` zeros of one bit, unless memory lacks the room.
    pub(super) fn zero_bits(len: usize) -> Option<PackedInts> {
        let (mut data, size) = (Vec::new(), HEADER_LEN + len.div_ceil(8) + PADDING);
        data.try_reserve_exact(size).ok()?;
        data.resize(size, 0);
        Some(PackedInts { data, len, width: 1 })
    }

    pub(super) fn empty(width: u32) -> PackedInts {
        PackedInts { data: vec![0; HEADER_LEN + PADDING], len: 0, width }
    }

    /// Appends `value`, unless it is too wide.
    pub fn push(&mut self, value: u64) -> Result<()> {
        self.check_width(value)?;
        // Bytes that were viewed end with their checksum, which must not become integers.
        self.data.truncate(HEADER_LEN + (self.len * self.width as usize).div_ceil(8));
        self.len += 1;
        self.data.resize(HEADER_LEN + (self.len * self.width as usize).div_ceil(8) + PADDING, 0);
        self.set(self.len - 1, value)
    }

    /// Replaces the integer at `index`, unless there is none or `value` is too wide.
    pub fn set(&mut self, index: usize, value: u64) -> Result<()> {
        self.check_width(value)?;
        if index >= self.len {
            return Err(invalid(format_args!(
                "index {index} is not below the length, {}",
                self.len
            )));
        }
        let (bit, mask) = (index * self.width as usize, (1u128 << self.width) - 1);
        let window = &mut self.body_mut()[bit / 8..].as_chunks_mut().0[0];
        *window = (u128::from_le_bytes(*window) & !(mask << (bit % 8))
            | u128::from(value) << (bit % 8))
            .to_le_bytes();
        Ok(())
    }

    fn check_width(&self, value: u64) -> Result<()> {
        if width_of(value) > self.width {
            return Err(invalid(format_args!("{value} does not fit in {} bits", self.width)));
        }
        Ok(())
    }

    pub(super) fn body_mut(&mut self) -> &mut [u8] {
        &mut self.data[HEADER_LEN..]
    }
}

impl<D: AsRef<[u8]>> PackedInts<D> {
    /// Views what [`to_bytes`](Self::to_bytes) returned. In a `Vec` it can be changed again.
    pub fn from_bytes(bytes: D) -> Result<Self> {
        let ([len, width], body) = FRAME.read(bytes.as_ref())?;
        let sized = (1..=64).contains(&width) && body_len(len, width as u32) == Some(body.len());
        if !sized || (len * width..8 * body.len()).any(|bit| super::bits::get_bit(body, bit)) {
            return Err(FRAME.malformed());
        }
        Ok(PackedInts { data: bytes, len, width: width as u32 })
    }

    /// The integers, with a header and a checksum.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = self.body()[..(self.len * self.width as usize).div_ceil(8)].to_vec();
        body.extend([0; PADDING]);
        FRAME.write([self.len, self.width as usize], &body)
    }

    pub(super) fn body(&self) -> &[u8] {
        &self.data.as_ref()[HEADER_LEN..]
    }

    /// The number of integers.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The bits of each.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The integer at `index`.
    #[inline]
    pub fn get(&self, index: usize) -> Option<u64> {
        (index < self.len).then(|| read_bits(self.body(), index * self.width as usize, self.width))
    }

    /// All the integers, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = u64> + ExactSizeIterator {
        (0..self.len).map(|index| self.get(index).unwrap_or(0))
    }
}

impl<D> fmt::Debug for PackedInts<D> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("PackedInts").field("len", &self.len).field("width", &self.width).finish()
    }
}
